from dataclasses import replace

import numpy as np
import pytest

from tests.hos import hos_records
from tests.records.seas import DEPTH, STEP, mentions, oceanwave3d_records, prepared, runs_of, series
from upcross.errors import InputError, TooLargeError
from upcross.events.extraction import extract_events
from upcross.physics.kinematics import estimate_kinematics
from upcross.physics.simulation import simulate_sea
from upcross.physics.theory import wavenumber
from upcross.records.cleaning import Piece
from upcross.records.spectrum import low_passed


def kx_ratios(estimated, true):
    """Of the quantiles of `Kx_max` at exceedance 0.5, 0.1 and 0.01."""
    truth = extract_events(true)
    events = extract_events(estimated, hs_scale=truth.sea.hs, tz_scale=truth.sea.tz)
    return np.divide(*(np.quantile(e.columns()["Kx_max"], [0.5, 0.9, 0.99]) for e in (events, truth)))


def withheld(records):
    return prepared(*runs_of(records, rows=1), step=records.stretches[0].step, depth=records.depth)


def stokes_errors(a, omega=0.65):
    k = omega**2 / 9.81
    theta = -omega * STEP * np.arange(4000)
    eta = a * np.cos(theta) + k * a**2 / 2 * np.cos(2 * theta)
    slope = a * k * np.sin(theta) + (k * a) ** 2 * np.sin(2 * theta)
    acceleration = -a * omega**2 * (np.cos(theta) - k * a * np.sin(theta) ** 2)
    (found,) = estimate_kinematics([eta], STEP, hs=4 * eta.std(), peak=omega / 2 / np.pi, depth=None)
    return np.abs(found - [slope, acceleration])[:, 100:-100].max(axis=1)


def test_the_error_on_a_stokes_wave_is_of_third_order():
    # With linear dispersion it would be of second order, and fall only four times.
    assert (stokes_errors(2.0) / stokes_errors(1.0) > 6).all()


def test_the_crest_of_a_steep_stokes_wave_has_its_acceleration():
    ka = 0.15
    k = 0.04
    speed = np.sqrt(9.81 / k * (1 + ka**2 + 5 / 4 * ka**4))
    harmonics = np.arange(1, 5)
    sizes = np.array([ka, ka**2 / 2 + 17 / 24 * ka**4, 3 / 8 * ka**3, ka**4 / 3]) / k  # to fourth order
    eta = np.cos(np.outer(k * speed * STEP * np.arange(4000), harmonics)) @ sizes
    # Seen from the wave, water passes over the crest's curvature at the speed that Bernoulli's equation gives.
    at_crest = -(speed**2 - 2 * 9.81 * sizes.sum()) * (sizes @ (harmonics * k) ** 2)
    ((_, w_dot),) = estimate_kinematics([eta], STEP, hs=4 * eta.std(), peak=k * speed / 2 / np.pi, depth=None)
    assert w_dot[100:-100].min() == pytest.approx(at_crest, rel=ka**2)


def test_where_a_shallow_wave_passes_mean_water_a_particle_slides_as_on_a_ramp():
    # There the surface is straight and u is zero, so w_dot is -g sin^2 of its angle.
    eta = 1.5 * np.sin(2 * np.pi * np.arange(4000) / 32)
    ((s, w_dot),) = estimate_kinematics([eta], STEP, hs=4 * eta.std(), peak=1 / (32 * STEP), depth=5.0)
    crossings = slice(320, -320, 16)
    assert w_dot[crossings].mean() == pytest.approx(-9.81 * np.mean(np.sin(np.arctan(s[crossings])) ** 2), rel=0.005)


def test_swell_and_a_wind_sea_each_keep_their_own_speed():
    omega = np.array([0.45, 1.5])
    amplitude = np.array([0.3, 0.08])
    theta = -np.outer(STEP * np.arange(4000), omega)
    (run,) = prepared((np.cos(theta) @ amplitude)[None]).stretches
    slope = np.sin(theta) @ (amplitude * wavenumber(omega, DEPTH))
    first = round(run.start / STEP)
    assert (run.s - slope[first : first + len(run.s)]).std() < 0.1 * slope.std()


def test_in_very_shallow_water_a_wave_of_permanent_form_keeps_its_speed():
    depth = 6.0
    omega = 0.45
    theta = omega * STEP * np.arange(4000)
    harmonics = np.arange(1, 5)
    sizes = np.array([0.6, 0.33, 0.15, 0.06])
    records = prepared((np.cos(np.outer(theta, harmonics)) @ sizes)[None], depth=depth)
    (run,) = records.stretches
    speed = omega / wavenumber(np.array([omega]), depth)[0]
    assert (run.s - np.gradient(run.eta, STEP) / speed).std() < 0.05 * run.s.std()
    assert mentions(records, "too shallow")


