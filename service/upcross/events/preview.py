"""Making the preview of a dataset, which its page draws."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from upcross.arrays import Columns, Floats, Ints, Mask, Singles
from upcross.events.columns import elevation
from upcross.events.events import Events
from upcross.events.extraction import TIME_FRACTIONS
from upcross.events.responses import RESPONSES, Waves
from upcross.physics.variables import CURVES
from upcross.records.cleaning import Piece
from upcross.records.preview import CloseView, Entry, Fault, Numbers, Overview, Preview, RunSummary, Spectra, numbers
from upcross.records.records import FAULTS, Fate, Recorded, Records, Stretch
from upcross.records.signals import spans
from upcross.records.spectrum import Spectrum

# Each run as it was recorded, beside the surface that was used.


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


# The whole record in a fixed number of bins.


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


# A few waves around a fault or an entry, and the choice of the worst faults.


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


# The preview of a dataset: from its records where they are at hand, and otherwise from its events.


LARGEST_ENTRIES = 10
ENTRY_REACH = 1.0  # mean periods that are shown on each side of an entry's middle
MOST_RUNS = 100  # that are listed
MOST_LINES = 400  # of the spectrum
BLOCK_EVENTS = 2000  # whose curves are worked on at once, which bounds the memory


def preview_of(events: Events, records: Records | None) -> Preview:
    """`records` are those that the events were extracted from."""
    entries = _largest_entries(events)
    if records is None:
        return _from_events(events, entries)

    tz = events.sea.tz
    bins = Bins(as_recorded(records))
    worst = WorstFaults(tz)
    for trace in traces_of(records):
        bins.add(trace)
        worst.add(trace)
        entries = [_within_record(entry, trace, tz) for entry in entries]
    return Preview(
        from_records=True,
        overview=bins.overview(),
        hs=bins.hs(tz),
        entries=tuple(entries),
        faults=worst.faults(),
        spectra=_spectra(records, tz),
        runs=tuple(bins.runs[:MOST_RUNS]),
        n_runs=len(bins.runs),
    )


def _surfaces(events: Events, rows: Ints | slice) -> Floats:
    """m above mean water through each of those entries, shape (m, 101)."""
    curves: Columns = {"u_n": events.u_n[rows], "s": events.s[rows], "t_we": events.t_we[rows]}
    return elevation(curves, events.sea.level).astype(np.float64)


def _blocks(events: Events) -> Iterator[slice]:
    return (slice(first, first + BLOCK_EVENTS) for first in range(0, len(events), BLOCK_EVENTS))


def _kx_max(events: Events, rows: slice) -> Floats:
    curves = {name: getattr(events, name)[rows] for name in (*CURVES, "t_we")}
    return RESPONSES["Kx_max"].evaluate(Waves.of(curves, events.sea))


def _largest_entries(events: Events) -> list[Entry]:
    kx_max = np.concatenate([_kx_max(events, block) for block in _blocks(events)])
    largest = np.argsort(-kx_max)[:LARGEST_ENTRIES]
    return [
        Entry(
            kx_max=float(kx_max[index]),
            crest=float(surface[-1]),
            u_n=float(events.u_n[index].max()),
            s=float(events.s[index].max()),
            view=CloseView(
                run=int(events.run[index]),
                file="",
                start=float(events.t_start[index]),
                seconds=float(events.t_we[index]),
                times=numbers(events.t_we[index] * TIME_FRACTIONS),
                used=numbers(surface),
            ),
        )
        for index, surface in zip(largest, _surfaces(events, largest), strict=True)
    ]


def _within_record(entry: Entry, trace: Trace, tz: float) -> Entry:
    """The entry with the waves around it, if this is its run."""
    view = entry.view
    if view.run != trace.recorded.run:
        return entry
    middle = view.start + view.seconds / 2
    reach = max(ENTRY_REACH * tz, view.seconds)
    return replace(entry, view=close_view(trace, start=view.start, seconds=view.seconds, centre=middle, reach=reach))


def _spectra(records: Records, tz: float) -> Spectra:
    spectrum = records.spectrum or Spectrum.of(
        [
            Piece(run=part.run, start=part.start, step=part.step, period=tz, series=part.eta[None])
            for part in records.stretches
        ]
    )
    count = len(spectrum.frequency)
    firsts = np.unique(np.geomspace(1, count, MOST_LINES).astype(np.int64)) - 1
    lines = np.diff(firsts, append=count)
    return Spectra(
        frequency=numbers(np.add.reduceat(spectrum.frequency, firsts) / lines),
        density=numbers(np.add.reduceat(spectrum.density, firsts) / lines),
        low_pass=records.low_pass,
    )


def _from_events(events: Events, entries: list[Entry]) -> Preview:
    """The entries are laid evenly over the dataset's duration, in their order."""
    count = len(events)
    crests = np.concatenate([_surfaces(events, block)[:, -1] for block in _blocks(events)])
    highest = np.maximum.reduceat(crests, _even_firsts(count, MOST_BINS))

    # The crests of a Gaussian sea pass a level h by Rayleigh's law, so crest^2 - h^2 has a mean in step with Hs^2.
    firsts = _even_firsts(count, hs_readings(events.duration, events.sea.tz))
    excess = np.maximum(crests**2 - events.sea.level**2, np.finfo(float).tiny)
    mean_excess = np.add.reduceat(excess, firsts) / np.diff(firsts, append=count)
    overview = Overview(
        seconds=events.duration,
        low=(events.sea.level,) * len(highest),
        high=numbers(highest),
        dropped_low=(),
        dropped_high=(),
        fates=(),
        seconds_by_fate={},
    )
    return Preview(
        from_records=False,
        overview=overview,
        hs=numbers(events.sea.hs * np.sqrt(mean_excess / excess.mean())),
        entries=tuple(entries),
        n_runs=len(np.unique(events.run)),
    )


def _even_firsts(count: int, most: int) -> Ints:
    parts = min(count, most)
    return np.arange(parts) * count // parts
