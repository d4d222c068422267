"""Design values for a body."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import upcross
from tests.hos import hos_records
from tests.loads.test_cutting import struck
from tests.oceanwave3d import oceanwave3d_records
from tests.records.forristall import forristall_crest
from upcross.cache import Cache, nbytes_of
from upcross.events.responses import Waves
from upcross.loads.body import Body

FIXTURES = Path(__file__).parents[1] / "fixtures"
BRACE = {"height": 5.0, "member": "cylinder", "diameter": 1.2}


@pytest.fixture(scope="module")
def fitted(events):
    return upcross.fit(events)


def says(answer, words):
    return any(words in warning for warning in answer.warnings)


def test_a_storm_is_the_largest_of_a_poisson_number_of_slams(fitted):
    body = BRACE | {"height": 9.0}
    storm = fitted.storm_maximum(hours=6, quantile=0.8, **body)
    assert 0.3 < storm.n_events < 3
    rng = np.random.default_rng(0)
    counts = rng.poisson(6 * 3600 * storm.event_rate, 20_000)
    forces = fitted.sample(int(counts.sum()), seed=1, trajectories=False, **body)["force"]
    largest = np.zeros(len(counts))
    np.maximum.at(largest, np.repeat(np.arange(len(counts)), counts), forces)
    assert np.mean(largest <= storm.values["force"]) == pytest.approx(0.8, abs=0.012)
    assert np.mean(largest > 0) == pytest.approx(storm.hit_probability, abs=0.012)
    assert storm.hit_interval["lower"] < storm.hit_probability < storm.hit_interval["upper"]
    found = fitted.exceedance("force", threshold=storm.values["force"], **body)
    assert found.mean_time_between == pytest.approx(6 * 3600 / -math.log(0.8), rel=1e-3)


def test_where_no_slam_is_likelier_than_the_quantile_the_loads_are_0_and_the_interval_may_not_be(fitted):
    body = BRACE | {"height": 9.0}
    hit = fitted.storm_maximum(hours=1, **body).hit_probability
    spared = fitted.storm_maximum(hours=1, quantile=0.95 * (1 - hit), **body)
    assert {value for name, value in spared.values.items() if name != "crest"} == {0}
    assert 8.5 < spared.values["crest"] < 9
    assert spared.intervals["force"]["lower"] == 0 < spared.intervals["force"]["upper"]
    assert spared.intervals["crest"]["upper"] > 9
    assert says(spared, "does not mean that the body is safe")
    assert fitted.storm_maximum(hours=1, quantile=1.05 * (1 - hit), **body).values["force"] > 0


def test_past_the_models_reach_there_is_a_bound_and_no_slam(fitted):
    storm = fitted.storm_maximum(**BRACE | {"height": 40})
    assert 0 < storm.hit_probability < 1e-4
    assert storm.values["force"] == storm.intervals["force"]["upper"] == 0
    assert says(storm, "upper bounds")
    for ask in (
        lambda: fitted.sample(1, seed=1, height=40),
        lambda: fitted.quantiles([0.1], height=40),
        lambda: fitted.exceedance("crest", 41, height=40),
        lambda: fitted.design_waves("crest", 0.1, 1, height=40),
        lambda: fitted.storm_maximum(hours=1e7, height=40),
    ):
        with pytest.raises(upcross.InputError, match=r"past what the model can reach.*below \d.*e-08") as refusal:
            ask()
    advised = float(str(refusal.value).partition("Give a `height` of ")[2].split()[0])
    found = fitted.quantiles([0.5], height=advised)
    assert found.event_rate / fitted.sea.event_rate == pytest.approx(1e-8, rel=0.2)
    assert says(found, "on the form of the fitted tail")
    assert says(found, "far beyond the data")


def test_a_tail_that_ends_below_the_seas_is_not_taken_for_safety():
    """The paper's Pareto tail of these 278 events ends at 0.8 Hs, which a linear sea passes in one wave of 200."""
    for number in (1, 2):
        model = upcross.Model.from_bytes((FIXTURES / f"format-{number}/reference.zip").read_bytes())
        with pytest.raises(upcross.InputError, match=r"past what the model can reach.*below 0\.0\d"):
            model.storm_maximum(height=0.85 * model.sea.hs, member="plate")
        assert says(model.storm_maximum(height=0.8 * model.sea.hs), "Even a linear sea")
        assert not says(model.storm_maximum(1e-5, height=0.4 * model.sea.hs), "Even a linear sea")


