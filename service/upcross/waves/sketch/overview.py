"""The whole record in a fixed number of bins."""

import math
from collections.abc import Sequence

import numpy as np

from upcross.arrays import Floats
from upcross.waves.recorded import Fate, Recorded
from upcross.waves.sketch.sketch import Numbers, Overview, RunSummary, numbers
from upcross.waves.sketch.traces import Trace

MOST_BINS = 4800  # three lines of a page, at a bin a pixel
HS_WAVES = 50  # mean periods in a reading of Hs, which chance then moves by about a tenth
FEWEST_HS_READINGS = 4
MOST_HS_READINGS = 200


def hs_readings(seconds: float, tz: float) -> int:
    return int(np.clip(seconds / (HS_WAVES * tz), FEWEST_HS_READINGS, MOST_HS_READINGS))


class Bins:
    """Takes the runs in order."""

    def __init__(self, runs: Sequence[Recorded]) -> None:
        self.seconds = sum(len(run.eta) * run.step for run in runs)
        self.count = max(min(MOST_BINS, int(self.seconds / max(run.step for run in runs))), 1)
        self.runs: list[RunSummary] = []
        self._elapsed = 0.0
        self._low = np.full((2, self.count), np.nan)  # of the samples that were used, then of the others
        self._high = np.full((2, self.count), np.nan)
        self._by_fate = np.zeros((len(Fate), self.count))  # s
        self._energy = np.zeros(self.count)  # m2 s
        self._used_seconds = np.zeros(self.count)

    def add(self, trace: Trace) -> None:
        run = trace.recorded
        seconds = len(run.eta) * run.step
        width = self.seconds / self.count
        bins = np.arange(int(self._elapsed / width), min(math.ceil((self._elapsed + seconds) / width), self.count))
        edges = np.clip(np.rint((bins * width - self._elapsed) / run.step).astype(np.int64), 0, len(run.eta))
        holds_samples = np.diff(edges, append=len(run.eta)) > 0
        bins = bins[holds_samples]
        firsts = edges[holds_samples]

        kept = run.fates == Fate.KEPT
        for row, wanted in enumerate((kept, ~kept)):
            eta = np.where(wanted, run.eta, np.nan)
            self._low[row, bins] = np.fmin(self._low[row, bins], np.fmin.reduceat(eta, firsts))
            self._high[row, bins] = np.fmax(self._high[row, bins], np.fmax.reduceat(eta, firsts))
        for fate in np.flatnonzero(np.bincount(run.fates)):
            self._by_fate[fate, bins] += np.add.reduceat(run.fates == fate, firsts, dtype=np.int64) * run.step
        energy = np.add.reduceat(np.nan_to_num(np.square(trace.used)), firsts, dtype=np.float64) * run.step
        used_seconds = np.add.reduceat(np.isfinite(trace.used), firsts, dtype=np.int64) * run.step
        self._energy[bins] += energy
        self._used_seconds[bins] += used_seconds

        self.runs.append(
            RunSummary(
                run=run.run,
                file=run.file,
                begins=self._elapsed,
                seconds=seconds,
                sample_rate=1 / run.step,
                hs=4 * math.sqrt(energy.sum() / used_seconds.sum()) if used_seconds.any() else math.nan,
                used=float(kept.mean()),
            )
        )
        self._elapsed += seconds

    def overview(self) -> Overview:
        dropped = self._by_fate.copy()
        dropped[Fate.KEPT] = 0
        totals = self._by_fate.sum(axis=1)
        return Overview(
            seconds=self.seconds,
            low=numbers(self._low[0]),
            high=numbers(self._high[0]),
            dropped_low=numbers(self._low[1]),
            dropped_high=numbers(self._high[1]),
            fates=tuple(map(Fate, dropped.argmax(axis=0))),
            seconds_by_fate={fate: float(totals[fate]) for fate in Fate if totals[fate]},
        )

    def hs(self, tz: float) -> Numbers:
        """Hs (m) in equal parts of the overview; NaN where under a quarter of one was used."""
        readings = min(hs_readings(self.seconds, tz), self.count)
        energy = _summed(self._energy, readings)
        seconds = _summed(self._used_seconds, readings)
        seconds[seconds < self.seconds / readings / 4] = np.nan
        return numbers(4 * np.sqrt(energy / seconds))


def _summed(values: Floats, parts: int) -> Floats:
    return np.asarray(np.add.reduceat(values, np.arange(parts) * len(values) // parts))
