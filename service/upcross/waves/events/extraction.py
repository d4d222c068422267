"""From records to water entries, and the sea state that they belong to (Hascoët, section 2.4)."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from upcross.arrays import Floats, Ints
from upcross.errors import InputError, TooLargeError
from upcross.threads import thread_map
from upcross.waves.checks import require_not_negative, require_positive
from upcross.waves.crossings import mean_period, upcrossings
from upcross.waves.events.entries import Entries, find_entries
from upcross.waves.events.events import MAX_EVENTS, Events
from upcross.waves.events.later_slams import LaterSlams
from upcross.waves.records import Records, Stretch
from upcross.waves.sea import Sea


def extract_events(
    records: Records, *, level: float = 0.0, hs_scale: float | None = None, tz_scale: float | None = None
) -> Events:
    """Cut out each water entry: from an upcrossing of `level` to the first crest after it.

    `level` is in m above each run's mean. Responses are scaled by `hs_scale` (m) and `tz_scale` (s), which
    are the measured Hs and Tz by default. No event touches a gap or spans a run's end.
    """
    require_not_negative(level=level)
    require_positive(hs_scale=hs_scale, tz_scale=tz_scale)
    means = _run_means(records)
    tz = _measure_tz(records, means)
    hs = _measure_hs(records, means)
    _require_few_entries(records, means, level)
    entries, runs, lost = _all_entries(records, means, level=level, tz=tz)
    # The entries that touch a bridge did happen, so they count towards the rate. Their share of time is lost too.
    duration = sum(stretch.duration for stretch in records.stretches) * (len(runs) / (len(runs) + lost))
    return Events(
        u_n=entries.u_n,
        s=entries.s,
        w_dot=entries.w_dot,
        t_we=entries.t_we,
        run=runs,
        t_start=entries.t_start,
        sea=Sea(
            hs=hs,
            tz=tz,
            hs_scale=float(hs_scale or hs),
            tz_scale=float(tz_scale or tz),
            depth=None if records.depth is None else float(records.depth),
            level=float(level),
            event_rate=len(entries.t_we) / duration,
            kinematics=records.kinematics,
        ),
        duration=duration,
        warnings=records.warnings,
        choices=dict(records.choices),
        cutoff=records.cutoff,
        theory=records.theory,
        later_slams=LaterSlams.count((surface for surface, _ in _surfaces(records, means)), level=level, hs=hs),
    )


def _run_means(records: Records) -> dict[int, float]:
    """Mean water (m) of each run, by its number."""
    sums: dict[int, float] = defaultdict(float)
    counts: Counter[int] = Counter()
    for stretch in records.stretches:
        sums[stretch.run] += float(stretch.eta.sum(dtype=np.float64))
        counts[stretch.run] += len(stretch.eta)
    return {run: 0.0 if records.centred else total / counts[run] for run, total in sums.items()}


def _surfaces(records: Records, means: dict[int, float]) -> Iterator[tuple[Floats, float]]:
    """Each stretch's elevation about mean water (m) and its time step (s); one at a time, to spare memory."""
    for stretch in records.stretches:
        yield stretch.eta - np.float64(means[stretch.run]), stretch.step


def _measure_tz(records: Records, means: dict[int, float]) -> float:
    tz = mean_period(_surfaces(records, means))
    if tz is None:
        raise InputError(
            "The record holds no whole wave: the elevation does not rise through its mean twice. "
            "Check `eta_column` and `skip_seconds`, or give a longer record."
        )
    return tz


def _measure_hs(records: Records, means: dict[int, float]) -> float:
    """Four standard deviations (m) over time, so a finely sampled run counts no more than a coarse one."""
    energy = sum(np.square(surface).sum() * step for surface, step in _surfaces(records, means))
    seconds = sum(len(stretch.eta) * stretch.step for stretch in records.stretches)
    return 4 * math.sqrt(energy / seconds)


def _require_few_entries(records: Records, means: dict[int, float], level: float) -> None:
    expected = sum(len(upcrossings(surface - level)) for surface, _ in _surfaces(records, means))
    if expected > MAX_EVENTS:
        raise TooLargeError(
            f"The records hold {expected:,} water entries, and a dataset takes {MAX_EVENTS:,}. "
            "Give the runs of one sea state, or set `low_pass` if most of them are noise."
        )


def _all_entries(records: Records, means: dict[int, float], *, level: float, tz: float) -> tuple[Entries, Ints, int]:
    """The entries of every stretch in order, the run of each, shape (n,), and how many more touch a bridge."""

    def blocks_of(stretch: Stretch) -> list[Entries]:
        return list(find_entries(stretch, height=means[stretch.run] + level, tz=tz))

    by_stretch = thread_map(blocks_of, records.stretches)
    found = sum(len(block.t_we) for blocks in by_stretch for block in blocks)
    by_stretch = [
        [_clear_of_bridges(block, stretch) for block in blocks]
        for stretch, blocks in zip(records.stretches, by_stretch, strict=True)
    ]
    counts = [sum(len(block.t_we) for block in blocks) for blocks in by_stretch]
    if found and sum(counts) == 0:
        raise InputError(
            f"Each of the {found:,} water entries touches a gap or a fault. {' '.join(records.warnings)} "
            "Check `eta_column`, or give a cleaner record."
        )
    if sum(counts) == 0:
        highest = max(surface.max() for surface, _ in _surfaces(records, means))
        raise InputError(
            f"No wave rises through `level` = {level:g} m and reaches its crest within the record. "
            f"The highest is {highest:.3g} m above mean water. Leave `level` out, and give `height` when you ask the "
            "model for loads; or give a longer record."
        )
    runs = np.array([stretch.run for stretch in records.stretches], np.int64)
    entries = Entries.joined([block for blocks in by_stretch for block in blocks])
    return entries, np.repeat(runs, counts), found - sum(counts)


def _clear_of_bridges(entries: Entries, stretch: Stretch) -> Entries:
    """The entries that have a recorded sample on each side, and only recorded ones between."""
    if stretch.bridged is None:
        return entries
    made_up = np.flatnonzero(stretch.bridged)
    first = np.floor((entries.t_start - stretch.start) / stretch.step)
    last = np.ceil((entries.t_start + entries.t_we - stretch.start) / stretch.step)
    clear = np.searchsorted(made_up, first) == np.searchsorted(made_up, last, side="right")
    return Entries(*(values[clear] for values in entries))
