"""What a user should know of a model whose tails were corrected."""

import math
from collections.abc import Iterator

import numpy as np

from upcross.arrays import Floats
from upcross.model.tails.curves import TailCurves
from upcross.model.tails.priors import LIMITED, MOST_STEEPNESS, dependence_of, looks_second_order
from upcross.model.tails.variables import i_uns, peak_speeds
from upcross.options import Theory
from upcross.warnings import HIGH, LOW, UNKNOWN, Code, CodedWarning, gravest_first
from upcross.waves.events.events import Events

_MOST_TESTED = 50  # of the largest values, in the test of a tail
_MISFIT = 3  # standard errors
_STEEPENING_FROM = 0.22  # of the peak u_n over the phase speed, where a real sea parts from one of second order
_VERY_SHALLOW = 0.66  # a shallowness, at kd = 0.67 for Tz. From there single waves break away and grow
_RARE = 1e-5
_FELT = 0.9  # of the limit of fronts, where breaking has taken about a third off the slope


def tail_warnings(events: Events, curves: TailCurves) -> Iterator[CodedWarning]:
    water = curves.water
    sea = events.sea
    if sea.depth is None and sea.kinematics == "estimated":
        yield Code.no_depth(
            "No `depth` was given, so the tail assumes deep water. Steep waves in shallow water would then have rare "
            "loads that are too low, by a fifth or more. Set `depth`, and train again."
        )
    elif sea.depth is None:
        assumed = "deep water" if math.isinf(water.depth) else f"a depth of about {water.depth:.3g} m"
        yield Code.no_depth(
            f"No `depth` was given, so the tail assumes {assumed}, from how fast the steepest fronts travel. That "
            "can move rare loads by about 10%, and by more if the slopes are not right. Set `depth`, and train again.",
            bias=UNKNOWN,
        )
    if sea.level > 0:
        yield Code.raised_level(
            "Above mean water, the tail leans on linear theory for how fast a wave passes the body. In steep, "
            "shallow seas that put uncommon loads up to a sixth too high. A model with no `level` answers for any "
            "`height`, and has all the waves to learn from."
        )
    if water.shallowness > _VERY_SHALLOW or water.steepness(sea.hs) > MOST_STEEPNESS:
        yield Code.very_shallow(
            "The water is very shallow for these waves, or they are steeper than any that the tail was learnt from. "
            "Rare loads may be too low, by more than their intervals say: in such water they were by up to 30%.",
            "Check them against longer records.",
        )
    rare_front = curves.peak.quantile(_RARE) / water.phase_speed
    if max(curve.posterior.probability_of(LIMITED) for curve in (curves.peak, curves.i_un)) > 0.5:
        yield Code.tail_ends_early(
            "The largest waves stop growing sooner than breaking explains, so the tail ends near them. If a probe "
            "was overtopped or a wavemaker was at its limit, rare design values are too low."
        )
    elif events.theory != Theory.second_order and rare_front > _FELT * curves.peak.posterior.limit:
        yield Code.tail_assumes_breaking(
            "The rarest fronts break, at a limit that comes from numerical solvers. Real fronts may grow steeper "
            "first, and rare loads would then be too low.",
            "A version with no breaking limit shows by how much.",
        )
    steepens = rare_front > _STEEPENING_FROM
    if steepens and events.theory is None and not _is_filtered(events) and looks_second_order(curves.peak.posterior):
        yield Code.tail_assumes_steepening(
            "The tail expects large fronts to steepen, as in a real sea, and these events do not show that they do. "
            "If they are from linear or second-order theory, rare loads are 10 to 15% above that theory's.",
            "The `reference` method expects nothing.",
        )
    yield from misfit_warning("the peak of u_n", curves.peak.rarity(np.sort(peak_speeds(events))), events)
    yield from misfit_warning("I_un", curves.i_un.rarity(np.sort(i_uns(events))), events)


def _is_filtered(events: Events) -> bool:
    return any(warning.has(Code.filtered_records) for warning in gravest_first(events.warnings))


def misfit_warning(name: str, rarities: Floats, events: Events) -> Iterator[CodedWarning]:
    """`rarities`, shape (n,), are those of all the events under a fitted tail, in rising order.

    If the tail is right, the largest exceed the next one by standard exponential amounts. Where stations share
    their wave groups, those amounts are worth fewer than their count.
    """
    count = min(_MOST_TESTED, len(rarities) // 20)
    mean_excess = max(float(np.mean(rarities[-count:] - rarities[-count - 1])), 1e-3)
    if mean_excess < 1 and _is_filtered(events):
        return  # the filter has cut the largest short, and the dataset says that its loads are too low
    if abs(np.log(mean_excess)) * np.sqrt(count / dependence_of(events.theory)) > _MISFIT:
        errs = "high, as where depth or breaking limits the waves" if mean_excess < 1 else "low"
        yield Code.tail_misfit(
            f"The {count} most extreme values of {name} spread {mean_excess:.2f} times as far as "
            f"the fitted tail expects, so rare design values may be too {errs}.",
            "Compare with the other method, or lower n_tail.",
            bias=LOW if mean_excess > 1 else HIGH,
        )
