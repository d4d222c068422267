"""From records to water entries, and the sea state that they belong to (Hascoët, section 2.4)."""

import math
from collections import Counter, defaultdict

import numpy as np

from upcross.errors import InputError, TooLargeError
from upcross.threads import thread_map
from upcross.waves.checks import require_not_negative, require_positive
from upcross.waves.crossings import mean_period, upcrossings
from upcross.waves.events.entries import find_entries
from upcross.waves.events.events import MAX_EVENTS, Events
from upcross.waves.records import Records
from upcross.waves.sea import Sea


def extract_events(
    records: Records, *, level: float = 0.0, hs_scale: float | None = None, tz_scale: float | None = None
) -> Events:
    """Cut out each water entry: from an upcrossing of `level` to the first crest after it.

    `level` is in m above each run's mean. Responses are scaled by `hs_scale` (m) and `tz_scale` (s), which
    are the measured Hs and Tz by default. No event spans a gap or a run's end.
    """
    require_not_negative(level=level)
    require_positive(hs_scale=hs_scale, tz_scale=tz_scale)
    stretches = records.stretches
    means = _run_means(records)

    def surface(index: int) -> np.ndarray:
        return stretches[index].eta - np.float64(means[stretches[index].run])

    indices = range(len(stretches))
    tz = mean_period((surface(i), stretches[i].step) for i in indices)
    if tz is None:
        raise InputError(
            "The record holds no whole wave: the elevation does not rise through its mean twice. "
            "Check `eta_column` and `skip_seconds`, or give a longer record."
        )
    energy = sum(np.square(surface(i)).sum() * stretches[i].step for i in indices)
    hs = 4 * math.sqrt(energy / sum(len(part.eta) * part.step for part in stretches))
    if (expected := sum(len(upcrossings(surface(i) - level)) for i in indices)) > MAX_EVENTS:
        raise TooLargeError(
            f"The records hold {expected:,} water entries, and a dataset takes {MAX_EVENTS:,}. "
            "Give the runs of one sea state, or set `low_pass` if most of them are noise."
        )

    found = thread_map(lambda part: list(find_entries(part, means[part.run] + level, tz)), stretches)
    blocks = [block for entries in found for block in entries]
    counts = [sum(len(block.t_we) for block in entries) for entries in found]
    if not sum(counts):
        highest = max(surface(i).max() for i in indices)
        raise InputError(
            f"No wave rises through `level` = {level:g} m and reaches its crest within the record. "
            f"The highest is {highest:.3g} m above mean water: lower `level`, or give a longer record."
        )
    u_n, s, w_dot, t_we, t_start = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    return Events(
        u_n=u_n,
        s=s,
        w_dot=w_dot,
        t_we=t_we,
        run=np.repeat(np.array([part.run for part in stretches], np.int64), counts),
        t_start=t_start,
        sea=Sea(
            hs=hs,
            tz=tz,
            hs_scale=float(hs_scale or hs),
            tz_scale=float(tz_scale or tz),
            depth=None if records.depth is None else float(records.depth),
            level=float(level),
            event_rate=len(t_we) / records.duration,
            kinematics=records.kinematics,
        ),
        duration=records.duration,
        warnings=records.warnings,
        choices=dict(records.choices),
        cutoff=records.cutoff,
    )


def _run_means(records: Records) -> dict[int, float]:
    sums: dict[int, float] = defaultdict(float)
    counts: Counter[int] = Counter()
    for stretch in records.stretches:
        sums[stretch.run] += float(stretch.eta.sum(dtype=np.float64))
        counts[stretch.run] += len(stretch.eta)
    return {run: 0.0 if records.centred else total / counts[run] for run, total in sums.items()}
