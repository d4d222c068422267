"""Warnings about records that hold more than one sea state."""

from collections.abc import Iterator, Sequence

import numpy as np

from upcross.arrays import Floats
from upcross.waves.notes import listing
from upcross.waves.records import Stretch

BLOCK = 10  # mean periods over which the energy is nearly independent of the next
DIFFERENT = 1.15  # the ratio of two Hs that matters
UNLIKELY = 4.5  # standard errors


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
