"""Putting a model's rare waves on the tails that its sea should have, and the uncertainty that remains."""

from dataclasses import replace

import numpy as np

from upcross.arrays import Floats
from upcross.events.events import Events
from upcross.events.responses import PROXIES, Response
from upcross.hazard.exceedance import ExceedanceCurve
from upcross.hazard.uncertainty import Uncertainty
from upcross.model.basis import mean_speeds
from upcross.model.distribution import WaveDistribution
from upcross.model.options import FitOptions
from upcross.model.tail_correction import Correction, Factors
from upcross.model.tail_curves import PROBABILITIES, VARIABLES, TailCurve, TailCurves, peak_speeds, roots_of_kx_max
from upcross.model.tail_priors import dependence_of
from upcross.sampling.weighted_draws import MATCHING_STREAM, Blocks, WeightedDraws

# Put a model's rare waves on the tails that its sea should have.


_BLOCKS = Blocks(bulk=2, tail=6)  # the rare peaks to about 0.4%
# Exceedance probabilities, close enough to part the peaks that cutting their spikes has brought together.
_MATCHED_AT = np.r_[0.999, 0.9, 0.7, 0.5, np.exp(-np.geomspace(1.0, 18.5, 100))]
_SPIKES_FROM_RANK = 3  # the data say little of shapes past their third largest peak
_USUAL_PEAKEDNESS = 0.95  # a quantile
# Far out a slope's factor is the ratio of two extrapolations, so it is bounded. A steeper front has a higher crest too.
_SLOPE_FACTORS = (0.7, 1.1)
_STEEPEST_SINE = 0.9  # a front that is nearly upright gains no load


def measures(*names: str) -> dict[str, Response]:
    """Those tail variables, as responses of a draw."""
    return {name: Response.unlisted(VARIABLES[name].measure, unit=VARIABLES[name].unit) for name in names}


def tail_curves(
    events: Events, options: FitOptions, *, n_tail: int, generator: np.random.Generator | None = None
) -> TailCurves:
    return TailCurves.fit(events, n_tail=n_tail, breaks=options.breaking_limit is not None, generator=generator)


def corrected(
    distribution: WaveDistribution, events: Events, curves: TailCurves, *, n_tail: int, seed: int, threads: int | None
) -> WaveDistribution:
    """The distribution whose tail variables follow the curves, as far down as the `n_tail` largest events'.

    The peak and the crest come first. The others are then matched on the waves that those have made.
    """

    def drawn(correction: Correction, *names: str) -> list[Floats]:
        draws = WeightedDraws.run(
            replace(distribution, correction=correction),
            _BLOCKS,
            seed=seed,
            stream=MATCHING_STREAM,
            threads=threads,
            responses=measures(*(name for name in names if name not in PROXIES)),
        )
        return [unfiltered_curve(draws, name).quantile(_MATCHED_AT) for name in names]

    def factors(quantiles: Floats, curve: TailCurve, *, under: TailCurve | None = None) -> Factors:
        wanted = np.minimum(curve.quantiles(_MATCHED_AT), (under or curve).quantiles(_MATCHED_AT))
        return Factors.between(quantiles, wanted, p=_MATCHED_AT, tail_share=n_tail / len(events))

    correction = _spike_correction(events, curves, n_tail=n_tail)
    peaks, i_uns = drawn(correction, "peak", "I_un")
    peak = factors(peaks, curves.peak)
    ones = np.ones_like(peak.factors)
    correction = replace(correction, peak=peak, slope_factors=ones, i_un=factors(i_uns, curves.i_un))
    if curves.horizontal and curves.contact and curves.face:
        kx_max, contacts, faces = drawn(correction, "Kx_max", "contact", "face")
        roots = roots_of_kx_max(kx_max, events.sea)
        as_rare = np.interp(peak.values, peaks, roots)  # the fastest fronts have the largest horizontal loads
        wanted = factors(roots, curves.horizontal).apply(as_rare)
        correction = replace(
            correction,
            slope_factors=_slope_factors(as_rare**3, wanted**3, peaks=peak.apply(peak.values)),
            contact=factors(contacts, curves.contact, under=curves.peak),
            face=factors(faces, curves.face, under=curves.peak),
        )
    return replace(distribution, correction=correction)


def _slope_factors(drawn: Floats, wanted: Floats, *, peaks: Floats) -> Floats:
    """Those that take u_n^2 sin(angle) from `drawn` to `wanted`, in fronts whose u_n keeps its `peaks`."""
    before, after = (np.tan(np.arcsin(np.minimum(loads / peaks**2, _STEEPEST_SINE))) for loads in (drawn, wanted))
    return np.append(1.0, np.clip(after / before, *_SLOPE_FACTORS)[1:])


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


def unfiltered_curve(draws: WeightedDraws, name: str) -> ExceedanceCurve:
    """With the breaking filter off, so that a correction never gives back what the filter is to take."""
    return draws.exceedance_curve(name, breaking_filter=False)


# How wrong a model's quantiles may be, from the uncertainty about its sea's tail and its distance from that tail.


# docs/accuracy.md has how often the intervals hold the truth with these.
# The deviation of the log of a common response for the form of the model, and for the shapes that it learnt from
# n events, over the root of n. Both grow by as much again for each factor of e in the cumulative hazard past the bulk.
_FORM_DEVIATION = 0.018
_SHAPES_DEVIATION = 1.5
_BULK_UNTIL = 0.05
_OFFSET_UNCERTAINTY = 0.5  # where a model's peaks are off, so are its shapes: this much of the offset, in a response


def uncertainty_of(draws: WeightedDraws, curves: TailCurves, *, n_events: int) -> Uncertainty:
    """From a model's draws that have `peak`, which is the leading variable, and `I_un`, which is nearly the crest."""
    leading = np.log(unfiltered_curve(draws, "peak").quantile(PROBABILITIES))
    offsets = np.log(curves.peak.values) - leading
    like_records = n_events / dependence_of(curves.theory)  # which the widths were set on
    past_bulk = np.maximum(np.log(np.log(PROBABILITIES) / np.log(_BULK_UNTIL)), 0)
    form = np.hypot(_FORM_DEVIATION, _SHAPES_DEVIATION / np.sqrt(like_records)) * (1 + past_bulk)
    crest_offsets = np.log(curves.i_un.values / unfiltered_curve(draws, "I_un").quantile(PROBABILITIES))
    return Uncertainty(
        probabilities=PROBABILITIES,
        leading=leading,
        offsets=offsets,
        deviations=curves.peak.deviations,
        residuals=np.hypot(form, _OFFSET_UNCERTAINTY * offsets),
        crest_offsets=crest_offsets,
        crest_deviations=curves.i_un.deviations,
    )
