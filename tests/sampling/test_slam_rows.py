"""Slams at a height, against the model's own waves from mean water, cut one by one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import upcross
from upcross.events.columns import elevation
from upcross.events.responses import responses_of
from upcross.loads.body import Body
from upcross.loads.rows import on_body

CYLINDER = {"member": "cylinder", "diameter": 1.2}


def cut_one_by_one(model, height, n, **options):
    """The slams among `n` waves, and the probability of each."""
    body = Body.of(model.sea.level, height=height, **CYLINDER)
    waves = model.sample(n, seed=1, **options)
    rows = on_body(waves, np.ones(n, bool), sea=model.sea, body=body, responses=responses_of(body))
    weights = waves.get("weight", np.ones(n))
    return {name: values[rows["hit"]] for name, values in rows.items()}, weights[rows["hit"]] / weights.sum()


def share_that_hits(model, height, **options):
    rate = model.storm_maximum(1e-4, height=height, **options).event_rate
    return rate / model.sea.event_rate * (1 - model.bodies.later_slams.share_at(height))


@pytest.mark.parametrize(("height", "breaking_filter"), [(1.5, True), (5.0, True), (6.0, False)])
@pytest.mark.slow
def test_plain_rows_are_the_waves_that_reach_the_height(strict, height, breaking_filter):
    n = 100_000
    cut, chances = cut_one_by_one(strict, height, n, breaking_filter=breaking_filter)
    rows = strict.sample(10_000, seed=2, height=height, breaking_filter=breaking_filter, **CYLINDER)
    for name in ("t_we", "crest", "force", "Kx_max", "impulse"):
        assert stats.ks_2samp(rows[name], cut[name]).pvalue > 1e-4, name
    error = np.hypot(0.005, np.sqrt((1 - chances.sum()) / len(chances)))
    assert share_that_hits(strict, height, breaking_filter=breaking_filter) == pytest.approx(
        chances.sum(), rel=4 * error
    )


def test_the_share_that_hits_is_right_where_the_bulk_reaches_the_height(model):
    _, chances = cut_one_by_one(model, 2.0, 30_000)
    assert share_that_hits(model, 2.0) == pytest.approx(chances.sum(), rel=0.025)


def test_the_breaking_filter_has_slams_and_values_of_its_own(strict):
    filtered, unfiltered = (strict.quantiles([0.01], height=5.0, breaking_filter=on) for on in (True, False))
    assert unfiltered.event_rate > 1.1 * filtered.event_rate
    assert unfiltered.values["Kx_max"][0] > 1.1 * filtered.values["Kx_max"][0]


def test_a_height_that_one_wave_in_ten_thousand_reaches_has_its_rate_and_its_loads(model):
    (height,) = model.quantiles([5e-5], height=0).values["crest"]
    cut, chances = cut_one_by_one(model, height, 100_000, sampling="importance")
    draws = chances.sum() ** 2 / (chances @ chances)
    assert draws > 200
    assert share_that_hits(model, height) == pytest.approx(chances.sum(), rel=4 / np.sqrt(draws))

    rows = model.sample(5000, seed=2, height=height, **CYLINDER)
    assert len(set(zip(rows["force"], rows["t_we"], strict=True))) == 5000
    for name in ("crest", "force", "t_we"):
        for p in (0.9, 0.5, 0.1):
            above = chances[cut[name] > np.quantile(rows[name], 1 - p)].sum() / chances.sum()
            assert above == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) * (1 / draws + 1 / 5000))), name
    assert model.bodies.source(Body(height), breaking_filter=True).conditional_sampler.success > 0.1


def test_weighted_rows_and_design_values_agree_with_plain_rows(strict):
    body = {"height": 5.0, **CYLINDER}
    plain = strict.sample(40_000, seed=1, trajectories=False, **body)
    weighted = strict.sample(40_000, seed=1, trajectories=False, sampling="importance", **body)
    assert weighted["weight"].mean() == pytest.approx(1, abs=0.03)
    found = strict.quantiles([0.5, 0.01], **body)
    for name, values in found.values.items():
        for p, value in zip(found.p, values, strict=True):
            error = np.sqrt(2 * p * (1 - p) / 40_000)
            assert np.mean(plain[name] > value) == pytest.approx(p, abs=4 * error), name
            assert np.mean(weighted["weight"] * (weighted[name] > value)) == pytest.approx(p, abs=6 * error), name
    assert np.mean(weighted["force"] > found.values["force"][1]) > 5 * 0.01


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_a_row_depends_on_its_seed_index_and_height_alone(strict, sampling):
    options = {"seed": 3, "height": 5.0, "sampling": sampling}
    whole = strict.sample(9000, offset=10**15, threads=2, **options, **CYLINDER)
    again = upcross.Model.from_bytes(strict.to_bytes())
    for first, n in ((0, 1), (4093, 7), (8000, 1000)):
        part = again.sample(n, offset=10**15 + first, threads=1, **options, **CYLINDER)
        np.testing.assert_equal(part, {name: values[first : first + n] for name, values in whole.items()})
    plate = strict.sample(100, offset=10**15, trajectories=False, member="plate", **options)
    np.testing.assert_array_equal(plate["Ix"], whole["Ix"][:100])


def test_rows_run_from_contact_to_the_crest(strict):
    rows = strict.sample(500, seed=1, height=5.0, **CYLINDER)
    assert list(rows)[-9:] == ["crest", "force", "force_x", "force_z", "impulse", "u_n", "s", "w_dot", "f"]
    assert (rows["crest"] > 5).all()
    np.testing.assert_allclose(elevation(rows, 5.0)[:, -1], rows["crest"], rtol=1e-6)
    np.testing.assert_allclose(rows["f"][:, 0], 0.5 * 1025 * 5.15 * 1.2 * rows["u_n"][:, 0] ** 2, rtol=1e-6)
    assert (rows["f"].max(axis=1) <= rows["force"] * (1 + 1e-6)).all()
    assert len(strict.sample(0, seed=1, height=5.0, **CYLINDER)["f"]) == 0


def test_a_member_at_the_models_level_adds_columns_to_the_same_rows(strict):
    bare = strict.sample(300, seed=1, sampling="importance")
    loaded = strict.sample(300, seed=1, sampling="importance", member="plate", coefficient=2, density=1000)
    np.testing.assert_allclose(loaded.pop("pressure"), 1000 * bare["u_n"][:, 0] ** 2, rtol=1e-6)
    np.testing.assert_allclose(loaded.pop("crest"), elevation(bare, 0.0)[:, -1], rtol=1e-6)
    np.testing.assert_equal(loaded, bare)


def test_the_transform_gives_slams_and_misses(strict):
    z = np.random.default_rng(0).normal(size=(20_000, strict.describe()["transform"]["dimension"]))
    bare = strict.transform(z)
    rows = strict.transform(z, height=3.0, **CYLINDER)
    valid = bare["valid"]
    np.testing.assert_array_equal(rows["valid"], valid)
    crests = elevation(bare, 0.0)[:, -1]
    np.testing.assert_array_equal(rows["hit"], valid & (crests > 3))
    np.testing.assert_allclose(rows["crest"][valid], crests[valid], rtol=1e-3)
    assert not rows["force"][~rows["hit"]].any()
    assert all(np.isfinite(values).all() for values in rows.values())
    sampled = strict.sample(5000, seed=1, height=3.0, trajectories=False, **CYLINDER)
    assert stats.ks_2samp(rows["force"][rows["hit"]], sampled["force"]).pvalue > 1e-4
    assert not strict.transform(z[:5], height=500, **CYLINDER)["hit"].any()


def test_a_model_with_a_level_of_its_own_is_cut_from_there(events):
    raised = replace(events, sea=replace(events.sea, level=2.0))
    model = upcross.fit(raised, n_pc=4)
    rows = model.sample(3000, seed=2, height=6.0, **CYLINDER)
    cut, _ = cut_one_by_one(model, 6.0, 20_000)
    assert stats.ks_2samp(rows["crest"], cut["crest"]).pvalue > 1e-4
    assert model.sample(9, seed=1, member="plate")["crest"].min() > 2
    with pytest.raises(upcross.InputError, match="below the model's `level` of 2 m"):
        model.sample(1, seed=1, height=1.0)
