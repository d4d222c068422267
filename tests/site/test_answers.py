import json
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import upcross
from tests.climates import SECONDS_A_YEAR, hindcast, write_series
from upcross import InputError
from upcross.cache import Cache, nbytes_of
from upcross.loads.body import Body
from upcross.reports.loads import SiteLoads
from upcross.site import built_in_models

BRACE = {"height": 5, "member": "cylinder", "diameter": 1.2}
SPEED_SQUARED = {"member": "plate", "coefficient": 2, "density": 1}


def warned(answer, words):
    return any(words in warning for warning in answer.warnings)


def test_a_site_says_once_that_a_model_has_the_tail_of_an_earlier_release(site_of, events):
    new = upcross.fit(replace(events, theory=None, cutoff=None), n_pc=4)
    peaking = replace(new.distribution, correction=replace(new.distribution.correction, peaking=2.0))
    old = upcross.Model(
        peaking, new.acceptance, replace(new.summary, warnings=[]), new.bodies.plain.uncertainty, events.later_slams
    )
    assert old.describe()["format_version"] == 2
    built = site_of([(old.sea.hs, old.sea.tz, 1)], [old])
    stored = upcross.Site(replace(built.plan, facts=replace(built.plan.facts, warnings=[])), built.mixture.models)
    for site in (built, stored):
        for warnings in (site.return_values(1).warnings, site.describe()["warnings"]):
            assert sum("upcross 1.1" in warning for warning in warnings) == 1


@pytest.mark.parametrize("body", [{"height": 0}, BRACE, {"height": 9, "member": "plate"}])
@pytest.mark.parametrize("period", ["tz", "tp"])
@pytest.mark.slow
def test_a_site_of_one_state_gives_that_versions_answers(site_of, model, period, body):
    state = (model.sea.hs, model.sea.tz, 1) if period == "tz" else (8, 12, 1)
    own = model.quantiles([0.1, 1e-3], **body)
    slams = own.event_rate * SECONDS_A_YEAR
    found = site_of([state], [model], period=period).return_values(1 / (np.array(own.p) * slams), **body)
    assert found.slam_rate == pytest.approx(slams, rel=0.02)
    assert found.values.keys() == own.values.keys()
    for name, values in own.values.items():
        assert found.values[name] == pytest.approx(values, rel=0.03), name
    assert found.governing["crest"][0]["hs"] == pytest.approx(state[0])
    assert not warned(found, "outside the range")


def test_the_interval_of_one_state_is_about_that_of_its_version(site_of, fitted):
    storm = fitted.storm_maximum(hours=30, quantile=np.exp(-1), **BRACE)  # exceeded once in that time
    found = site_of([(fitted.sea.hs, fitted.sea.tz, 1)], [fitted]).return_values(30 / 8766, **BRACE)
    for name in ("force", "crest"):
        (value,) = found.values[name]
        for end in ("lower", "upper"):
            assert found.intervals[name][end][0] - value == pytest.approx(
                storm.intervals[name][end] - storm.values[name], rel=0.35
            ), (name, end)


def test_the_rates_of_two_states_add_and_each_has_its_own_scale(site_of, fitted):
    """The second state is the first at a quarter of the size, where a pressure is a quarter too."""
    sea = fitted.sea
    site = site_of([(sea.hs, sea.tz, 0.02), (sea.hs / 4, sea.tz / 2, 0.98)], [fitted], depth=60)

    def rate(pressure, height):
        found = fitted.exceedance("pressure", threshold=pressure, height=height, member="plate")
        return found.probability * found.event_rate * SECONDS_A_YEAR

    parts = [0.02 * rate(20e3, 0.5), 2 * 0.98 * rate(80e3, 2)]
    assert 0.05 < parts[0] / parts[1] < 20
    found = site.exceedance("pressure", 20e3, height=0.5, member="plate")
    assert found.rate == pytest.approx(sum(parts), rel=0.04)
    assert found.governing["hs"] == pytest.approx(np.average([sea.hs, sea.hs / 4], weights=parts), rel=0.03)


