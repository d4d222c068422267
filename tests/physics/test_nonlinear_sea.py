import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import upcross
from benchmarks.nonlinear_sea import SOLVER_SEAS, counted
from upcross import Events, InputError
from upcross.loads.theory_warnings import NONLINEAR
from upcross.options import Period
from upcross.physics import nonlinear_sea
from upcross.physics.nonlinear_sea import ScaledSea, amplitudes_of, draw_runs, record_batch
from upcross.physics.potential_flow import UnstableError
from upcross.physics.sea_range import require_standing_sea
from upcross.physics.variables import GRAVITY

STEEP = {"hs": 9.3, "tp": 10, "depth": 11_000, "theory": "nonlinear", "seed": 1}


@pytest.fixture(scope="module")
def steep():
    """At the limit of steepness, in the deepest water."""
    return upcross.simulate_sea(**STEEP)


def series(records, name):
    """Of every station but the last, which is cut short."""
    return np.array([getattr(stretch, name) for stretch in records.stretches[:-1]], np.float64)


@pytest.mark.slow
def test_the_steepest_sea_has_its_height_and_its_peak(steep):
    eta = series(steep, "eta")
    frequencies, spectra = signal.periodogram(eta, 1 / steep.stretches[0].step)
    smooth = np.convolve(spectra.mean(axis=0), np.hanning(9), "same")
    assert 1 / frequencies[smooth.argmax()] == pytest.approx(10, rel=0.04)
    assert 4 * eta.std() == pytest.approx(9.3, rel=0.005)
    assert steep.duration == pytest.approx(3000 * 7.77, rel=0.04)
    assert stats.skew(eta.ravel()) > 0.15
    assert steep.warnings == ()


@pytest.mark.parametrize(
    ("hs", "tz", "depth"), [(0.05, 1.0, 0.5), pytest.param(5, 11, 10, marks=pytest.mark.slow)], ids=["flume", "shallow"]
)
def test_the_solver_itself_comes_near_the_hs_and_the_tz_and_the_records_have_them(hs, tz, depth):
    records = upcross.simulate_sea(hs, tz=tz, depth=depth, theory="nonlinear")
    sea = upcross.extract_events(records).sea
    assert (sea.hs, sea.tz, sea.depth) == pytest.approx((hs, tz, depth), rel=1e-4)
    stretched = [float(word.rstrip("%")) for word in records.choices["stretched"].split() if word.endswith("%")]
    assert max(map(abs, stretched)) < 4


def test_a_low_sea_has_the_slope_and_the_acceleration_of_linear_theory():
    records = upcross.simulate_sea(0.02, 8, 500, theory="nonlinear", duration=6000)
    eta, s, w_dot = (series(records, name) for name in ("eta", "s", "w_dot"))
    rise = np.gradient(eta, records.stretches[0].step, axis=1)
    curvature = np.gradient(rise, records.stretches[0].step, axis=1)
    assert np.std((w_dot - curvature)[:, 3:-3]) < 0.03 * w_dot.std()
    assert s.std() == pytest.approx(w_dot.std() / GRAVITY, rel=0.03)  # in deep water, k is omega^2 / g
    assert np.corrcoef(s.ravel(), rise.ravel())[0, 1] > 0.85  # the waves travel towards +x


@pytest.mark.slow
def test_the_records_depend_on_the_seed_and_not_on_the_threads(monkeypatch):
    def simulated(threads, seed):
        monkeypatch.setenv("UPCROSS_THREADS", str(threads))
        return series(upcross.simulate_sea(2, 9, 20, theory="nonlinear", duration=3000, seed=seed), "w_dot")

    one = simulated(1, seed=4)
    np.testing.assert_array_equal(one, simulated(2, seed=4))
    assert not np.array_equal(one[0, :100], simulated(2, seed=5)[0, :100])


def test_strata_keep_rayleighs_tail_and_take_much_of_the_chance_out_of_it():
    sea = ScaledSea(deviation=0.05, depth=0.6, gamma=3.3)
    times = np.arange(11, 40, 3)[:, None, None] * sea.period
    rayleigh = sea.deviation * np.sqrt(-2 * np.log(0.003))

    def rare_envelope(stratum, seed):
        amplitudes = amplitudes_of(sea, draw_runs(sea, 32, stratum=stratum, seed=seed))
        moved = amplitudes * np.exp(-1j * sea.frequencies(np.arange(amplitudes.shape[1]) / 16) * times)
        return np.quantile(2 * np.abs(np.fft.ifft(moved, norm="forward")), 0.997) / rayleigh

    stratified, plain = (np.array([rare_envelope(stratum, seed) for seed in range(30)]) for stratum in (15, 1))
    assert stratified.mean() == pytest.approx(1, abs=0.02)
    assert stratified.std() < 0.6 * plain.std()


