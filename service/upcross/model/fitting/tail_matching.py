"""Put a model's rare waves on the tails that its sea should have."""

from dataclasses import replace
from typing import Final

import numpy as np

from upcross.design.exceedance import ExceedanceCurve
from upcross.model.basis import mean_speeds
from upcross.model.distribution import WaveDistribution
from upcross.model.methods import METHODS
from upcross.model.options import FitOptions
from upcross.model.sampling.weighted_draws import MATCHING_STREAM, Blocks, WeightedDraws
from upcross.model.tails.correction import Correction, Factors
from upcross.model.tails.curves import TailCurve, TailCurves, TailData, i_uns, peak_speeds
from upcross.waves.events.events import Events
from upcross.waves.responses import Response

_BLOCKS = Blocks(bulk=2, tail=6)  # the rare peaks to about 0.4%
# Exceedance probabilities, close enough to part the peaks that cutting their spikes has brought together.
_MATCHED_AT = np.r_[0.999, 0.9, 0.7, 0.5, np.exp(-np.geomspace(1.0, 18.5, 100))]
_SPIKES_FROM_RANK = 3  # the data say little of shapes past their third largest peak
_USUAL_PEAKEDNESS = 0.95  # a quantile

# The slope is the tangent of a front's angle where u_n goes as its sine, and the fastest fronts are of shorter
# waves. Drawn shapes hold that only where the data are dense. Past this probability the slope therefore gains this
# power of the peak, which is about what it lacked on the seas of docs/accuracy.md.
_DENSE_UNTIL = 0.01
_DEEP_SLOPE_GAIN = 0.02
_SHOALING_SLOPE_GAIN = 0.24  # what the shallowest water adds

PEAK: Final = {"peak": Response.unlisted(peak_speeds, unit="m/s")}
I_UN: Final = {"I_un": Response.unlisted(i_uns, unit="m")}


def tail_curves(
    events: Events, options: FitOptions, *, n_tail: int, generator: np.random.Generator | None = None
) -> TailCurves:
    return TailCurves.fit(
        TailData.of(events),
        n_tail=n_tail,
        breaking_limit=options.breaking_limit_for(events),
        constants=METHODS[options.method].tail_constants,
        generator=generator,
    )


def corrected(
    distribution: WaveDistribution, events: Events, curves: TailCurves, *, n_tail: int, seed: int, threads: int | None
) -> WaveDistribution:
    """The distribution whose peaks and crests follow the curves, as far down as the `n_tail` largest events'."""
    spikes = _spike_correction(events, curves, n_tail=n_tail)
    draws = WeightedDraws.run(
        replace(distribution, correction=spikes),
        _BLOCKS,
        seed=seed,
        stream=MATCHING_STREAM,
        threads=threads,
        responses=PEAK | I_UN,
    )
    tail_share = n_tail / len(events)
    peak = _factors(unfiltered_curve(draws, "peak"), curves.peak, tail_share=tail_share)
    i_un = _factors(unfiltered_curve(draws, "I_un"), curves.i_un, tail_share=tail_share)
    past_dense = np.maximum(peak.apply(peak.values) / curves.peak.quantile(_DENSE_UNTIL), 1)
    gain = _DEEP_SLOPE_GAIN + _SHOALING_SLOPE_GAIN * curves.physics.water.shallowness
    return replace(distribution, correction=replace(spikes, peak=peak, slope_factors=past_dense**gain, i_un=i_un))


def _spike_correction(events: Events, curves: TailCurves, *, n_tail: int) -> Correction:
    """Past the data, a drawn front may be no more peaked than nearly all of the largest events are.

    Now and then a large wave draws the spike of a ripple. In the far tail such waves would outrun all the others,
    and matching the peaks would then slow the true large waves down.
    """
    sizes = mean_speeds(events)
    large = np.argsort(sizes)[-n_tail:]
    return Correction.of_spikes(
        peak=curves.peak.quantile(_SPIKES_FROM_RANK / len(events)),
        peak_over_mean=float(np.quantile(peak_speeds(events)[large] / sizes[large], _USUAL_PEAKEDNESS)),
    )


def _factors(drawn: ExceedanceCurve, wanted: TailCurve, *, tail_share: float) -> Factors:
    values = np.array([wanted.quantile(p) for p in _MATCHED_AT])
    return Factors.between(drawn.quantile(_MATCHED_AT), values, p=_MATCHED_AT, tail_share=tail_share)


def unfiltered_curve(draws: WeightedDraws, name: str) -> ExceedanceCurve:
    """With the breaking filter off, so that a correction never gives back what the filter is to take."""
    return draws.exceedance_curve(name, breaking_filter=False)