def test_the_crests_are_one_distribution_at_every_height(fitted):
    (above,) = fitted.quantiles([0.01], **BRACE).values["crest"]
    later = fitted.bodies.later_slams.share_at(5.0)
    at_mean_water, raised = (fitted.exceedance("crest", above, **body) for body in ({"height": 0}, BRACE))
    assert at_mean_water.mean_time_between * (1 - later) == pytest.approx(raised.mean_time_between, rel=0.04)
    assert fitted.quantiles([0.01], height=0).values["Ix"] == fitted.quantiles([0.01]).values["Ix"]


def test_a_rare_crest_is_no_surer_than_the_root_of_its_load(fitted):
    ends = fitted.quantiles([1e-5], height=0).intervals
    crest, load = (math.log(ends[name]["upper"][0] / ends[name]["lower"][0]) for name in ("crest", "Ky_max"))
    assert load / 2 < crest < load


@pytest.mark.parametrize("response", ["force", "impulse", "force_x", "crest"])
def test_design_waves_have_the_load_that_was_asked_for(fitted, response):
    (value,) = fitted.quantiles([0.01], **BRACE).values[response]
    waves = fitted.design_waves(response, 0.01, 5, **BRACE)
    loads = Body.of(0.0, **BRACE).loads(Waves.of(waves, fitted.sea)) | {"crest": waves["eta"][:, -1]}
    np.testing.assert_allclose([waves[response], loads[response]], value, rtol=2e-5)
    assert (waves["eta"][:, 0] == 5).all()
    assert waves["f"].max(axis=1) == pytest.approx(waves["force"], rel=0.01)
    assert (waves["u"].max(axis=1) < waves["phase_speed"]).all()


def test_a_response_that_the_body_lacks_is_refused_with_what_it_needs(fitted):
    with pytest.raises(upcross.InputError, match="set `member` to cylinder or section"):
        fitted.exceedance("force", 1e4, height=5, member="plate")
    with pytest.raises(upcross.InputError, match="give `height`"):
        fitted.design_waves("crest", 0.01, 1)
    for arguments in ({}, {"level": 1, "threshold": 1}):
        with pytest.raises(upcross.InputError, match="once, as `threshold`"):
            fitted.exceedance("Ix", **arguments)


def test_a_function_of_the_users_is_a_response_like_any_other(fitted):
    def contact(waves):
        assert (waves["eta"][:, 0] == 5).all()
        waves["u_n"] *= 2  # its own copy
        return 0.5 * 1025 * 2 * math.pi * waves["u_n"][:, 0] ** 2 / 4

    deck = {"height": 5.0, "member": "plate"}
    storm = fitted.storm_maximum(response=contact, **deck)
    assert storm.values["contact"] == pytest.approx(storm.values["pressure"])
    assert storm.intervals["contact"] == pytest.approx(storm.intervals["pressure"])
    assert fitted.exceedance(contact, storm.values["contact"], height=5).probability == pytest.approx(storm.p, rel=1e-3)
    waves = fitted.design_waves(contact, storm.p, 3, **deck)
    assert waves["pressure"] == pytest.approx([storm.values["contact"]] * 3, rel=2e-5)


def test_a_function_sees_only_whole_waves_and_is_never_remembered(strict):
    scale = [1.0]

    def fastest(waves):
        assert (waves["u_n"][:, :-1] > 0).all()
        return scale[0] * waves["u_n"].max(axis=1)

    rows = strict.sample(5000, seed=1, response=fastest)
    np.testing.assert_array_equal(rows["fastest"], rows["u_n"].max(axis=1))
    scale[0] = 2.0
    z = np.zeros((1, strict.describe()["transform"]["dimension"]))
    assert strict.transform(z, response=fastest)["fastest"] == 2 * strict.transform(z)["u_n"].max()
    assert strict.bodies.estimates(None, breaking_filter=True, own=fastest) is not strict.bodies.estimates(
        None, breaking_filter=True, own=fastest
    )


def crest(waves):
    return waves["t_we"]


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda waves: waves["u_n"], r"response returned the shape \(3, 101\)"),
        (lambda waves: waves["t_we"] * np.nan, "returned nan"),
        (lambda waves: "large", "returned str"),
        (crest, "Give it another name"),
    ],
)
def test_a_function_that_gives_no_number_for_each_wave_is_refused(fitted, function, cause):
    with pytest.raises(upcross.InputError, match=cause):
        fitted.transform(np.zeros((3, fitted.describe()["transform"]["dimension"])), response=function, height=0)