@pytest.mark.slow
def test_the_loads_are_those_of_oceanwave3d():
    (hs, tz, depth), expected = SOLVER_SEAS["breaking"]
    records = upcross.simulate_sea(hs, tz=tz, depth=depth, theory="nonlinear", duration=30_000 * tz)
    *loads, crest = counted(records.stretches, hs) / expected - 1
    assert -0.15 < min(loads) <= max(loads) < 0.25
    assert abs(crest) < 0.08


def test_a_batch_that_blows_up_is_run_again_and_said(monkeypatch):
    def fails_unless_damped(sea, amplitudes, numerics, **options):
        if numerics.step_share == 1:
            raise UnstableError
        return record_batch(sea, amplitudes, numerics, **options)

    monkeypatch.setattr(nonlinear_sea, "record_batch", fails_unless_damped)
    records = upcross.simulate_sea(1, 9, 15, theory="nonlinear", duration=20_000)
    assert "8 of the 8 runs were repeated" in records.warnings[0]
    assert records.duration == pytest.approx(20_000, rel=0.04)


def test_a_sea_that_always_blows_up_is_refused(monkeypatch):
    def fails(*_, **__):
        raise UnstableError

    monkeypatch.setattr(nonlinear_sea, "record_batch", fails)
    with pytest.raises(InputError, match=r"does not stand.*Lower `hs`"):
        upcross.simulate_sea(1, 9, 15, theory="nonlinear")


@given(st.floats(1.05, 5), st.sampled_from([Period.tp, Period.tz]), st.floats(0.5, 20), st.floats(4, 11_000))
def test_a_refusal_names_the_highest_sea_that_stands(over_the_depth, kind, period, depth):
    with pytest.raises(InputError, match="Set `hs` to") as refusal:
        require_standing_sea(over_the_depth * depth / 2, kind, period, depth, gamma=3.3)
    highest = float(str(refusal.value).partition("Set `hs` to ")[2].split()[0])
    require_standing_sea(highest, kind, period, depth, gamma=3.3)
    with pytest.raises(InputError):
        require_standing_sea(1.03 * highest, kind, period, depth, gamma=3.3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"hs": 10}, r"Set `hs` to 9.37 m or less, or give a `tp` of 10.3 s"),
        ({"hs": 6, "tp": 14, "depth": 10}, r"Set `hs` to 5 m or less, or give a `depth` of 12 m"),
        ({"hs": 0.2, "tp": 20, "depth": 1}, r"50 depths long.*Set `tp` to 16 s"),
        ({"hs": 1e-9}, "all but flat"),
        ({"cutoff": 2}, "`cutoff` applies to a second-order sea"),
        ({"tz": 8}, "period once"),
        ({"tp": None}, "period once"),
        ({"depth": None}, "`depth` is missing"),
        ({"theory": "linear"}, "Choose 'nonlinear' or 'second-order'"),
        ({"duration": 1e7}, "`duration` is 1e"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_what_can(change, words):
    with pytest.raises(InputError, match=words):
        upcross.simulate_sea(**STEEP | change)


def test_a_second_order_sea_has_the_tz_that_was_asked_for():
    assert upcross.extract_events(upcross.simulate_sea(8, tz=10, depth=60)).sea.tz == pytest.approx(10, rel=0.005)


def test_its_events_keep_their_theory_and_its_model_is_not_thinned(steep):
    events = upcross.extract_events(steep)
    again = Events.from_bytes(events.to_bytes())
    assert (again.theory, again.cutoff) == ("nonlinear", None)
    assert -GRAVITY <= events.w_dot.min() < -0.6 * GRAVITY

    small = {"n_pc": 8, "n_tail": 100}
    described = upcross.Model.from_bytes(upcross.fit(events, **small).to_bytes()).describe()
    assert (described["theory"], NONLINEAR in described["warnings"]) == ("nonlinear", True)
    assert described["rejection_rates"]["filter_on"]["tail"]["breaking"] < 1e-3
    thinned = upcross.fit(events, breaking_limit=0.5, **small).describe()
    assert thinned["rejection_rates"]["filter_on"]["tail"]["breaking"] > 0.01
    assert any("The filter censors such waves" in warning for warning in thinned["warnings"])
