"""The tails of peak and crest, against linear theory and against what each prior should do."""

import math
from dataclasses import replace

import numpy as np
import pytest

from upcross.events.events import Events
from upcross.events.sea import Sea
from upcross.model.diagnostics import tail_warnings
from upcross.model.methods import METHODS
from upcross.model.tail_curves import PROBABILITIES, TailCurves
from upcross.model.tail_priors import Water, dependence_of
from upcross.physics.theory import wavelength

TZ = 10.0
OMEGA = 2 * math.pi / TZ


def rayleigh(p, hs):
    return hs / 4 * np.sqrt(-2 * np.log(p))


def linear_sea(hs, *, depth=500.0, level=0.0, n=8000, change=lambda crests: crests):
    """Sine waves of one period, whose crests are at the quantiles of Rayleigh's distribution."""
    share = math.exp(-8 * (level / hs) ** 2)
    crests = change(rayleigh(share * np.arange(1, n + 1) / (n + 1), hs))
    start = np.arcsin(level / crests)
    phases = np.linspace(start, math.pi / 2, 101).T
    u_n = OMEGA * crests[:, None] * np.cos(phases)
    speed = wavelength(TZ, depth) / TZ
    sea = Sea(
        hs=hs, tz=TZ, hs_scale=hs, tz_scale=TZ, depth=depth, level=level, event_rate=share / TZ, kinematics="given"
    )
    return Events(
        u_n=u_n,
        s=np.tan(np.arcsin(u_n / speed)),
        w_dot=-(OMEGA**2) * crests[:, None] * np.sin(phases),
        t_we=(math.pi / 2 - start) / OMEGA,
        run=np.ones(n, np.int64),
        t_start=TZ * np.arange(n),
        sea=sea,
        duration=n * TZ / share,
    )


def fitted(events, breaking_limit=0.6):
    (n_tail,) = METHODS["size-shape"].n_tails(len(events))
    return TailCurves.fit(events, n_tail=n_tail, breaks=breaking_limit is not None)


def warnings_of(events, **options):
    return " ".join(tail_warnings(events, fitted(events, **options)))


@pytest.mark.parametrize("level", [0.0, 0.1, 0.2])
def test_a_low_sea_keeps_rayleighs_tails_at_any_level(level):
    events = linear_sea(0.4, level=level)
    curves = fitted(events)
    for p in (0.5, 1e-2, 1e-4, 1e-6):
        crest = rayleigh(p * events.sea.event_rate * TZ, 0.4)
        assert curves.i_un.quantile(p) == pytest.approx(crest - level, rel=0.02)
        assert curves.peak.quantile(p) == pytest.approx(OMEGA * math.sqrt(crest**2 - level**2), rel=0.03)
    assert warnings_of(events).startswith("Above mean water") if level else warnings_of(events) == ""


def test_the_uncertainty_at_a_level_is_that_of_the_waves_at_mean_water_which_reach_it():
    """A wave of crest c and speed u at mean water rises by c - z above the level z, at sqrt(u^2 - (omega z)^2)."""
    level = 0.2
    events = linear_sea(0.4, level=level)
    curves = fitted(events)
    within_the_records = (PROBABILITIES > 0.02) & (PROBABILITIES < 0.6)
    p = PROBABILITIES[within_the_records]
    # Both the squared speed and c^2 - z^2 are exponential, so the quantile's standard error has a closed form.
    of_squares = np.sqrt(dependence_of(None) * (1 - p) / (p * len(events))) / -np.log(p)
    assert curves.peak.deviations[within_the_records] == pytest.approx(of_squares / 2, rel=0.05)
    crests = rayleigh(p * events.sea.event_rate * TZ, 0.4)
    of_rises = of_squares * (crests + level) / (2 * crests)
    assert curves.i_un.deviations[within_the_records] == pytest.approx(of_rises, rel=0.05)