def test_what_is_kept_stays_within_the_bound_and_is_the_same_when_made_again(fitted):
    cache = Cache(12 * 2**20, nbytes_of)
    model = upcross.Model.from_bytes(fitted.to_bytes()).keep_in(cache, "a")
    first = model.bodies.estimates(Body(5.0), breaking_filter=True)
    assert model.bodies.estimates(Body(5.0), breaking_filter=True) is first
    for diameter in range(1, 9):
        model.bodies.estimates(Body.of(0.0, **BRACE | {"diameter": diameter}), breaking_filter=True)
    assert (
        0
        <= 12 * 2**20 - cache.nbytes
        < nbytes_of(model.bodies.estimates(Body.of(0.0, **BRACE | {"diameter": 8}), breaking_filter=True))
    )
    assert model.bodies.estimates(Body(5.0), breaking_filter=True) is not first
    assert model.quantiles([0.01], **BRACE) == fitted.quantiles([0.01], **BRACE)


def test_warnings_follow_the_body_and_the_model(fitted, events):
    assert says(fitted.quantiles([0.1], **BRACE), "drag, inertia, buoyancy")
    assert not says(fitted.quantiles([0.1], **BRACE), "lower crest")
    assert says(fitted.storm_maximum(1e-5, height=1.0), "of the recorded slams follow a first, lower crest")
    papers = upcross.fit(replace(events), method="reference", n_pc=3, n_tail=100, tail_models=["+pc1"])
    assert says(papers.storm_maximum(1e-5, height=5), "no tail model of I_un")
    assert not says(fitted.storm_maximum(1e-5, height=5), "no tail model of I_un")


def test_a_version_of_the_first_release_answers_and_says_what_it_lacks():
    released = upcross.Model.from_bytes((FIXTURES / "format-1/size-shape.zip").read_bytes())
    storm = released.storm_maximum(**BRACE)
    assert storm.values["force"] > 0
    assert storm.intervals is storm.hit_interval is None
    assert says(storm, "Train it again")
    assert says(storm, "were not counted")


def test_the_built_in_seas_crests_are_forristalls():
    records = upcross.simulate_sea(4.0, 10.0, 1000.0, duration=160_000, seed=0)
    (crest,) = upcross.fit(upcross.extract_events(records), n_pc=6).quantiles([1e-3], height=0).values["crest"]
    assert crest == pytest.approx(forristall_crest(records, 1e-3), rel=0.04)


@pytest.mark.parametrize(
    "read",
    [
        lambda folder: hos_records(folder / "hos/steep-01.npz"),
        lambda folder: oceanwave3d_records(folder / "oceanwave3d/sets/shoal-01.npz", 12.77),
    ],
    ids=["steep", "shoal"],
)
@pytest.mark.slow
def test_a_nonlinear_seas_slams_are_those_that_its_records_have_at_the_height(reference_data, read):
    records = read(reference_data)
    model = upcross.fit(upcross.extract_events(records))
    for share in (0.25, 0.5):
        body = BRACE | {"height": share * model.sea.hs}
        recorded = upcross.extract_events(records, level=body["height"])
        forces = Body.of(0.0, **body).loads(Waves.of(recorded.columns(), recorded.sea))["force"]
        found = model.quantiles([100 / len(recorded)], **body)
        assert found.event_rate == pytest.approx(recorded.sea.event_rate, rel=0.03)
        past = np.count_nonzero(forces > found.values["force"][0])
        assert past == pytest.approx(100, abs=3 * np.sqrt(2 * 100))  # large waves come in groups


def test_a_breaking_front_is_fast_low_on_its_face_too(reference_data):
    paths = sorted(reference_data.glob("oceanwave3d/sets/breaking-??.npz"))[:4]
    sets = [upcross.extract_events(oceanwave3d_records(path, 12.77)) for path in paths]
    model = upcross.fit(sets[0])
    body = Body.of(0.0, height=0.15 * model.sea.hs, member="plate")
    recorded = np.concatenate([struck(events.columns(), body, events.sea)["pressure"] for events in sets])
    hours = sum(events.duration for events in sets) / 3600 / 10
    storm = model.storm_maximum(hours, math.exp(-1), **body.options())
    assert storm.values["pressure"] == pytest.approx(np.sort(recorded)[-10], rel=0.08)