@pytest.mark.slow
def test_a_model_between_its_neighbours_is_predicted_by_them(site_of):
    def trained(hs, tp):
        return upcross.fit(upcross.extract_events(upcross.simulate_sea(hs, tp, 300, duration=2.5e5, seed=int(hs))))

    own = trained(8, 12)
    found = site_of([(8, 12, 1)], [trained(6, 13), trained(10, 11)], depth=300, period="tp")
    values = found.return_values(1e3 / (own.sea.event_rate * SECONDS_A_YEAR), member="cylinder", diameter=1).values
    for name in ("crest", "force", "force_x", "impulse"):
        assert values[name] == pytest.approx(
            own.quantiles([1e-3], member="cylinder", diameter=1).values[name], rel=0.07
        )


@pytest.mark.slow
def test_the_north_sea_has_the_values_of_seven_million_simulated_waves(reference_data, monkeypatch):
    monkeypatch.setitem(built_in_models.WAVES, "second-order", 20_000)  # a fifth of the usual, for time
    site = upcross.build_site(reference_data / "climate/north-sea-law.json", depth=110, theory="second-order")
    low = site.return_values([1, 10], **SPEED_SQUARED)
    assert low.values["crest"] == pytest.approx([12.8, 15.2], rel=0.04)
    assert low.values["pressure"] == pytest.approx([48.9, 61.2], rel=0.08)
    high = site.return_values([1, 10], height=10, **SPEED_SQUARED)
    assert high.values["pressure"] == pytest.approx([27.2, 47.7], rel=0.08)
    assert warned(low, "At mean water, that put the load in two steep seas from 1% too low to 82% too high")
    assert warned(high, "At 10 m above mean water")
    assert not warned(low, "outside the range")
    assert low.governing["pressure"][1]["tz"] < low.governing["crest"][1]["tz"]


def test_exceedance_is_the_inverse_of_a_return_value_and_so_is_its_interval(site):
    found = site.return_values(100, **BRACE)
    answer = site.exceedance("force", found.values["force"][0], **BRACE)
    assert (answer.rate, answer.return_period) == pytest.approx((0.01, 100))
    assert answer.annual_probability == pytest.approx(1 - np.exp(-0.01))
    assert answer.governing == pytest.approx(found.governing["force"][0])
    at_upper = site.exceedance("force", found.intervals["force"]["upper"][0], **BRACE)
    assert at_upper.interval["upper"] == pytest.approx(0.01, rel=0.05)
    every_slam = site.exceedance("crest", 1, **BRACE)
    assert every_slam.rate == found.slam_rate
    assert every_slam.interval["lower"] < found.slam_rate < every_slam.interval["upper"] < 3 * found.slam_rate
    never = site.exceedance("crest", 500)
    assert (never.rate, never.upper_bound < 1e-6) == (None, True)


def test_a_crest_is_the_same_for_any_body_below_it_and_a_rarer_body_has_zeros(site):
    crests = site.return_values([1, 1000]).values["crest"]
    height = np.mean(crests)
    found = site.return_values([1, 1000], height=height, member="plate")
    assert found.values["crest"] == pytest.approx(crests, rel=0.01)
    assert found.values["pressure"][0] == 0 < found.values["pressure"][1]
    assert found.slam_rate == pytest.approx(site.exceedance("crest", height).rate, rel=0.05)
    assert warned(found, "does not mean that it is safe")
    just_clear = site.return_values(1, height=1.02 * crests[0], member="plate")
    assert just_clear.values["pressure"] == [0]
    assert just_clear.intervals["pressure"]["upper"][0] > 0
    assert just_clear.intervals["crest"]["upper"][0] > 1.02 * crests[0]
    clear = site.return_values(100, height=40)
    assert (clear.values["Ky_max"], clear.slam_rate) == ([0], 1e-8)
    assert warned(clear, "upper bound")


