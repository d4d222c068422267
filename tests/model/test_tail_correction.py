from dataclasses import replace

import numpy as np
import pytest

from upcross.events.responses import Waves
from upcross.model.batch import Batch
from upcross.model.tail_correction import FACE_POINT, NO_CORRECTION, PEAK_POINT, Correction, Factors
from upcross.model.tail_curves import PROBABILITIES, VARIABLES, i_uns, peak_speeds
from upcross.model.tail_matching import tail_curves

size_shape = pytest.mark.parametrize("model", ["size-shape"], indirect=True)


def test_factors_map_rare_quantiles_and_leave_common_ones():
    drawn = np.sqrt(-np.log(PROBABILITIES))
    factors = Factors.between(drawn, 1.3 * drawn, p=PROBABILITIES, tail_share=0.05)
    gains = factors.apply(drawn) / drawn
    np.testing.assert_allclose(gains[PROBABILITIES <= 0.05], 1.3)
    np.testing.assert_array_equal(gains[PROBABILITIES >= 0.2], 1)
    assert (np.diff(gains) >= -1e-12).all()


@size_shape
def test_drawn_waves_follow_the_curves(model, events):
    curves = tail_curves(events, model.summary.options, n_tail=model.summary.n_tail)
    rows = model.sample(60_000, seed=1, sampling="importance", breaking_filter=False)
    waves = Waves.of(rows, model.sea)
    for name, variable in VARIABLES.items():
        values, curve = variable.measure(waves), getattr(curves, name.lower())
        for p in (1e-2, 1e-4, 1e-6):
            drawn = np.quantile(values, 1 - p, weights=rows["weight"], method="inverted_cdf")
            assert drawn == pytest.approx(curve.quantile(p), rel=0.02 if name in ("peak", "I_un") else 0.04), (name, p)


def rebuilt(model, events, **changes):
    basis = model.distribution.basis
    out = Batch.empty(len(events), trajectories=True, precision=np.float64)
    correction = replace(Correction.of_spikes(peak=99.0, peak_over_mean=99.0), **changes)
    rows = np.arange(len(events))
    basis.build(basis.features(events), out, rows, sea=events.sea, breaking_limit=None, correction=correction)
    return Waves.of(out.columns(), events.sea)


@size_shape
@pytest.mark.parametrize("factor", [0.8, 1.2])
def test_a_front_is_scaled_by_the_factor_of_its_peak(model, events, factor):
    peaks = Factors(np.array([3.0, 3.5]), np.array([1.0, factor]))
    before, after = rebuilt(model, events), rebuilt(model, events, peak=peaks, slope_factors=np.array([1.0, 1.1]))
    large = peak_speeds(before) > 3.5
    np.testing.assert_allclose(
        after.u_n, (peaks.apply(peak_speeds(before)) / peak_speeds(before))[:, None] * before.u_n
    )
    np.testing.assert_allclose(i_uns(after), i_uns(before))
    np.testing.assert_allclose(after.s[large], 1.1 * factor * before.s[large])
    np.testing.assert_allclose(after.w_dot[large], min(factor, 1) * before.w_dot[large])


@size_shape
@pytest.mark.parametrize(("variable", "point", "other"), [("contact", 0, FACE_POINT), ("face", FACE_POINT, 0)])
def test_a_faster_lower_face_leaves_the_top_and_the_crest(model, events, variable, point, other):
    factors = Factors(np.array([2.0, 3.0]), np.array([1.0, 1.2]))
    before, after = rebuilt(model, events), rebuilt(model, events, **{variable: factors})
    np.testing.assert_allclose(after.u_n[:, point], factors.apply(before.u_n[:, point]))
    kept = [other, *range(PEAK_POINT, 101)]
    np.testing.assert_allclose(after.u_n[:, kept], before.u_n[:, kept])
    np.testing.assert_allclose(after.s * before.u_n, before.s * after.u_n, atol=1e-12)
    np.testing.assert_allclose(i_uns(after), i_uns(before))


@size_shape
def test_a_slower_lower_face_never_lowers_a_peak(model, events):
    slower = Factors(np.array([2.0, 3.0]), np.array([1.0, 0.8]))
    before, after = rebuilt(model, events), rebuilt(model, events, contact=slower)
    np.testing.assert_allclose(peak_speeds(after), peak_speeds(before))
    fast = before.u_n[:, 0] > 3
    np.testing.assert_allclose(
        (after.u_n[:, 0] * before.u_n[:, 70])[fast], 0.8 * (before.u_n[:, 0] * after.u_n[:, 70])[fast]
    )


def test_factors_out_of_order_or_range_are_refused():
    with pytest.raises(ValueError, match="out of range"):
        Factors(np.array([2.0, 1.0]), np.ones(2))
    with pytest.raises(ValueError, match="shape"):
        replace(NO_CORRECTION, slope_factors=np.ones(1))
