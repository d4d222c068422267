import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.hos import hos_records
from tests.records.seas import STEP, series
from upcross.errors import InputError, TooLargeError
from upcross.events import extraction
from upcross.events.columns import elevation
from upcross.events.extraction import extract_events
from upcross.events.responses import PROXIES
from upcross.records.records import Records, Stretch
from upcross.records.signals import upcrossings

A = 2.0
T = 10.0
K = 0.04
OMEGA = 2 * np.pi / T


def sine(step=0.137, seconds=200, offset=0.0, run=1, start=0.0):
    phase = OMEGA * (np.arange(round(seconds / step)) * step - 3)
    return Stretch(run, start, step, A * np.sin(phase) + offset, A * K * np.cos(phase), -A * OMEGA**2 * np.sin(phase))


@pytest.mark.parametrize("step", [0.01, 0.137, 0.78125])
@pytest.mark.parametrize("level", [0.0, 1.0])
def test_a_sine_wave_gives_its_closed_form(step, level):
    events = extract_events(Records((sine(step),), centred=True), level=level)
    first = np.arcsin(level / A)
    phase = np.linspace(first, np.pi / 2, 101)
    s = A * K * np.cos(phase)
    assert len(events) == 20
    assert events.t_start == pytest.approx(3 + first / OMEGA + T * np.arange(20), abs=2e-3)
    assert events.t_we == pytest.approx((np.pi / 2 - first) / OMEGA, abs=2e-3)
    assert np.abs(events.u_n - A * OMEGA * np.cos(phase) / np.sqrt(1 + s**2)).max() < 2e-3
    assert np.abs(events.s - s).max() < 2e-4
    assert np.abs(events.w_dot + A * OMEGA**2 * np.sin(phase)).max() < 2e-3
    assert (events.sea.hs, events.sea.tz) == pytest.approx((4 * A / np.sqrt(2), T), rel=1e-3)
    assert events.sea.event_rate == pytest.approx(1 / T, rel=5e-3)


def test_each_run_has_its_own_mean_and_gaps_take_no_time():
    parts = (sine(0.1), sine(0.1, start=1000.0), sine(0.1, offset=50.0, run=2))
    events = extract_events(Records(parts))
    assert np.bincount(events.run).tolist() == [0, 40, 20]
    assert events.t_start[20] == pytest.approx(1003, abs=1e-3)
    assert events.t_we == pytest.approx(T / 4, abs=1e-3)
    assert events.duration == pytest.approx(600, abs=0.31)


def test_hs_weighs_runs_by_their_time_and_not_by_their_samples():
    fine = sine(step=0.02)
    coarse = sine(step=0.2, run=2)
    events = extract_events(Records((fine, replace(coarse, eta=2 * coarse.eta))))
    variances = [A**2 / 2, (2 * A) ** 2 / 2]
    assert events.sea.hs == pytest.approx(4 * np.sqrt(np.mean(variances)))


def test_an_entry_cut_by_the_end_is_left_out():
    assert len(extract_events(Records((sine(seconds=194),), centred=True))) == 19


@pytest.mark.parametrize(
    ("signal", "found"),
    [([-1, 0, 1], [1]), ([-1, 0, 0, 1], [2]), ([-1, 0, -1], []), ([1, 0, 1], []), ([0, 1, -1, 1], [2])],
)
def test_a_sample_of_zero_counts_once_and_only_if_it_is_passed(signal, found):
    assert upcrossings(np.array(signal, float)).tolist() == found


def test_the_first_crest_ends_the_entry_though_a_higher_one_follows():
    t = np.arange(0, 100, 0.02)
    eta = np.sin(OMEGA * t) + 0.3 * np.sin(3 * OMEGA * t)  # its first maximum has cos^2 = 1.7 / 3.6
    events = extract_events(Records((Stretch(1, 0.0, 0.02, eta, 0 * t, 0 * t),)))
    assert events.t_we == pytest.approx(np.arccos(np.sqrt(1.7 / 3.6)) / OMEGA, abs=1e-3)


@given(
    seed=st.integers(0, 1000), noise=st.sampled_from([0, 0.05, 2]), digits=st.integers(0, 4), every=st.integers(1, 6)
)
def test_every_event_rises_until_its_crest_however_rough_the_record(seed, noise, digits, every):
    eta, s, w_dot = series(300)[:, ::every]
    eta = np.round(eta + np.random.default_rng(seed).normal(0, noise, len(eta)), digits)
    events = extract_events(Records((Stretch(1, 0.0, STEP * every, eta, s, w_dot),), centred=True))
    assert (events.u_n[:, :-1] > 0).all()
    assert (events.u_n[:, -1] == 0).all()
    assert (events.t_we > 0).all()
    assert (np.diff(events.t_start) > 0).all()
    assert all(np.isfinite(events.columns()[name]).all() for name in PROXIES)
    assert len(events) <= len(upcrossings(eta))


def test_a_body_above_mean_water_meets_the_waves_that_reach_it():
    run = series(4000)
    events = extract_events(Records((Stretch(1, 0.0, STEP, *run),), centred=True), level=1.5)
    crests = elevation(events.columns(), 1.5)[:, -1]
    assert len(events) == ((run[0, :-1] <= 1.5) & (run[0, 1:] > 1.5)).sum()
    assert crests.max() == pytest.approx(run[0].max(), rel=0.01)
    assert events.sea.event_rate * events.sea.tz == pytest.approx(np.exp(-(1.5**2) / 2), rel=0.2)  # Rice


@pytest.mark.parametrize("every", [1, 4])
def test_working_in_blocks_changes_nothing(monkeypatch, every):
    records = Records((Stretch(1, 0.0, STEP * every, *series(4000)[:, ::every]),))
    whole = extract_events(records)
    monkeypatch.setattr(extraction, "BLOCK_SAMPLES", 512)
    blocks = extract_events(records)
    assert blocks.t_start == pytest.approx(whole.t_start, abs=1e-8)
    assert np.abs(blocks.u_n - whole.u_n).max() < 1e-6


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"eta": np.ones(1460)}, {}, "no whole wave"),
        ({}, {"level": 3.0}, "highest is 2 m"),
        ({}, {"level": -1.0}, "`level` is -1"),
        ({}, {"hs_scale": float("nan")}, "`hs_scale` is nan"),
    ],
)
def test_refusals_name_their_cause(change, options, words):
    with pytest.raises(InputError, match=words):
        extract_events(Records((replace(sine(), **change),)), **options)


def test_too_many_events_are_refused_before_they_are_cut_out(monkeypatch):
    monkeypatch.setattr(extraction, "MAX_EVENTS", 19)
    with pytest.raises(TooLargeError, match="20 water entries"):
        extract_events(Records((sine(),)))


@pytest.mark.parametrize("sea", ["steep", "mild"])
def test_events_agree_with_a_separate_extraction(reference_data, sea):
    known = json.loads((reference_data / "hos" / f"{sea}-01-events.json").read_text())
    records = hos_records(reference_data / "hos" / f"{sea}-01.npz")
    events = extract_events(records, hs_scale=known["hs"], tz_scale=known["tz"])
    assert len(events) == pytest.approx(known["n_events"], rel=0.005)
    assert events.sea.hs == pytest.approx(known["measured_hs"], rel=0.001)
    for name, quantiles in known["values"].items():
        found = np.quantile(events.columns()[name], 1 - np.array(known["p"]), method="hazen")
        assert found == pytest.approx(quantiles, rel=0.02)