def test_the_interval_holds_the_uncertainty_of_a_fitted_climate(tmp_path, site, fitted, milder):
    def width(of):
        found = of.return_values(100)
        ends = found.intervals["crest"]
        return np.abs(np.log([*ends["lower"], *ends["upper"]]) - np.log(found.values["crest"])), warned(
            found, "sea states beyond the data"
        )

    short = upcross.build_site(write_series(tmp_path / "s.csv", *hindcast(2, 1)), depth=60, models=[fitted, milder])
    (fitted_width, fitted_warns), (given_width, given_warns) = width(short), width(site)
    assert (fitted_width > 1.5 * given_width).all()
    assert (fitted_warns, given_warns) == (True, False)


def test_states_outside_the_models_warn_with_how_far_and_then_are_refused(site_of, milder):
    near = site_of([(4, milder.sea.tz, 1)], [milder]).return_values(0.01)
    steeper = site_of([(9, milder.sea.tz, 1)], [milder]).return_values(0.01)
    assert not warned(near, "outside the range")
    assert warned(steeper, "steepness 2 pi Hs / (g Tz^2) is 0.06")
    assert warned(steeper, "too low")
    unhit = site_of([(9, milder.sea.tz, 1)], [milder]).return_values(1e-4, height=11)
    assert unhit.values["Ky_max"] == [0]
    assert warned(unhit, "behind the body's height lie outside")
    assert steeper.intervals["crest"]["upper"][0] / steeper.values["crest"][0] > 0.05 + (
        near.intervals["crest"]["upper"][0] / near.values["crest"][0]
    )
    with pytest.raises(InputError, match=r"Ursell number.*would mean nothing.*Bring records of a sea near Hs 4 m"):
        site_of([(4, 11, 1)], [milder], depth=11)
    with pytest.raises(InputError, match=r"the 100-year crest.*would mean nothing"):
        site_of([(4, 11, 1), (3, 5.5, 1)], [milder], depth=11)  # though by linear theory the second governs the loads
    rare_and_shallow = site_of([(1, 4, 1), (4, 11, 1e-11)], [milder], depth=11)
    assert rare_and_shallow.return_values(1).values["crest"][0] < 2
    with pytest.raises(InputError, match=r"the 1,000,000-year crest.*would mean nothing"):
        rare_and_shallow.design_waves("crest", 1e6, 1)


def test_an_answer_that_rests_on_impossible_seas_says_so(site_of, fitted):
    found = site_of([(3, 7, 1), (8, 6.8, 1e-3)], [fitted]).return_values(1, member="plate")
    assert warned(found, "too steep to exist: 100% of the exceedances of the 1-year")


def test_design_waves_have_the_return_value_and_come_from_the_governing_states(site):
    found = site.return_values(100, **BRACE)
    waves = site.design_waves("force", 100, 40, seed=1, **BRACE)
    np.testing.assert_allclose(waves["force"], found.values["force"][0], rtol=1e-4)
    np.testing.assert_allclose(waves["eta"][:, -1], waves["crest"], rtol=1e-4)
    assert np.mean(waves["hs"]) == pytest.approx(found.governing["force"][0]["hs"], rel=0.1)
    with pytest.raises(InputError, match="hit once in"):
        site.design_waves("crest", 1, 1, height=12)


def test_a_function_of_ones_own_is_a_response(site):
    def speed_squared(waves):
        return waves["u_n"][:, 0] ** 2

    found = site.return_values(100, response=speed_squared, **SPEED_SQUARED)
    assert found.values["speed_squared"] == pytest.approx(found.values["pressure"])
    assert found.intervals["speed_squared"]["upper"] == pytest.approx(found.intervals["pressure"]["upper"], rel=1e-3)


