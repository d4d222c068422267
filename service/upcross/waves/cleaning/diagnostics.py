"""Warnings about records that can be read, but may mislead a model."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from upcross.arrays import Floats
from upcross.waves.events.entries import differentiate
from upcross.waves.notes import listing
from upcross.waves.records import Stretch

COARSE = 16  # samples a mean period
BLOCK = 10  # mean periods over which the energy is nearly independent of the next
DIFFERENT = 1.15  # the ratio of two Hs that matters
UNLIKELY = 4.5  # standard errors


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


def _quiet_start(runs: dict[int, list[Stretch]], tz: float) -> Iterator[str]:
    delays = {}
    for run, (first, *_) in runs.items():
        waves = np.abs(first.eta) > 0.3 * first.eta.std()
        if (delay := int(np.argmax(waves)) * first.step) > 2.5 * tz:
            delays[str(run)] = delay
    if delays:
        yield (
            f"The sea is not stationary: run {listing(list(delays))} begins with up to "
            f"{max(delays.values()):.3g} s of nearly still water. Set `skip_seconds` to drop the whole start-up."
        )


def _energies(parts: list[Stretch], tz: float) -> Floats:
    """The variance of the elevation in each block of a run."""
    eta = np.concatenate([part.eta for part in parts])
    size = max(round(BLOCK * tz / parts[0].step), 1)
    blocks = eta[: len(eta) // size * size].reshape(-1, size) if len(eta) >= size else eta[None]
    return np.asarray(np.square(blocks, dtype=np.float64).mean(axis=1))


def _unsteady(energies: dict[int, Floats]) -> Iterator[str]:
    """Differences in Hs that matter, and that the grouping of the waves does not explain."""
    # From one block to the next the sea state is the same, so those changes measure chance alone.
    changes = np.concatenate([np.diff(np.log(values + 1e-300)) for values in energies.values()])
    chance = 1.15 * float(np.median(np.abs(changes))) if len(changes) >= 8 else 0.5

    def differ(parts: Sequence[Floats]) -> tuple[float, float] | None:
        means = np.array([part.mean() for part in parts]) + 1e-300
        errors = chance / np.sqrt([len(part) for part in parts])
        departures = np.abs(np.log(means / np.average(means, weights=[len(part) for part in parts])))
        low, high = 4 * np.sqrt([means.min(), means.max()])
        return (low, high) if high > DIFFERENT * low and (departures > UNLIKELY * errors).any() else None

    within = {
        run: found
        for run, values in energies.items()
        if len(values) >= 8 and (found := differ(np.array_split(values, max(4, len(values) // 100))))
    }
    if within:
        low, high = max(within.values(), key=lambda pair: pair[1] / pair[0])
        yield (
            f"The sea is not stationary: within run {listing([str(run) for run in within])}, Hs moves as far "
            f"as from {low:.3g} to {high:.3g} m. The model assumes one sea state: give a steadier part."
        )
    if len(energies) > 1 and (found := differ(list(energies.values()))):
        yield (
            f"The runs differ in Hs, from {found[0]:.3g} to {found[1]:.3g} m, which is more than chance. "
            "The model assumes one stationary sea state: give only the runs of one."
        )


def _repeated(runs: dict[int, list[Stretch]]) -> Iterator[str]:
    if copies := len(runs) - len({parts[0].eta[:4096].tobytes() for parts in runs.values()}):
        yield (
            f"Found a copy of another run in {copies} of the runs. Copies add no information, "
            "and make the model look surer than it is: give each run once."
        )
