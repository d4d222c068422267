"""How wrong a model's quantiles may be, from the doubt about its sea's tail and its distance from that tail."""

import numpy as np

from upcross.design.doubt import Doubt
from upcross.model.fitting.tail_matching import unfiltered_curve
from upcross.model.sampling.weighted_draws import WeightedDraws
from upcross.model.tails.curves import PROBABILITIES, TailCurves
from upcross.model.tails.priors import dependence_of

# docs/accuracy.md has how often the intervals hold the truth with these.
# The deviation of the log of a common response for the form of the model, and for the shapes that it learnt from
# n events, over the root of n. Both grow by as much again for each factor of e in rarity past the bulk.
_FORM_DEVIATION = 0.018
_SHAPES_DEVIATION = 1.5
_BULK_UNTIL = 0.05
_OFFSET_DOUBT = 0.5  # where a model's peaks are off, so are its shapes: this much of the offset, in a response


def doubt_of(draws: WeightedDraws, curves: TailCurves, *, n_events: int) -> Doubt:
    """From a model's draws that have `peak`, which is the leading variable, and `I_un`, which is nearly the crest."""
    leading = np.log(unfiltered_curve(draws, "peak").quantile(PROBABILITIES))
    offsets = np.log(curves.peak.values) - leading
    like_records = n_events / dependence_of(curves.theory)  # which the widths were set on
    past_bulk = np.maximum(np.log(np.log(PROBABILITIES) / np.log(_BULK_UNTIL)), 0)
    form = np.hypot(_FORM_DEVIATION, _SHAPES_DEVIATION / np.sqrt(like_records)) * (1 + past_bulk)
    crest_offsets = np.log(curves.i_un.values / unfiltered_curve(draws, "I_un").quantile(PROBABILITIES))
    return Doubt(
        probabilities=PROBABILITIES,
        leading=leading,
        offsets=offsets,
        deviations=curves.peak.deviations,
        residuals=np.hypot(form, _OFFSET_DOUBT * offsets),
        crest_offsets=crest_offsets,
        crest_deviations=curves.i_un.deviations,
    )