def test_a_model_of_the_first_release_serves_without_intervals(site_of):
    released = upcross.Model.from_bytes((Path(__file__).parents[1] / "fixtures/format-1/size-shape.zip").read_bytes())
    found = site_of([(released.sea.hs, released.sea.tz, 1)], [released], depth=100).return_values(0.001, height=1)
    assert found.intervals is None
    assert warned(found, "Train it again")
    json.dumps(vars(found), allow_nan=False)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"depth": 0}, "`depth` is 0"),
        ({"depth": 60, "gamma": 20}, "`gamma` is 20"),
        ({"depth": 60, "models": ["basin/1"]}, "holds a str"),
        ({"depth": 60, "period": "tz"}, "`period`"),
        ({"depth": 60, "state_hours": 1}, "states of 3 hours"),
    ],
)
def test_bad_options_name_the_remedy(law_file, options, words):
    with pytest.raises(InputError, match=words):
        upcross.build_site(law_file, **options)


def test_bad_questions_and_raised_models_are_refused(site, law_file):
    for years in (0, 1e7, [], np.nan):
        with pytest.raises(InputError, match="return periods"):
            site.return_values(years)
    with pytest.raises(InputError, match="set `member` to plate"):
        site.exceedance("pressure", 1e5)
    raised = upcross.fit(upcross.extract_events(upcross.simulate_sea(8.0, 12.0, 60.0), level=1.0), n_pc=3)
    with pytest.raises(InputError, match="no `level`"):
        upcross.build_site(law_file, depth=60, models=[raised])


def test_waves_that_the_breaking_filter_removes_are_no_fewer_waves(site_of, strict):
    found = site_of([(strict.sea.hs, strict.sea.tz, 1)], [strict]).return_values(1e-3)
    assert found.slam_rate == pytest.approx(strict.sea.event_rate * SECONDS_A_YEAR, rel=0.01)


def test_a_low_body_is_also_hit_after_a_first_lower_crest(site_of, milder):
    own = milder.quantiles([0.1], height=1).event_rate * SECONDS_A_YEAR
    assert milder.bodies.later_slams.share_at(1) > 0.03
    found = site_of([(milder.sea.hs, milder.sea.tz, 1)], [milder]).return_values(1, height=1)
    assert found.slam_rate == pytest.approx(own, rel=0.015)


def test_the_crest_is_the_same_whatever_stands_above_it(site):
    years = [1, 100]
    free = site.return_values(years)
    near = free.values["crest"][1] - 0.3
    for height in (near, 3 * near):
        found = site.return_values(years, height=height, member="plate")
        assert found.values["pressure"][0] == 0
        assert found.values["crest"] == pytest.approx(free.values["crest"], rel=0.01)
        for end, values in free.intervals["crest"].items():
            assert found.intervals["crest"][end] == pytest.approx(values, rel=0.01)
    rates = [site.exceedance("crest", near + 0.2, height=height).interval for height in (0, near)]
    assert rates[1] == pytest.approx(rates[0])


def test_a_load_may_be_positive_wherever_the_crest_may_reach_the_body(tmp_path, fitted):
    site = upcross.build_site(write_series(tmp_path / "s.csv", *hindcast(3, seed=1)), depth=60, models=[fitted])
    (highest,) = site.return_values(100).intervals["crest"]["upper"]
    found = site.return_values(100, height=highest - 0.2, member="plate")
    assert found.values["pressure"] == [0]
    assert found.intervals["pressure"]["upper"][0] > 0


def test_a_report_warns_of_its_shorter_return_periods_too(site):
    (height,) = site.return_values(30).values["crest"]
    report = SiteLoads(site, Body.of(0.0, height=height, member="plate"))
    assert report.is_hit_in(100)
    assert "no_slam" in [warning.code for warning in report.warnings]


def test_bodies_past_the_reach_count_in_the_cache(site):
    cache = Cache(2_000_000, nbytes_of)
    kept = upcross.Site.from_bytes(site.to_bytes()).keep_in(cache, "site")
    first = weakref.ref(kept.long_term(Body(height=100.0)))
    for height in range(101, 125):
        kept.long_term(Body(height=float(height)))
    assert first() is None
