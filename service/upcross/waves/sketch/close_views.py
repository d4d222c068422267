"""A few waves around a fault or an entry, and the choice of the worst faults."""

import math
from typing import NamedTuple

import numpy as np

from upcross.arrays import Floats, Ints, Mask
from upcross.waves.recorded import FAULTS, Fate
from upcross.waves.signals import spans
from upcross.waves.sketch.sketch import CloseView, Fault, numbers
from upcross.waves.sketch.traces import Trace

MOST_POINTS = 400  # in a view
MOST_FAULTS = 6
FAULT_REACH = 2.5  # mean periods that are shown on each side of a fault's start


def close_view(trace: Trace, *, start: float, seconds: float, centre: float, reach: float) -> CloseView:
    """`reach` (s) on each side of the time `centre`, marking what begins at `start` and lasts `seconds`."""
    run = trace.recorded
    samples = np.arange(run.index(centre - reach), run.index(centre + reach) + 1)
    recorded = run.eta[samples].astype(np.float64)
    kept = run.fates[samples] == Fate.KEPT
    above_datum = (recorded - trace.used[samples])[kept] if kept.any() else recorded[np.isfinite(recorded)]
    recorded -= np.median(above_datum) if len(above_datum) else 0.0

    shown = _telling_samples(recorded, dropped=~kept)
    return CloseView(
        run=run.run,
        file=run.file,
        start=start,
        seconds=seconds,
        times=numbers(run.times(samples[shown]) - start),
        used=numbers(trace.used[samples[shown]]),
        recorded=numbers(recorded[shown]),
        fates=tuple(map(Fate, run.fates[samples[shown]])),
    )


def _telling_samples(eta: Floats, *, dropped: Mask) -> Ints:
    """At most MOST_POINTS indices, evenly spread. Of neighbours, a dropped one goes first, then the furthest out."""
    stride = math.ceil(len(eta) / MOST_POINTS)
    size = np.nan_to_num(np.abs(eta))
    rank = np.pad(size + dropped * (size.max() + 1), (0, -len(eta) % stride), constant_values=-1)
    return np.asarray(np.arange(0, len(eta), stride) + rank.reshape(-1, stride).argmax(axis=1))


class _Ranked(NamedTuple):
    swing: float  # m; from the lowest to the highest sample in the fault and within half a wave of it
    fault: Fault


def _shows(view: CloseView, other: CloseView) -> bool:
    return view.run == other.run and view.times[0] <= other.start - view.start <= view.times[-1]


class WorstFaults:
    """Takes the runs one by one, and keeps the faults that are largest or that lie in the largest waves."""

    def __init__(self, tz: float) -> None:
        self._tz = tz
        self._by_fate: dict[Fate, list[_Ranked]] = {fate: [] for fate in FAULTS}

    def add(self, trace: Trace) -> None:
        run = trace.recorded
        half_wave = math.ceil(self._tz / 2 / run.step)
        for fate, worst in self._by_fate.items():
            faults = spans(run.fates == fate)
            if not len(faults):
                continue
            eta = np.append(run.eta, np.nan)  # so that a span may stop at the end
            edges = np.clip(np.c_[faults.firsts - half_wave, faults.stops + half_wave].ravel(), 0, len(run.eta))
            swings = np.nan_to_num(np.fmax.reduceat(eta, edges)[::2] - np.fmin.reduceat(eta, edges)[::2])
            for index in np.argsort(-swings)[:MOST_FAULTS]:
                if len(worst) == MOST_FAULTS and swings[index] <= worst[-1].swing:
                    break
                view = self._view(trace, faults.firsts[index], faults.stops[index])
                worst.append(_Ranked(float(swings[index]), Fault(fate=fate, view=view)))
                worst.sort(key=lambda ranked: -ranked.swing)
                del worst[MOST_FAULTS:]

    def faults(self) -> tuple[Fault, ...]:
        """The worst of each kind, and then the worst of the rest that no view shows already."""
        places = [
            (place > 0, -ranked.swing, ranked.fault)
            for worst in self._by_fate.values()
            for place, ranked in enumerate(worst)
        ]
        places.sort(key=lambda item: item[:2])
        chosen: list[Fault] = []
        for later_of_its_kind, _, fault in places:
            if not (later_of_its_kind and any(_shows(other.view, fault.view) for other in chosen)):
                chosen.append(fault)
        return tuple(chosen[:MOST_FAULTS])

    def _view(self, trace: Trace, first: int, stop: int) -> CloseView:
        run = trace.recorded
        start, end = run.times(np.array([first, min(stop, len(run.eta) - 1)]))
        seconds = max(float(end - start), run.step)
        reach = FAULT_REACH * self._tz
        centre = start + min(seconds, reach) / 2 if first > 0 else end
        return close_view(trace, start=float(start), seconds=seconds, centre=float(centre), reach=reach)
