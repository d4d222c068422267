import pickle
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import upcross
from upcross.events.columns import elevation
from upcross.model import calibration
from upcross.model.methods import METHODS
from upcross.model.options import FitOptions
from upcross.model.summary import Clustering
from upcross.model.tail_curves import TailCurves
from upcross.model.tail_priors import LIMITED
from upcross.model.training import Training
from upcross.physics.variables import CURVES
from upcross.sampling.weighted_draws import SCORES_STREAM, Blocks, WeightedDraws

each_method = pytest.mark.parametrize("method", METHODS)


def test_scores_are_those_of_the_paper(model, events):
    described = model.describe()
    n = len(events)
    draws = WeightedDraws.run(model.distribution, Blocks(bulk=8, tail=16), seed=0, stream=SCORES_STREAM, threads=None)
    waves = draws.accepted_waves(breaking_filter=True)
    for name, observed in events.responses.items():
        probabilities = (np.arange(n - 19, n + 1) - 0.5) / n
        predicted = np.quantile(waves.values[name], probabilities, weights=waves.weights, method="inverted_cdf")
        r_mod = np.sqrt(((predicted / np.sort(observed)[-20:] - 1) ** 2).sum())
        assert described["scores"]["r_mod"][name] == pytest.approx(r_mod, abs=0.01)
        assert described["scores"]["r_pca"][name] < 0.03


def test_delta_q_is_what_the_filter_takes_off(strict, events):
    off, on = (strict.quantiles([1 / len(events)], breaking_filter=f).values["Kx_max"][0] for f in (False, True))
    assert off > 1.2 * on
    assert 1 + strict.describe()["scores"]["delta_q"] == pytest.approx(off / on, rel=0.05)


@pytest.mark.parametrize("model", ["reference"], indirect=True)
def test_calibration_takes_the_papers_three_steps(model, events):
    described = model.describe()
    candidates = model.summary.candidates
    fewer = upcross.fit(events, method="reference", n_pc=described["n_pc"] - 1, n_tail=100).describe()
    assert max(fewer["scores"]["r_pca"].values()) >= 0.03
    assert any("r_pca" in warning for warning in fewer["warnings"])

    joint = model.distribution.joint
    extremes = model.distribution.basis.features(events)[:, np.argsort(events.responses["Kx_max"])[-20:]]
    assert joint.tail.covers(joint.margins.to_laplace(extremes)).all()

    assert [candidate.n_tail for candidate in candidates] == [50, 75, 100, 125, 150, 175, 200]
    best = min(candidates, key=lambda candidate: candidate.r_mod)
    assert (described["n_tail"], tuple(described["tail_models"])) == (best.n_tail, best.tail_models)


@given(seed=st.integers(0, 2**32))
def test_the_tail_models_are_a_smallest_cover(seed):
    y = np.random.default_rng(seed).laplace(size=(5, 9))
    y = y[:, np.abs(y).max(axis=0) > 1]
    every = [(feature, sign) for feature in range(5) for sign in (1, -1)]

    def covers(chosen):
        return np.any([sign * y[feature] > 1 for feature, sign in chosen], axis=0).all()

    chosen = calibration.choose_tail_models(y, 1.0)
    assert covers(chosen)
    assert len(chosen) == 1 or not any(map(covers, combinations(every, len(chosen) - 1)))


@each_method
def test_stages_run_anywhere_give_the_same_artifact(events, method):
    training = Training(FitOptions(method, n_pc=4))
    seen = []
    while training.model is None:
        seen.append((training.progress, training.stage))
        training = pickle.loads(pickle.dumps(training.advance(events, threads=1)))
    assert seen == sorted(set(seen))
    assert training.model.to_bytes() == upcross.fit(events, method=method, n_pc=4, threads=3).to_bytes()


def test_given_hyperparameters_are_kept_and_their_cost_is_told(strict):
    described = strict.describe()
    assert (described["n_pc"], described["n_tail"], described["tail_models"]) == (6, 200, ["+pc1", "+I_un", "-pc2"])
    warnings = " ".join(described["warnings"])
    assert "own events pass the breaking limit" in warnings
    assert "strays from the data's" in warnings


def test_tail_models_that_miss_the_extremes_are_warned_of(events):
    model = upcross.fit(events, n_pc=3, tail_models=["-I_un"], breaking_limit=None)
    assert any("20 of the 20 largest events" in warning for warning in model.describe()["warnings"])
    found = model.quantiles([1e-7])
    assert any("a lower bound only" in warning or "Few draws" in warning for warning in found.warnings)
    assert found.standard_errors["Kx_max"][0] > 0.01 * found.values["Kx_max"][0]


