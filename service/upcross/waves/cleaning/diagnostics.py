"""Warnings about records that can be read, but may mislead a model."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from upcross.waves.cleaning.stationarity import _energies, _quiet_start, _unsteady
from upcross.waves.events.entries import differentiate
from upcross.waves.records import Stretch

COARSE = 16  # samples a mean period


def diagnose(stretches: Sequence[Stretch], tz: float) -> Iterator[str]:
    """Warnings on the sampling and the steadiness of centred stretches."""
    step = max(part.step for part in stretches)
    if tz / step < COARSE:
        yield (
            f"The sampling is coarse: {tz / step:.1f} samples a mean wave period, where {COARSE} or more are "
            "needed to resolve steep fronts. Peak velocities and slopes will be too low."
        )
    runs: dict[int, list[Stretch]] = defaultdict(list)
    for part in stretches:
        runs[part.run].append(part)
    waves = sum(part.duration for part in stretches) / tz
    if len(stretches) > len(runs) and waves < 10 * len(stretches):
        yield (
            f"The stretches between gaps hold {waves / len(stretches):.1f} waves on average. Entries that a "
            "gap cuts are lost, so long entries and the event rate are understated."
        )
    yield from _quiet_start(runs, tz)
    yield from _unsteady({run: _energies(parts, tz) for run, parts in runs.items()})
    yield from _repeated(runs)
    second, third = (sum(np.power(p.eta, n, dtype=np.float64).sum() for p in stretches) for n in (2, 3))
    skewness = third / second**1.5 * math.sqrt(sum(len(part.eta) for part in stretches))
    if skewness < -0.03 - 2 / math.sqrt(waves):
        yield (
            f"The troughs are deeper than the crests are high (skewness {skewness:.2f}), which is the reverse "
            "of water waves. If the record is a distance down to the surface, change its sign."
        )


def check_given(stretches: Sequence[Stretch], name: str, slowness: float) -> Iterator[str]:
    """Compare a given `s` or `w_dot` with what linear waves of that `slowness` (s/m) would have."""
    products = np.zeros((2, 2))
    for part in sorted(stretches, key=lambda part: -len(part.eta))[:16]:
        rise = differentiate(part.eta[:100_000], part.step)
        expected = rise * slowness if name == "s" else differentiate(rise, part.step)
        pair = np.stack([getattr(part, name)[:100_000], expected])[:, 6:-6]
        products += pair @ pair.T
    (given, both), (_, linear) = products
    agreement = both / math.sqrt(given * linear) if given * linear > 0 else 0.0
    what = "slope" if name == "s" else "acceleration `w_dot`"
    if agreement < -0.3:
        rule = (
            "`s` is -d(eta)/dx for waves that travel towards +x, so it is positive while the surface rises. "
            "Name the column `eta_x` if it holds d(eta)/dx"
            if name == "s"
            else "It is positive upward, and so negative at a crest. Change its sign"
        )
        yield f"The {what} seems to have the wrong sign. {rule}."
    elif agreement < 0.3:
        yield f"The {what} hardly follows the elevation (correlation {agreement:.2f}). Check the columns."
    elif not 0.3 < (ratio := given / both) < 3.5:
        yield (
            f"The {what} is {ratio:.3g} times what the elevation implies. "
            "Check the units of both, the time step and `depth`."
        )


def _repeated(runs: dict[int, list[Stretch]]) -> Iterator[str]:
    if copies := len(runs) - len({parts[0].eta[:4096].tobytes() for parts in runs.values()}):
        yield (
            f"Found a copy of another run in {copies} of the runs. Copies add no information, "
            "and make the model look surer than it is: give each run once."
        )