@pytest.mark.parametrize(("hs", "tp", "depth", "gamma"), [(2, 11, 40, 1), (4, 11, 18, 3.3), (0.15, 1.6, 3, 3.3)])
def test_estimates_follow_a_second_order_sea(hs, tp, depth, gamma):
    sea = simulate_sea(hs, tp, depth, gamma=gamma, duration=700 * tp)
    assert kx_ratios(withheld(sea), sea) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("sea", "tolerance"), [("steep-01", 0.1), ("mild-01", 0.1), ("oceanwave3d", 0.2)])
def test_estimates_follow_fully_nonlinear_seas(reference_data, sea, tolerance):
    if sea == "oceanwave3d":
        true = oceanwave3d_records(reference_data)
    else:
        true = hos_records(reference_data / "hos" / f"{sea}.npz")
        true = replace(true, stretches=true.stretches[::4])  # one station of each realisation
    assert kx_ratios(withheld(true), true) == pytest.approx(1, abs=tolerance)


def test_the_ends_of_a_stretch_do_not_ring():
    run = series(4000)
    broken = run[:1].copy()
    broken[:, 200::200] = np.nan
    (whole,) = prepared(run[:1]).stretches
    for part in prepared(broken).stretches[1:-1]:
        same = round((part.start - whole.start) / STEP) + np.arange(len(part.eta))
        assert np.abs(part.s - whole.s[same]).max() < 0.1 * whole.s.std()
        assert np.abs(part.w_dot - whole.w_dot[same]).max() < 0.1 * whole.w_dot.std()


def test_countless_short_stretches_cannot_take_all_memory():
    with pytest.raises(TooLargeError, match="too finely"):
        estimate_kinematics([np.zeros(20_000)] * 2000, 0.001, hs=4, peak=0.1, depth=None)


def test_an_estimate_is_marked_and_deep_water_is_admitted():
    records = prepared(series()[:1], depth=None)
    assert extract_events(records).sea.kinematics == "estimated"
    assert mentions(records, "assumes deep water")
    assert not mentions(prepared(series()[:1]), "deep water")


def test_a_given_slope_is_kept_when_only_the_acceleration_is_missing():
    run = series()
    run[1] *= 1.5
    records = prepared(run[:2])
    assert records.stretches[0].s.std() == pytest.approx(run[1].std(), rel=0.02)
    assert (records.kinematics, records.choices["estimated"]) == ("estimated", "w_dot")


def test_the_default_filter_takes_out_sensor_noise():
    run = series(4000)
    noisy = run[:1] + np.random.default_rng(0).normal(0, 0.06, run[:1].shape)
    assert kx_ratios(prepared(noisy), prepared(run)) == pytest.approx(1, abs=0.1)
    unfiltered = prepared(noisy, low_pass=2.0)
    assert len(extract_events(unfiltered)) > 1.02 * len(extract_events(prepared(run)))
    assert unfiltered.choices["low_pass"] == "none"
    assert mentions(unfiltered, "noisy")


def test_given_kinematics_are_filtered_only_on_request():
    run = series()
    ripple = 0.02 * np.sin(2 * np.pi * 1.5 * STEP * np.arange(run.shape[1]))
    assert np.array_equal(prepared(run + ripple).stretches[0].s, (run + ripple)[1].astype(np.float32))
    (part,) = prepared(run + ripple, low_pass=0.8).stretches
    first = round(part.start / STEP)
    assert np.abs(part.s - run[1, first : first + len(part.s)])[10:-10].max() < 1e-3
    with pytest.raises(InputError, match="would remove the waves"):
        prepared(run, low_pass=0.05)


@pytest.mark.parametrize(("frequency", "gain"), [(0.68, 0.99), (1.0, 0.5), (1.47, 0.01)])
def test_the_filter_has_the_gain_of_a_sixth_order_butterworth_run_twice(frequency, gain):
    step = 0.02
    tone = np.sin(2 * np.pi * frequency * step * np.arange(5000)).astype(np.float32)
    piece = Piece(run=1, start=0.0, step=step, period=1 / frequency, series=tone[None])
    assert low_passed(piece, cutoff=1.0).eta[500:-500] == pytest.approx(gain * tone[500:-500], abs=0.002)
