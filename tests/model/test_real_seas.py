"""Both methods on the output of fully nonlinear solvers."""

import json

import numpy as np
import pytest

import upcross
from tests.hos import hos_records
from upcross.model.sampling.weighted_draws import SCORES_STREAM, Blocks, WeightedDraws
from upcross.waves.responses import RESPONSES


@pytest.fixture(scope="module")
def steep(reference_data):
    return upcross.extract_events(upcross.read_records(reference_data / "hos/steep-01.parquet"))


@pytest.fixture(scope="module")
def shallow(reference_data):
    return upcross.extract_events(upcross.read_records(reference_data / "oceanwave3d/station-840.parquet"))


def largest_bias(model, events, p):
    waves = model.sample(600_000, seed=0, trajectories=False)
    ours = np.quantile([waves[name] for name in RESPONSES], 1 - np.array(p), axis=1)
    return np.abs(ours / np.quantile(list(events.responses.values()), 1 - np.array(p), axis=1) - 1).max(axis=1)


def test_the_papers_model_reproduces_the_steep_sea(steep):
    model = upcross.fit(steep, method="reference")
    assert max(model.describe()["scores"]["r_pca"].values()) < 0.03
    assert (largest_bias(model, steep, [0.5, 0.1, 0.01]) < 0.1).all()


def test_the_papers_model_warns_that_it_inflates_small_waves(shallow):
    described = upcross.fit(shallow, method="reference").describe()
    assert described["rejection_rates"]["filter_on"]["bulk"]["u_n"] > 0.1
    assert any("Ix strays" in warning and "at exceedance 0.5" in warning for warning in described["warnings"])


@pytest.mark.parametrize(("sea", "limits"), [("steep", [0.03, 0.08]), ("shallow", [0.05, 0.1])])
def test_size_shape_keeps_the_median_and_the_lowest_decile(request, sea, limits):
    events = request.getfixturevalue(sea)
    model = upcross.fit(events, method="size-shape")
    assert (largest_bias(model, events, [0.5, 0.9]) < limits).all()
    for rates in model.describe()["rejection_rates"]["filter_on"].values():
        assert rates["u_n"] + rates["duration"] < 0.001


def test_size_shape_gives_the_largest_waves_shapes_that_large_waves_have(shallow):
    def peakedness(u_n):
        return u_n.max(axis=1) / u_n.mean(axis=1)

    waves = upcross.fit(shallow, method="size-shape").design_waves("Ky_max", 1e-6, 100)
    largest = shallow.u_n[np.argsort(shallow.responses["Ky_max"])[-30:]]
    assert np.median(peakedness(waves["u_n"])) < peakedness(largest).max()


def test_size_shape_knows_the_tail_better_than_its_training_data(reference_data):
    truth = json.loads((reference_data / "hos/steep-truth.json").read_text())
    p = truth["p"][-1]
    true = np.array([truth["values"][name][-1] for name in RESPONSES])
    ours = []
    raw = []
    for path in sorted(reference_data.glob("hos/steep-??.npz")):
        events = upcross.extract_events(hos_records(path), hs_scale=truth["hs"], tz_scale=truth["tz"])
        distribution = upcross.fit(events, method="size-shape").distribution
        draws = WeightedDraws.run(distribution, Blocks(bulk=2, tail=8), seed=0, stream=SCORES_STREAM, threads=None)
        ours.append([draws.exceedance_curve(name, breaking_filter=True).quantile(p) for name in RESPONSES] / true - 1)
        raw.append(np.quantile(list(events.responses.values()), 1 - p, axis=1) / true - 1)
    assert np.linalg.norm(ours) < 0.85 * np.linalg.norm(raw)
