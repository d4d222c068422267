"""Each run as it was recorded, beside the surface that was used."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from upcross.arrays import Singles
from upcross.waves.recorded import Fate, Recorded
from upcross.waves.records import Records, Stretch


@dataclass(frozen=True, eq=False)
class Trace:
    recorded: Recorded  # with the samples that were trimmed among its fates
    used: Singles  # m about mean water, under each recorded sample; NaN outside the stretches


def as_recorded(records: Records) -> tuple[Recorded, ...]:
    """Records that were never cleaned, such as a built-in sea's, are their own."""
    return records.recorded or tuple(_untouched(stretch) for stretch in records.stretches)


def traces_of(records: Records) -> Iterator[Trace]:
    """One at a time, to spare memory."""
    if not records.recorded:
        for recorded in as_recorded(records):
            yield Trace(recorded, recorded.eta)
        return

    stretches = defaultdict(list)
    for stretch in records.stretches:
        stretches[stretch.run].append(stretch)
    for recorded in records.recorded:
        used = np.full(len(recorded.eta), np.nan, np.float32)
        for stretch in stretches[recorded.run]:
            first = recorded.index(stretch.start)
            used[first : first + len(stretch.eta)] = stretch.eta
        fates = recorded.fates.copy()
        fates[np.isnan(used) & (fates == Fate.KEPT)] = Fate.EDGE
        yield Trace(replace(recorded, fates=fates), used)


def _untouched(stretch: Stretch) -> Recorded:
    return Recorded(
        run=stretch.run,
        file="",
        step=stretch.step,
        firsts=np.zeros(1, np.int64),
        starts=np.array([stretch.start]),
        eta=stretch.eta,
        fates=np.zeros(len(stretch.eta), np.uint8),
    )
