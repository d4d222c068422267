"""The sketch of a dataset: from its records where they are at hand, and otherwise from its events."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from upcross.arrays import Columns, Floats, Ints
from upcross.waves.cleaning.pieces import Piece
from upcross.waves.cleaning.spectrum import Spectrum
from upcross.waves.columns import elevation
from upcross.waves.events.entries import TIME_FRACTIONS
from upcross.waves.events.events import Events
from upcross.waves.records import Records
from upcross.waves.responses import RESPONSES, Waves
from upcross.waves.sketch.close_views import WorstFaults, close_view
from upcross.waves.sketch.overview import MOST_BINS, Bins, hs_readings
from upcross.waves.sketch.sketch import CloseView, Entry, Overview, Sketch, Spectra, numbers
from upcross.waves.sketch.traces import Trace, as_recorded, traces_of
from upcross.waves.variables import CURVES

LARGEST_ENTRIES = 10
ENTRY_REACH = 1.0  # mean periods that are shown on each side of an entry's middle
MOST_RUNS = 100  # that are listed
MOST_LINES = 400  # of the spectrum
BLOCK_EVENTS = 2000  # whose curves are worked on at once, which bounds the memory


def sketch_of(events: Events, records: Records | None) -> Sketch:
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
    return Sketch(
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


def _from_events(events: Events, entries: list[Entry]) -> Sketch:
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
    return Sketch(
        from_records=False,
        overview=overview,
        hs=numbers(events.sea.hs * np.sqrt(mean_excess / excess.mean())),
        entries=tuple(entries),
        n_runs=len(np.unique(events.run)),
    )


def _even_firsts(count: int, most: int) -> Ints:
    parts = min(count, most)
    return np.arange(parts) * count // parts
