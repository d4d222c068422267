"""Both methods on the output of fully nonlinear solvers."""

import json
import re

import numpy as np
import pytest

import upcross
from tests.hos import DEPTH, hos_records
from tests.oceanwave3d import oceanwave3d_records
from upcross.events.responses import PROXIES
from upcross.sampling.weighted_draws import SCORES_STREAM, Blocks, WeightedDraws


@pytest.fixture(scope="module")
def steep(reference_data):
    return upcross.extract_events(upcross.read_records(reference_data / "hos/steep-01.parquet"))


@pytest.fixture(scope="module")
def shallow(reference_data):
    return upcross.extract_events(upcross.read_records(reference_data / "oceanwave3d/station-840.parquet"))


def largest_bias(model, events, p):
    waves = model.sample(600_000, seed=0, trajectories=False)
    ours = np.quantile([waves[name] for name in PROXIES], 1 - np.array(p), axis=1)
    return np.abs(ours / np.quantile(list(events.responses.values()), 1 - np.array(p), axis=1) - 1).max(axis=1)


def test_the_papers_model_reproduces_the_steep_sea(steep):
    model = upcross.fit(steep, method="reference")
    assert max(model.describe()["scores"]["r_pca"].values()) < 0.03
    assert (largest_bias(model, steep, [0.5, 0.1, 0.01]) < 0.1).all()


def test_the_papers_model_warns_that_it_inflates_small_waves(shallow):
    described = upcross.fit(shallow, method="reference").describe()
    assert described["rejection_rates"]["filter_on"]["bulk"]["u_n"] > 0.1
    assert any(re.search(r"Ix \+\d+% at exceedance 0.5", warning) for warning in described["warnings"])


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


@pytest.mark.slow
def test_on_a_sea_that_breaks_early_size_shape_errs_high_and_scatters_less_than_its_data(reference_data):
    """The prior is of resolved fronts and strong groups, which this solver lacks."""
    truth = json.loads((reference_data / "hos/steep-truth.json").read_text())
    p = truth["p"][-1]
    true = np.array([truth["values"][name][-1] for name in PROXIES])
    ours = []
    raw = []
    for path in sorted(reference_data.glob("hos/steep-??.npz")):
        events = upcross.extract_events(hos_records(path), hs_scale=truth["hs"], tz_scale=truth["tz"])
        distribution = upcross.fit(events, method="size-shape").distribution
        draws = WeightedDraws.run(distribution, Blocks(bulk=2, tail=8), seed=0, stream=SCORES_STREAM, threads=None)
        ours.append([draws.exceedance_curve(name, breaking_filter=True).quantile(p) for name in PROXIES] / true - 1)
        raw.append(np.quantile(list(events.responses.values()), 1 - p, axis=1) / true - 1)
    assert ((np.mean(ours, axis=0) > 0) & (np.mean(ours, axis=0) < 0.2)).all()
    assert np.linalg.norm(np.std(ours, axis=0)) < 0.85 * np.linalg.norm(np.std(raw, axis=0))


@pytest.mark.slow
@pytest.mark.parametrize("sea", ["medium", "shoal", "breaking"])
def test_the_rare_loads_of_oceanwave3d_are_right_and_inside_their_intervals(reference_data, sea):
    folder = reference_data / "oceanwave3d/sets"
    truth = json.loads((folder / f"{sea}-truth.json").read_text())
    true = np.array([truth["values"][name][-2:] for name in PROXIES])
    errors = []
    held = []
    for path in sorted(folder.glob(f"{sea}-??.npz")):
        records = oceanwave3d_records(path, truth["depth"])
        model = upcross.fit(upcross.extract_events(records, hs_scale=truth["hs"], tz_scale=truth["tz"]))
        found = model.quantiles(truth["p"][-2:])
        assert not any("do not show" in warning for warning in found.warnings)
        errors.append(np.array(list(found.values.values())) / true - 1)
        lower, upper = np.array([list(ends.values()) for ends in found.intervals.values()]).swapaxes(0, 1)
        held.append((lower < true) & (true < upper))
    nearer, rarest = np.mean(errors, axis=0).T
    assert np.abs(nearer).max() < 0.05
    for name in ("Kx_max", "Ix"):
        assert -0.08 < rarest[list(PROXIES).index(name)] < 0.12
    assert np.sqrt(np.mean(np.square(errors)[..., -1])) < 0.1
    assert np.mean(held) > 0.75


def test_a_model_at_a_level_agrees_with_one_from_mean_water_on_the_largest_storms(reference_data):
    records = upcross.read_records(reference_data / "hos/steep-01.parquet", depth=DEPTH)
    models = [upcross.fit(upcross.extract_events(records, level=level)) for level in (0.0, 9.0)]
    below, above = (model.storm_maximum(3, 0.999).values["Kx_max"] for model in models)
    assert above == pytest.approx(below, rel=0.2)


def test_the_far_tail_is_of_large_waves_and_not_of_spikes(reference_data):
    events = upcross.extract_events(oceanwave3d_records(reference_data / "oceanwave3d/sets/breaking-01.npz", 12.77))
    model = upcross.fit(events)
    u_n = model.design_waves("Ky_max", 1e-7, 50)["u_n"]
    largest = events.u_n[np.argsort(events.responses["Ky_max"])[-30:]]
    assert np.median(u_n.max(axis=1) / u_n.mean(axis=1)) < np.quantile(largest.max(axis=1) / largest.mean(axis=1), 0.9)
    for name, (rare, rarest) in model.quantiles([1e-4, 1e-7]).values.items():
        assert rarest > 1.1 * rare, name


def test_cutting_spikes_leaves_no_step_in_an_exceedance_curve(reference_data):
    events = upcross.extract_events(oceanwave3d_records(reference_data / "oceanwave3d/sets/shoal-01.npz", 12.77))
    rises = np.diff(upcross.fit(events).quantiles(np.geomspace(1e-3, 1e-5, 11)).values["Ky_max"])
    assert rises.min() > 0.6 * rises.max()
