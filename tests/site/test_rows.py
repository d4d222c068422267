import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import upcross
from tests.climates import SECONDS_A_YEAR
from upcross import ArtifactError, InputError
from upcross.events.responses import Waves, evaluate

BRACE = {"height": 5, "member": "cylinder", "diameter": 1.2}


@pytest.mark.parametrize("body", [{}, BRACE])
def test_a_row_depends_on_its_seed_and_index_alone(site, body):
    whole = site.sample(6000, seed=3, offset=10**12, **body)
    for first, count in ((0, 1), (17, 3), (1000, 1500)):
        part = site.sample(count, seed=3, offset=10**12 + first, **body)
        for name, values in part.items():
            np.testing.assert_array_equal(values, whole[name][first : first + count], name)
    bare = site.sample(6000, seed=3, offset=10**12, trajectories=False, height=body.get("height"))
    np.testing.assert_array_equal(bare["crest"], whole["crest"])
    assert not np.isin(site.sample(100, seed=4, offset=10**12, **body)["crest"], whole["crest"]).any()


@pytest.mark.parametrize("body", [{}, BRACE])
def test_the_responses_are_those_of_the_rows_own_curves(site, body):
    rows = site.sample(2000, seed=1, **body)
    source = site.source(site.body_of(body))
    for name, values in evaluate(source.responses, Waves.of(rows, source.sea, source.body)).items():
        np.testing.assert_allclose(rows[name], values, rtol=2e-3 if name == "crest" else 1e-5, err_msg=name)
    assert (rows["crest"] > body.get("height", 0)).all()


@pytest.mark.parametrize("body", [{}, BRACE])
def test_the_mean_weight_of_the_failures_is_their_rate(site, body):
    rows = site.sample(200_000, seed=2, trajectories=False, **body)
    found = site.return_values([0.01, 1, 100], **body)
    assert rows["weight"].mean() == pytest.approx(found.slam_rate, rel=0.06)
    for name, values in found.values.items():
        for years, value in zip(found.years, values, strict=True):
            failing = rows["weight"] * (rows[name] > value)
            error = failing.std() / np.sqrt(len(failing)) * years
            assert error < 0.1
            assert failing.mean() * years == pytest.approx(1, abs=5 * error), (name, years)


def test_a_wave_of_another_state_follows_froudes_law(site_of, fitted):
    sea = fitted.sea
    own = site_of([(sea.hs, sea.tz, 1)], [fitted]).sample(50, seed=1, height=3)
    model_scale = site_of([(sea.hs / 36, sea.tz / 6, 1)], [fitted], depth=60 / 36).sample(50, seed=1, height=3 / 36)
    for name, factor in {"crest": 36, "t_we": 6, "u_n": 6, "s": 1, "w_dot": 1, "hs": 36, "weight": 1 / 6}.items():
        np.testing.assert_allclose(factor * model_scale[name], own[name], rtol=1e-3, atol=1e-4, err_msg=name)


def test_in_a_steeper_state_the_slope_and_the_acceleration_grow_with_the_steepness(site_of, fitted):
    sea = fitted.sea
    own = site_of([(sea.hs, sea.tz, 1)], [fitted]).sample(50, seed=1)
    higher = site_of([(1.2 * sea.hs, sea.tz, 1)], [fitted]).sample(50, seed=1)
    for name, factor in {"crest": 1.2, "s": 1.2, "w_dot": 1.2, "t_we": 1}.items():
        np.testing.assert_allclose(higher[name], factor * own[name], rtol=1e-4, atol=1e-6, err_msg=name)


def test_the_weights_give_each_state_its_own_number_of_waves(site_of, fitted):
    rows = site_of([(8, 10, 1), (2, 5, 3)], [fitted]).sample(200_000, seed=1, trajectories=False)
    for hs, tz, share in ((8, 10, 0.25), (2, 5, 0.75)):
        assert np.mean(rows["weight"] * (rows["hs"] == hs)) == pytest.approx(share * SECONDS_A_YEAR / tz, rel=0.04)


def test_past_the_reach_there_are_no_rows(site):
    with pytest.raises(InputError, match="past what this site's waves can reach"):
        site.sample(1, seed=1, height=40)


def test_a_stored_site_gives_the_same_rows_and_bytes(site):
    for copy in (upcross.Site.from_bytes(site.to_bytes()), pickle.loads(pickle.dumps(site))):
        assert copy.describe() == site.describe()
        assert copy.to_bytes() == site.to_bytes()
        np.testing.assert_array_equal(copy.sample(9, seed=1, **BRACE)["f"], site.sample(9, seed=1, **BRACE)["f"])


@given(st.floats(0, 1), st.binary(min_size=1, max_size=8), st.booleans())
def test_damaged_bytes_open_whole_or_raise_the_artifacts_error(site, place, junk, cut):
    data = site.to_bytes()
    at = int(place**4 * (len(data) - 1))  # mostly in the manifest
    try:
        opened = upcross.Site.from_bytes(data[:at] if cut else data[:at] + junk + data[at + len(junk) :])
    except ArtifactError:
        return
    assert opened.describe() == site.describe()
