import numpy as np
import pytest
from scipy import stats

import upcross
from upcross.events.responses import PROXIES, Waves, evaluate
from upcross.hazard.exceedance import ExceedanceCurve
from upcross.warnings import bearing_on


def test_weighted_quantiles_and_their_errors_are_right_for_an_exponential_law():
    p = np.array([0.5, 1e-3, 1e-7])
    misses = []
    for seed in range(200):
        x = np.random.default_rng(seed).exponential(4, 5000)
        curve = ExceedanceCurve.of(x, np.exp(-0.75 * x))
        misses.append((curve.quantile(p) + np.log(p)) / curve.quantile_error(p))
    np.testing.assert_allclose(np.mean(misses, axis=0), 0, atol=0.3)
    np.testing.assert_allclose(np.std(misses, axis=0), 1, atol=0.2)


def test_quantiles_agree_with_a_plain_run(strict):
    p = np.array([0.9, 0.1, 1e-3, 1e-4])
    n = 600_000
    found = strict.quantiles(p)
    plain = strict.sample(n, seed=1, trajectories=False)
    for name in PROXIES:
        values = np.array(found.values[name])
        errors = np.array(found.standard_errors[name])
        most, least = ((plain[name] > (values + side * 4 * errors)[:, None]).sum(axis=1) for side in (-1, 1))
        assert (least <= stats.binom.isf(1e-4, n, p)).all()
        assert (most >= stats.binom.ppf(1e-4, n, p)).all()


def test_rare_levels_take_a_hundred_times_fewer_draws_than_a_plain_run(model):
    for name, (level,) in model.quantiles([1e-5]).values.items():
        found = model.exceedance(name, level)
        assert found.probability == pytest.approx(1e-5, rel=1e-6)
        assert found.mean_time_between == pytest.approx(1e5 / model.sea.event_rate, rel=1e-6)
        assert 1e-5 / found.standard_error**2 > 100 * 96 * 4096


def test_answers_are_the_same_after_loading_and_say_when_they_are_far_beyond_the_data(model):
    found = model.quantiles([0.01, 1e-7])
    assert found == upcross.Model.from_bytes(model.to_bytes()).quantiles([0.01, 1e-7])
    assert "far beyond the data" in " ".join(found.warnings)
    assert set(model.quantiles([0.01]).warnings) <= set(model.describe()["warnings"])


def test_a_level_that_no_draw_reaches_has_a_bound_and_no_probability(model):
    found = model.exceedance("Kx_max", 1e12)
    assert (found.probability, found.standard_error, found.mean_time_between) == (None, None, None)
    assert 0 < found.upper_bound < 1e-5
    assert "No draw reaches" in found.warnings[0]
    assert model.exceedance("Kx_max", -1.0).probability == 1


def test_a_storm_maximum_is_that_of_simulated_storms(model):
    per_storm = 100
    found = model.storm_maximum(per_storm / model.sea.event_rate / 3600, 0.9)
    waves = model.sample(3000 * per_storm, seed=2, trajectories=False)
    for name in PROXIES:
        below = waves[name].reshape(-1, per_storm).max(axis=1) < found.values[name]
        assert below.mean() == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda m: m.quantiles([1e-8]), "from 1e-07"),
        (lambda m: m.quantiles([0.1], confidence=90), "confidence is 90"),
        (lambda m: m.quantiles([]), "p is"),
        (lambda m: m.exceedance("Kz", 1.0), "Choose one of Kx_max"),
        (lambda m: m.exceedance("Ix", float("nan")), "finite"),
        (lambda m: m.storm_maximum(1e6, 0.99), "Lower hours"),
        (lambda m: m.storm_maximum(3, 1.0), "between 0 and 1"),
        (lambda m: m.design_waves("Ix", 0.01, 0), "n is 0"),
    ],
)
def test_a_question_out_of_range_is_refused(model, ask, cause):
    with pytest.raises(upcross.InputError, match=cause):
        ask(model)


@pytest.mark.parametrize(("response", "p"), [("Kx_max", 1e-4), ("Iy", 1e-6)])
def test_design_waves_are_at_the_level_with_the_most_typical_first(model, response, p):
    waves = model.design_waves(response, p, 100, seed=3)
    for name, values in evaluate(PROXIES, Waves.of(waves, model.sea)).items():
        np.testing.assert_allclose(values, waves[name])
    np.testing.assert_allclose(waves[response], model.quantiles([p]).values[response][0], rtol=1e-5)
    assert waves["w_dot"].min() > -0.6 * 9.81
    assert (np.diff(waves["eta"]) > 0).all()
    assert len(np.unique(waves["t_we"])) == 100

    parts = [waves[name].reshape(100, -1) for name in ("u_n", "s", "w_dot", "t_we")]
    distances = sum(np.square(part - part.mean(axis=0)).sum(axis=1) / part.var(axis=0).sum() for part in parts)
    assert distances[0] < np.quantile(distances, 0.2)
    np.testing.assert_array_equal(model.design_waves(response, p, 1, seed=3)["u_n"][0], waves["u_n"][0])


def test_design_waves_have_the_law_of_plain_draws_at_that_level(model):
    waves = model.design_waves("Kx_max", 0.03, 500)
    plain = model.sample(300_000, seed=4, trajectories=False)
    near = np.abs(plain["Kx_max"] / waves["Kx_max"][0] - 1) < 0.02
    assert stats.ks_2samp(waves["t_we"], plain["t_we"][near]).pvalue > 1e-3


def test_every_answer_carries_the_models_warnings_that_bear_on_all(strict):
    own = bearing_on(strict.describe()["warnings"], p=[])
    assert len(own) > 1
    asked = [
        strict.quantiles([0.1]),
        strict.exceedance("Ix", 0.1),
        strict.exceedance("Ix", 1e9),
        strict.storm_maximum(),
    ]
    for found in asked:
        assert [warning for warning in found.warnings if warning in own] == own


def test_every_value_has_an_interval_that_widens_with_confidence_and_rarity(model):
    p = [0.1, 1e-3, 1e-5, 1e-7]
    narrow, wide = (model.quantiles(p, confidence=confidence) for confidence in (0.5, 0.95))
    storm = model.storm_maximum(confidence=0.5, breaking_filter=False)
    assert (wide.interval_source, wide.confidence, storm.interval_source) == ("model", 0.95, "model")
    for name, values in wide.values.items():
        inner, outer = narrow.intervals[name], wide.intervals[name]
        assert (np.diff([outer["lower"], inner["lower"], values, inner["upper"], outer["upper"]], axis=0) >= 0).all()
        widths = np.log(outer["upper"]) - np.log(outer["lower"])
        assert 0.05 < widths[0] < widths[1] < widths[3]
        at_p = model.quantiles([storm.p], confidence=0.5, breaking_filter=False).intervals[name]
        assert storm.intervals[name] == {end: value for end, (value,) in at_p.items()}


def test_an_interval_reaches_the_data_where_a_model_is_biased(model, events):
    """The medians of `reference` are about 10% too high."""
    for name, ends in model.quantiles([0.5]).intervals.items():
        assert ends["lower"][0] < np.median(events.responses[name]) < ends["upper"][0]
