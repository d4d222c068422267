"""Warnings about records that hold more than one sea state.

The limits are chosen margins. They must flag the ramps and the unlike runs of `test_doubtful_records_are_flagged`,
and pass `test_runs_of_one_sea_raise_no_doubt` and the fully nonlinear records.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from upcross.arrays import Floats
from upcross.warnings import Code, CodedWarning
from upcross.waves.notes import listing
from upcross.waves.records import Stretch

STILL_WATER = 0.3  # standard deviations; a Gaussian sea is further from mean water three quarters of the time
LONGEST_LULL = 2.5  # mean periods; still water for longer at the start of a run is a start-up

BLOCK_WAVES = 10  # mean periods over which the energy is nearly independent of the next
FEWEST_BLOCKS = 8  # to measure chance, or to compare the parts of a run: two for each of FEWEST_PARTS
FEWEST_PARTS = 4  # that a run is cut into
BLOCKS_A_PART = 100  # in a long run; 1,000 waves, about the three hours of a sea state
# The deviation of a block's log energy over its median change to the next. For Gaussian values that is
# 1 / (0.6745 sqrt(2)) = 1.05, and the rest is margin.
DEVIATION_PER_MEDIAN_CHANGE = 1.15
DEFAULT_CHANCE = 0.5  # that deviation where blocks are too few to measure it; as for four independent waves a block
HS_RATIO = 1.15  # the ratio of two Hs that matters: a third more energy
UNLIKELY_ERRORS = 4.5  # standard errors; a Gaussian mean departs so far once in 150,000
TINY_ENERGY = 1e-300  # m2; keeps the logarithm of still water finite


class _HsRange(NamedTuple):
    low: float  # m
    high: float  # m


def quiet_start(runs: dict[int, list[Stretch]], tz: float) -> Iterator[CodedWarning]:
    """A warning if any run begins with still water. `tz` is in s."""
    delays = {}
    for run, (first, *_) in runs.items():
        moving = np.abs(first.eta) > STILL_WATER * first.eta.std()
        delay = int(np.argmax(moving)) * first.step
        if delay > LONGEST_LULL * tz:
            delays[str(run)] = delay
    if delays:
        yield Code.not_stationary(
            f"The sea is not stationary: run {listing(list(delays))} begins with up to "
            f"{max(delays.values()):.3g} s of nearly still water. Set `skip_seconds` to drop the whole start-up."
        )


def unsteady_hs(runs: dict[int, list[Stretch]], tz: float) -> Iterator[CodedWarning]:
    """Warnings of differences in Hs that matter, and that the grouping of the waves does not explain."""
    energies = {run: _block_energies(stretches, tz) for run, stretches in runs.items()}
    chance = _chance(list(energies.values()))

    within = {}
    for run, blocks in energies.items():
        if len(blocks) >= FEWEST_BLOCKS:
            parts = np.array_split(blocks, max(FEWEST_PARTS, len(blocks) // BLOCKS_A_PART))
            found = _differing_hs(parts, chance)
            if found is not None:
                within[str(run)] = found
    if within:
        widest = max(within.values(), key=lambda hs: hs.high / hs.low)
        yield Code.not_stationary(
            f"The sea is not stationary: within run {listing(list(within))}, Hs moves as far "
            f"as from {widest.low:.3g} to {widest.high:.3g} m. The model assumes one sea state: give a steadier part."
        )

    between = _differing_hs(list(energies.values()), chance)
    if between is not None:
        yield Code.not_stationary(
            f"The runs differ in Hs, from {between.low:.3g} to {between.high:.3g} m, which is more than chance. "
            "The model assumes one stationary sea state: give only the runs of one."
        )


def _block_energies(stretches: list[Stretch], tz: float) -> Floats:
    """The variance (m2) of the elevation in each block of a run, shape (blocks,). A short run is one block."""
    eta = np.concatenate([part.eta for part in stretches])
    size = max(round(BLOCK_WAVES * tz / stretches[0].step), 1)
    size = min(size, len(eta))
    blocks = eta[: len(eta) // size * size].reshape(-1, size)
    return np.asarray(np.square(blocks, dtype=np.float64).mean(axis=1))


def _chance(energies: Sequence[Floats]) -> float:
    """The standard deviation of a block's log energy in a steady sea, from the blocks of each run."""
    # From one block to the next the sea state is the same, so those changes measure chance alone.
    changes = np.concatenate([np.diff(np.log(blocks + TINY_ENERGY)) for blocks in energies])
    if len(changes) < FEWEST_BLOCKS:
        return DEFAULT_CHANCE
    return DEVIATION_PER_MEDIAN_CHANGE * float(np.median(np.abs(changes)))


def _differing_hs(parts: Sequence[Floats], chance: float) -> _HsRange | None:
    """The range of Hs over `parts`, each the energies of its blocks, if it both matters and is beyond chance."""
    counts = [len(part) for part in parts]
    means = np.array([part.mean() for part in parts]) + TINY_ENERGY
    standard_errors = chance / np.sqrt(counts)
    departures = np.abs(np.log(means / np.average(means, weights=counts)))
    hs = _HsRange(low=4 * np.sqrt(means.min()), high=4 * np.sqrt(means.max()))
    matters = hs.high > HS_RATIO * hs.low
    beyond_chance = (departures > UNLIKELY_ERRORS * standard_errors).any()
    return hs if matters and beyond_chance else None