def test_the_same_record_has_faster_rare_fronts_in_shallower_water():
    deep, shallow = (fitted(linear_sea(4.0, depth=depth, n=300)).peak for depth in (500.0, 12.0))
    assert shallow.quantile(0.1) == pytest.approx(deep.quantile(0.1))
    assert shallow.quantile(1e-4) > 1.1 * deep.quantile(1e-4)


def test_many_events_overrule_the_steepening_that_few_cannot():
    few, many = (fitted(linear_sea(4.0, depth=12.0, n=n)).peak.quantile(1e-4) for n in (300, 100_000))
    assert many == pytest.approx(OMEGA * rayleigh(1e-4, 4.0), rel=0.05)
    assert few > 1.1 * many


def test_waves_break_later_with_no_breaking_limit():
    events = linear_sea(6.0, depth=12.0, n=300)
    usual, none = (fitted(events, breaking_limit=limit) for limit in (0.6, None))
    for variable in ("peak", "i_un"):
        values = [getattr(curves, variable).quantile(1e-6) for curves in (usual, none)]
        assert values == sorted(set(values))
    assert none.peak.posterior.limit == pytest.approx(math.sqrt(2) * usual.peak.posterior.limit, rel=0.05)
    assert none.peak.quantile(1e-8) < wavelength(TZ, 12.0) / TZ
    assert "rarest fronts break" in warnings_of(events)
    assert "rarest fronts break" not in warnings_of(events, breaking_limit=None)


def test_the_tails_scale_by_froudes_law():
    events = linear_sea(4.0, depth=20.0, n=1000)
    sea = replace(events.sea, hs=4.0 / 49, tz=TZ / 7, depth=20.0 / 49, event_rate=7 / TZ)
    basin = fitted(replace(events, u_n=events.u_n / 7, t_we=events.t_we / 7, sea=sea))
    np.testing.assert_allclose(7 * basin.peak.values, fitted(events).peak.values, rtol=1e-6)
    np.testing.assert_allclose(49 * basin.i_un.values, fitted(events).i_un.values, rtol=1e-6)


def test_the_doubt_grows_with_rarity_and_falls_with_the_events():
    few, many = (fitted(linear_sea(3.0, n=n)).peak.deviations for n in (1000, 30_000))
    at = [np.argmax(p > PROBABILITIES) for p in (1e-2, 1e-4, 1e-6)]
    assert (np.diff(few[at]) > 0).all()
    assert (many[at] < few[at]).all()


@pytest.mark.parametrize("depth", [8.0, 20.0])
def test_with_no_depth_the_fronts_tell_it_and_a_warning_says_so(depth):
    events = linear_sea(1.0, depth=depth)
    unknown = replace(events, sea=replace(events.sea, depth=None))
    assert Water.of(events).depth == pytest.approx(depth)
    assert Water.of(unknown).phase_speed == pytest.approx(1.1 * wavelength(TZ, depth) / TZ)
    assert f"assumes a depth of about {Water.of(unknown).depth:.3g} m" in warnings_of(unknown)


def test_slopes_that_were_estimated_with_no_depth_mean_deep_water():
    events = linear_sea(1.0, depth=8.0)
    estimated = replace(events, sea=replace(events.sea, depth=None, kinematics="estimated"))
    assert Water.of(estimated).phase_speed == pytest.approx(9.81 / OMEGA)
    assert "assumes deep water. Steep waves in shallow water" in warnings_of(estimated)


def test_steep_records_that_do_not_steepen_are_warned_of_unless_they_are_the_built_in_seas(events):
    assert "do not show that they do" in warnings_of(replace(events, theory=None))
    assert "do not show that they do" not in warnings_of(events)


def test_very_shallow_water_is_warned_of():
    assert "very shallow" in warnings_of(linear_sea(1.0, depth=5.0))


def test_a_limit_within_the_data_is_kept_and_warned_of():
    events = linear_sea(1.0, change=lambda crests: crests * (1 + (crests / 0.8) ** 8) ** -0.125)
    assert fitted(events).i_un.quantile(1e-6) == pytest.approx(0.8, rel=0.1)
    assert "stop growing" in warnings_of(events)