def test_crests_that_are_limited_keep_their_limit_and_are_warned_of(events):
    crest = elevation(events.columns(), 0)[:, -1:] / (0.7 * events.sea.hs)
    limited = replace(events, **{name: getattr(events, name) * (1 + crest**8) ** -0.125 for name in CURVES})
    free, bounded = (upcross.fit(each, n_pc=3) for each in (events, limited))
    assert not any("stop growing" in text for text in free.describe()["warnings"])
    assert any("stop growing" in text for text in bounded.describe()["warnings"])
    rare = elevation(bounded.design_waves("Iy", 1e-6, 20), 0)[:, -1]
    assert rare.max() == pytest.approx(0.7 * events.sea.hs, rel=0.1)
    fronts = TailCurves.fit(limited, n_tail=bounded.summary.n_tail, breaks=True).peak
    assert fronts.posterior.probability_of(LIMITED) > 0.5  # which the fronts alone are too noisy to show


def test_largest_waves_that_stand_apart_from_the_tail_are_warned_of(events):
    size = events.u_n.mean(axis=1, keepdims=True)
    gain = np.minimum(1, np.quantile(size, 0.98) / size) ** 0.9
    squeezed = replace(events, u_n=(events.u_n * gain).astype(np.float32), t_we=events.t_we / gain[:, 0])
    warnings = upcross.fit(squeezed, n_pc=3).describe()["warnings"]
    assert any("stop growing" in text or ("the peak of u_n" in text and "too high" in text) for text in warnings)


@each_method
def test_few_events_scale_the_calibration_down(events, method):
    model = upcross.fit(events.take(np.arange(200)), method=method)
    assert model.describe()["n_tail"] <= 20
    assert any("Only 200 events" in warning for warning in model.describe()["warnings"])
    assert np.isfinite(model.sample(5000, seed=0)["u_n"]).all()


def test_a_body_above_mean_water_gets_the_crests_of_the_sea():
    def extract(duration, seed):
        records = upcross.simulate_sea(4.0, 10.0, 100.0, duration=duration, seed=seed)
        return upcross.extract_events(records, level=1.5, hs_scale=4, tz_scale=8)

    model = upcross.fit(extract(80_000, 1))
    truth = extract(600_000, 2)
    found = model.quantiles([0.5, 0.002]).values
    for name in ("Ky_max", "Iy"):
        assert found[name] == pytest.approx(np.quantile(truth.columns()[name], [0.5, 0.998]), rel=0.15)


def scaled_copies(events, heights):
    one = events.take(np.full(len(heights), np.argsort(events.responses["Kx_max"])[len(events) // 2]))
    return replace(one, **{name: getattr(one, name) * np.float32(heights[:, None]) for name in ("u_n", "s", "w_dot")})


UNFIT = {
    "has 199 events.*at least 200": lambda e: e.take(np.arange(199)),
    "has 0 events": lambda e: e.take(np.arange(0)),
    "s is constant": lambda e: replace(e, s=0 * e.s),
    "w_dot is constant": lambda e: replace(e, w_dot=0 * e.s + 2),
    "regular": lambda e: scaled_copies(e, np.random.default_rng(0).normal(1, 0.02, 500)),
    "s and w_dot are perfectly dependent": lambda e: replace(e, w_dot=3 * e.s),
    "eta and w_dot are perfectly dependent": lambda e: replace(e, w_dot=-0.3 * elevation(e.columns(), 0)),
    "perfectly dependent|vary in only": lambda e: scaled_copies(e, np.random.default_rng(0).rayleigh(1, 500)),
    "wrong sign": lambda e: replace(e, s=-e.s),
    "pass the breaking limit.*units of w_dot": lambda e: replace(e, w_dot=1e4 * e.w_dot),
    "do not repeat": lambda e: e.take(np.arange(3000) % 12),
}


@each_method
@pytest.mark.parametrize("cause", UNFIT)
def test_events_that_cannot_be_fitted_are_refused_for_their_cause(events, method, cause):
    with pytest.raises(upcross.FitError, match=cause):
        upcross.fit(UNFIT[cause](events), method=method, n_pc=3, n_tail=40)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "best"}, "method is 'best'"),
        ({"n_pc": 0}, "n_pc is 0"),
        ({"n_pc": 101}, "from 1 to 100"),
        ({"n_tail": 2000}, "n_tail = 2000 needs at least 8,000 events"),
        ({"breaking_limit": float("nan")}, "breaking_limit is nan"),
        ({"tail_models": []}, "one feature or more"),
        ({"tail_models": ["pc1"]}, "a side"),
        ({"tail_models": ["+pc1", "+pc1"]}, "each side once"),
        ({"tail_models": ["+size"], "method": "reference"}, "of the reference method"),
        ({"tail_models": ["+pc9"], "n_pc": 4}, "at most 4"),
    ],
)
def test_an_impossible_hyperparameter_is_named(events, options, cause):
    with pytest.raises(upcross.InputError, match=cause):
        upcross.fit(events, **options)


def test_clustering_of_a_moving_maximum_is_its_closed_form():
    noise = np.random.default_rng(0).normal(size=100_001)
    run = np.zeros(100_000, int)
    assert Clustering.of(np.maximum(noise[1:], noise[:-1]), run).extremal_index == pytest.approx(0.5, abs=0.02)
    assert Clustering.of(noise[1:], run).extremal_index == pytest.approx(0.99**4, abs=0.02)
    assert Clustering.of(noise[1:] + noise[:-1], run).autocorrelation == pytest.approx([0.5] + [0] * 9, abs=0.02)
