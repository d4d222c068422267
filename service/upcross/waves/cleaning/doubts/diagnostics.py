"""Warnings about records that can be read, but may mislead a model.

The limits are chosen margins. They must flag the records of `test_doubtful_records_are_flagged`, and pass the
fully nonlinear ones of `test_every_true_steep_wave_is_kept`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from upcross.arrays import Floats
from upcross.warnings import CRITICAL, LOW, Code, CodedWarning
from upcross.waves.cleaning.doubts.stationarity import quiet_start, unsteady_hs
from upcross.waves.events.entries import STENCIL_REACH, differentiate
from upcross.waves.records import Stretch
from upcross.waves.signals import skewness_of, spans

FEWEST_SAMPLES_A_WAVE = 16  # four to an entry; docs/cleaning.md has the errors that were measured at 10
FEWEST_WAVES_A_STRETCH = 10  # on average; each gap costs up to an entry, so up to a tenth of them here
# Water waves have a skewness of zero or more. A record is upside down below -(margin + chance / sqrt(waves)).
SKEWNESS_MARGIN = 0.03
SKEWNESS_CHANCE = 2

# A given slope or acceleration, beside that of linear waves
WEAK_CORRELATION = 0.3  # between a true column's, near 1, and an unrelated one's, near 0
# The ratio of their sizes, which nonlinear waves and a broad spectrum move somewhat. These lie well inside the
# nearest mistakes of unit: g for m/s2 (0.1) and degrees for a slope (57).
SMALLEST_RATIO = 0.3
LARGEST_RATIO = 3.5
COMPARED_STRETCHES = 16  # with COMPARED_SAMPLES, a bound on the work
COMPARED_SAMPLES = 100_000
ONE_SIDED_SAMPLES = 2 * STENCIL_REACH  # at each end, where a second derivative feels the one-sided differences


def diagnose(stretches: Sequence[Stretch], tz: float) -> Iterator[CodedWarning]:
    """Warnings on the sampling and the steadiness of centred stretches, whose mean period is `tz` (s)."""
    runs: dict[int, list[Stretch]] = defaultdict(list)
    for part in stretches:
        runs[part.run].append(part)
    waves = sum(part.duration for part in stretches) / tz
    yield from _coarse_sampling(stretches, tz)
    bridges = sum(len(spans(part.bridged)) for part in stretches if part.bridged is not None)
    yield from _short_stretches(stretches=len(stretches) + bridges, runs=len(runs), waves=waves)
    yield from quiet_start(runs, tz)
    yield from unsteady_hs(runs, tz)
    yield from _upside_down(stretches, waves)


def check_given(stretches: Sequence[Stretch], name: str, slowness: float) -> Iterator[CodedWarning]:
    """Compare a given `s` or `w_dot` with what linear waves of that `slowness` (s/m) would have."""
    if name == "s":
        what = "slope"
        sign_rule = (
            "`s` is -d(eta)/dx for waves that travel towards +x, so it is positive while the surface rises. "
            "Name the column `eta_x` if it holds d(eta)/dx"
        )
    else:
        what = "acceleration `w_dot`"
        sign_rule = "It is positive upward, and so negative at a crest. Change its sign"

    (given_squared, given_times_linear), (_, linear_squared) = _products_with_linear(stretches, name, slowness)
    scale = given_squared * linear_squared
    correlation = given_times_linear / math.sqrt(scale) if scale > 0 else 0.0
    if correlation < -WEAK_CORRELATION:
        yield Code.inconsistent_kinematics(f"The {what} seems to have the wrong sign. {sign_rule}.", severity=CRITICAL)
    elif correlation < WEAK_CORRELATION:
        yield Code.inconsistent_kinematics(
            f"The {what} hardly follows the elevation (correlation {correlation:.2f}). Check the columns."
        )
    else:
        ratio = given_squared / given_times_linear
        if not SMALLEST_RATIO < ratio < LARGEST_RATIO:
            yield Code.inconsistent_kinematics(
                f"The {what} is {ratio:.3g} times what the elevation implies. "
                "Check the units of both, the time step and `depth`."
            )


def _products_with_linear(stretches: Sequence[Stretch], name: str, slowness: float) -> Floats:
    """The sums of products, shape (2, 2), of the given series and then the linear one."""
    products = np.zeros((2, 2))
    for part in sorted(stretches, key=lambda part: -len(part.eta))[:COMPARED_STRETCHES]:
        eta_t = differentiate(part.eta[:COMPARED_SAMPLES], part.step)
        linear = eta_t * slowness if name == "s" else differentiate(eta_t, part.step)
        given = getattr(part, name)[:COMPARED_SAMPLES]
        pair = np.stack([given, linear])[:, ONE_SIDED_SAMPLES:-ONE_SIDED_SAMPLES]
        products += pair @ pair.T
    return products


def _coarse_sampling(stretches: Sequence[Stretch], tz: float) -> Iterator[CodedWarning]:
    samples_a_wave = tz / max(part.step for part in stretches)
    if samples_a_wave < FEWEST_SAMPLES_A_WAVE:
        yield Code.coarse_records(
            f"The sampling is coarse: {samples_a_wave:.1f} samples a mean wave period, where {FEWEST_SAMPLES_A_WAVE} "
            "or more are needed to resolve steep fronts. Peak velocities and slopes will be too low."
        )


def _short_stretches(*, stretches: int, runs: int, waves: float) -> Iterator[CodedWarning]:
    has_gaps = stretches > runs
    if has_gaps and waves < FEWEST_WAVES_A_STRETCH * stretches:
        yield Code.coarse_records(
            f"The stretches between gaps hold {waves / stretches:.1f} waves on average. Entries that a "
            "gap cuts are lost, so long entries are too few, and the event rate may be too low."
        )


def _upside_down(stretches: Sequence[Stretch], waves: float) -> Iterator[CodedWarning]:
    skewness = skewness_of([part.eta for part in stretches])
    if skewness < -SKEWNESS_MARGIN - SKEWNESS_CHANCE / math.sqrt(waves):
        yield Code.implausible_records(
            f"The troughs are deeper than the crests are high (skewness {skewness:.2f}), which is the reverse "
            "of water waves. If the record is a distance down to the surface, change its sign.",
            bias=LOW,
        )
