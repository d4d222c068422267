"""A run while it is being cleaned."""

import numpy as np

from upcross.arrays import Mask, Singles
from upcross.warnings import CodedWarning
from upcross.waves.notes import ReadingNotes
from upcross.waves.recorded import Fate, Fates, Recorded
from upcross.waves.timing.clock import Run


class MaskedRun:
    """A copy of a run's series, in which each fault is set to NaN as it is found, and given its fate."""

    def __init__(self, run: Run, notes: ReadingNotes) -> None:
        self.run = run
        self.notes = notes
        self.series = run.series.copy()  # shape (k, n)
        self.eta: Singles = self.series[0]  # a view, as is `others`
        self.others: Singles = self.series[1:]
        self.fates: Fates = np.zeros(len(self.eta), np.uint8)

    @property
    def kept(self) -> Mask:
        return np.asarray(self.fates == Fate.KEPT)

    def mask(self, faults: Mask, fate: Fate, message: CodedWarning | None = None) -> int:
        """Mask `faults`, shape (n,), in every series. Return how many of them were not masked already.

        That number goes towards the warning `message`.
        """
        fresh = faults & self.kept
        count = int(np.count_nonzero(fresh))
        if message:
            self.notes.count(message, count)
        self.series[:, fresh] = np.nan
        self.fates[fresh] = fate
        return count

    def recorded(self, number: int) -> Recorded:
        run = self.run
        eta = run.series[0] if len(run.series) == 1 else run.series[0].copy()  # a copy lets the other series go
        return Recorded(
            run=number, file=run.file, step=run.step, firsts=run.firsts, starts=run.starts, eta=eta, fates=self.fates
        )
