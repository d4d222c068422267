from dataclasses import replace

import numpy as np
import pytest

from upcross.model.batch import Batch
from upcross.model.fitting.tail_matching import tail_curves
from upcross.model.tails.correction import NO_CORRECTION, Factors
from upcross.model.tails.curves import PROBABILITIES, i_uns, peak_speeds
from upcross.waves.responses import Waves

size_shape = pytest.mark.parametrize("model", ["size-shape"], indirect=True)


def test_factors_map_rare_quantiles_and_leave_common_ones():
    drawn = np.sqrt(-np.log(PROBABILITIES))
    factors = Factors.between(drawn, 1.3 * drawn, p=PROBABILITIES, tail_share=0.05)
    gains = factors.apply(drawn) / drawn
    np.testing.assert_allclose(gains[PROBABILITIES <= 0.05], 1.3)
    np.testing.assert_array_equal(gains[PROBABILITIES >= 0.2], 1)
    assert (np.diff(gains) >= -1e-12).all()


@size_shape
def test_drawn_peaks_and_crests_follow_the_curves(model, events):
    curves = tail_curves(events, model.summary.options, n_tail=model.summary.n_tail)
    rows = model.sample(60_000, seed=1, sampling="importance", breaking_filter=False)
    waves = Waves.of(rows, model.sea)
    for values, curve in ((peak_speeds(waves), curves.peak), (i_uns(waves), curves.i_un)):
        for p in (1e-2, 1e-4, 1e-6):
            drawn = np.quantile(values, 1 - p, weights=rows["weight"], method="inverted_cdf")
            assert drawn == pytest.approx(curve.quantile(p), rel=0.02)


@size_shape
@pytest.mark.parametrize("factor", [0.8, 1.2])
def test_a_faster_front_grows_more_peaked_and_a_slower_one_keeps_its_shape(model, events, factor):
    basis = model.distribution.basis
    features = basis.features(events)

    def built(correction):
        out = Batch.empty(len(events), trajectories=True, precision=np.float64)
        basis.build(features, out, np.arange(len(events)), sea=events.sea, breaking_limit=None, correction=correction)
        return Waves.of(out.columns(), events.sea)

    before = built(NO_CORRECTION)
    peaks = Factors(np.array([3.0, 3.5]), np.array([1.0, factor]))
    after = built(
        replace(NO_CORRECTION, spike_limits=np.array([99.0, 99.0]), peak=peaks, slope_factors=np.array([1.0, 1.1]))
    )
    common = peak_speeds(before) < 3
    large = peak_speeds(before) > 3.5
    np.testing.assert_allclose(after.u_n[common], before.u_n[common], rtol=1e-12)
    np.testing.assert_allclose(peak_speeds(after), peaks.apply(peak_speeds(before)))
    np.testing.assert_allclose(i_uns(after), i_uns(before))
    np.testing.assert_allclose((after.s * before.u_n)[large], 1.1 * (before.s * after.u_n)[large], atol=1e-12)
    np.testing.assert_allclose(after.w_dot[large], min(factor, 1) * before.w_dot[large])
    peaking = ((peak_speeds(after) * after.t_we) / (peak_speeds(before) * before.t_we))[large]
    assert (peaking > 1.03).all() if factor > 1 else np.allclose(peaking, 1)


def test_factors_out_of_order_or_range_are_refused():
    with pytest.raises(ValueError, match="out of range"):
        Factors(np.array([2.0, 1.0]), np.ones(2))
    with pytest.raises(ValueError, match="shape"):
        replace(NO_CORRECTION, slope_factors=np.ones(1))
