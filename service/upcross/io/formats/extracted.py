"""Events that were already extracted, in the form that `/events` gives."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from upcross.arrays import Array, Floats, Singles
from upcross.errors import InputError, TooLargeError
from upcross.events.events import MAX_EVENTS, Events, theory_of_cutoff
from upcross.events.sea import Sea
from upcross.io.formats.arrow import Columnar
from upcross.io.table import Source
from upcross.options import RecordOptions, Theory
from upcross.physics.variables import CURVES, POINTS
from upcross.warnings import Code

_REMEDY = "Give the Arrow stream of `/events` as it came, with its schema's metadata."
# Wide bounds on the numbers of a file, which no sea comes near in SI units.
_SMALLEST = 1e-12
_LARGEST = 1e12
_END_TOLERANCE = 1e-3  # of an event's largest `u_n`: a margin for the rounding of its last point, which is 0
_HS_RATIO = 1.15  # largest to smallest Hs: a chosen margin between runs of one sea state and different ones


def holds_events(file: Columnar) -> bool:
    return {"t_we", "u_n"} <= set(file.schema.names)


def read_extracted(file: Columnar, source: Source) -> Events:
    _require_few(file.rows)
    names = file.schema.names
    if "weight" in names:
        raise InputError("Its rows have importance weights, so they are not a sample of the sea. " + _REMEDY)
    if absent := [name for name in CURVES if name not in names]:
        raise InputError(f"It holds events without `{absent[0]}`. {_REMEDY}")
    if not file.rows:
        raise InputError(f"It holds no events. {_REMEDY}")
    stated = {key.decode(): text.decode() for key, text in (file.schema.metadata or {}).items()}
    sea = _sea(stated)
    u_n = _column(file, "u_n")
    s = _column(file, "s")
    w_dot = _column(file, "w_dot")
    t_we = _column(file, "t_we")
    _require_entries(u_n, t_we)
    u_n = u_n.copy()
    u_n[:, -1] = 0
    run = _column(file, "run").astype(np.int64) if "run" in names else np.ones(file.rows, np.int64)
    t_start = _column(file, "t_start") if "t_start" in names else np.arange(file.rows) / sea.event_rate
    if not {"run", "t_start"} <= set(names):
        source.notes.warn(
            Code.reading_uncertain(
                "The events have no `run` or `t_start`. If a model drew them, they add nothing to it."
            )
        )
    duration = _duration(file.rows, sea, stated, source)
    source.notes.choose("format", f"events in {file.format}")
    run += max(1 - run.min(), 0)
    return Events(
        u_n=u_n,
        s=s,
        w_dot=w_dot,
        t_we=t_we,
        run=run,
        t_start=t_start,
        sea=sea,
        duration=duration,
        cutoff=_optional_number(stated, "cutoff"),
        theory=_theory(stated),
    )


def _column(file: Columnar, name: str) -> Array:
    """Shape (n, 101) in single precision for a curve, and otherwise (n,) in double."""
    values = file.column(file.schema.names.index(name))
    if name in CURVES:
        lengths = pc.fill_null(pc.list_value_length(values), 0).to_numpy() if pa.types.is_nested(values.type) else 1
        if np.any(lengths != POINTS):
            raise InputError(f"`{name}` must have {POINTS} points in each row. Leave `points` at {POINTS}.")
        values = pc.list_flatten(values)
    numbers = values.cast(pa.float32() if name in CURVES else pa.float64(), safe=False).to_numpy()
    if not (np.abs(numbers) < _LARGEST).all():
        raise InputError(f"`{name}` has values that are missing or not finite. {_REMEDY}")
    return np.asarray(numbers.reshape(file.rows, POINTS) if name in CURVES else numbers)


def _require_entries(u_n: Singles, t_we: Floats) -> None:
    ends_early = (u_n[:, :-1] <= 0).any(axis=1)
    ends_off_zero = np.abs(u_n[:, -1]) > _END_TOLERANCE * u_n.max(axis=1)
    wrong = (t_we <= 0) | ends_early | ends_off_zero
    if wrong.any():
        raise InputError(
            f"{wrong.sum():,} rows are not water entries; the first is row {wrong.argmax() + 1}. "
            "`t_we` must be positive, and `u_n` positive until it is 0 at the last point."
        )


def _duration(rows: int, sea: Sea, stated: dict[str, str], source: Source) -> float:
    """The time in which the sea gives this many events: as stated, where that differs only by rounding."""
    duration = rows / sea.event_rate
    promised = _optional_number(stated, "n_events")
    if promised not in (None, rows):
        source.notes.warn(
            Code.reading_uncertain(
                f"The file holds {rows:,} of the {promised:,.0f} events that it announces. "
                "If they were picked by size, design values will be wrong."
            )
        )
        return duration
    known = _optional_number(stated, "duration") or 0
    return known if math.isclose(known, duration, rel_tol=1e-9) else duration


def join_extracted(parts: Sequence[Events], options: RecordOptions) -> Events:
    """One dataset from the events of each file, with those options that can still apply."""
    given = [field.name for field in fields(options) if getattr(options, field.name) != field.default]
    late = [name for name in given if name not in ("depth", "level", "hs_scale", "tz_scale")]
    if options.level not in (0, parts[0].sea.level):
        late.append("level")
    if late:
        raise InputError(f"`{late[0]}` cannot apply to extracted events. Leave it out.")
    events = _joined(parts) if len(parts) > 1 else parts[0]
    sea = events.sea
    sea = replace(
        sea,
        hs_scale=options.hs_scale or sea.hs_scale,
        tz_scale=options.tz_scale or sea.tz_scale,
        depth=options.depth or sea.depth,
    )
    return replace(events, sea=sea)


def _joined(parts: Sequence[Events]) -> Events:
    count = sum(map(len, parts))
    _require_few(count)
    seas = [part.sea for part in parts]
    heights = [sea.hs for sea in seas]
    if len({(sea.level, sea.depth, sea.kinematics) for sea in seas}) > 1 or max(heights) > _HS_RATIO * min(heights):
        raise InputError("The files differ in Hs, level, depth or kinematics. Give events of one sea state.")
    durations = np.array([part.duration for part in parts])
    duration = float(durations.sum())
    hs = math.sqrt(np.square(heights) @ durations / duration)
    tz = duration / float((durations / [sea.tz for sea in seas]).sum())
    scales = {(sea.hs_scale, sea.tz_scale) for sea in seas}
    hs_scale, tz_scale = scales.pop() if len(scales) == 1 else (hs, tz)
    runs_before = np.cumsum([0, *(part.run.max() for part in parts[:-1])])
    cutoffs = {part.cutoff for part in parts}
    theories = {part.theory for part in parts}
    if len(theories) > 1 and Theory.second_order in theories:
        raise InputError(
            "Some of the files hold second-order waves, which would lower the others' loads. Leave them out."
        )
    return Events(
        u_n=np.concatenate([part.u_n for part in parts]),
        s=np.concatenate([part.s for part in parts]),
        w_dot=np.concatenate([part.w_dot for part in parts]),
        t_we=np.concatenate([part.t_we for part in parts]),
        run=np.concatenate([part.run + offset for part, offset in zip(parts, runs_before, strict=True)]),
        t_start=np.concatenate([part.t_start for part in parts]),
        sea=replace(seas[0], hs=hs, tz=tz, hs_scale=hs_scale, tz_scale=tz_scale, event_rate=count / duration),
        duration=duration,
        cutoff=cutoffs.pop() if len(cutoffs) == 1 else None,
        theory=theories.pop() if len(theories) == 1 else None,
    )


def _require_few(count: int) -> None:
    if count > MAX_EVENTS:
        raise TooLargeError(f"These are {count:,} events, and a dataset takes {MAX_EVENTS:,}. Give fewer.")


def _theory(stated: dict[str, str]) -> Theory | None:
    name = stated.get("theory", "null").strip('"')
    if name in ("null", "None", ""):
        return theory_of_cutoff(_optional_number(stated, "cutoff"))
    if name not in list(Theory):
        raise InputError(f"Its metadata has no usable `theory`. {_REMEDY}")
    return Theory(name)


def _optional_number(stated: dict[str, str], name: str) -> float | None:
    return None if stated.get(name, "null") in ("null", "None", "") else _number(stated, name)


def _number(stated: dict[str, str], name: str) -> float:
    try:
        value = float(stated.get(name, "null"))
    except ValueError:
        value = math.nan
    if not (_SMALLEST < value < _LARGEST or (name == "level" and value == 0)):
        raise InputError(f"Its metadata has no usable `{name}`. {_REMEDY}")
    return value


def _sea(stated: dict[str, str]) -> Sea:
    hs = _number(stated, "hs")
    tz = _number(stated, "tz")
    event_rate = _number(stated, "event_rate")
    level = _number(stated, "level") or 0.0  # never -0.0
    hs_scale = _optional_number(stated, "hs_scale")
    tz_scale = _optional_number(stated, "tz_scale")
    depth = _optional_number(stated, "depth")
    kinematics = stated.get("kinematics", "").strip('"')
    if kinematics not in ("given", "estimated"):
        raise InputError(f"Its metadata has no usable `kinematics`. {_REMEDY}")
    return Sea(
        hs=hs,
        tz=tz,
        hs_scale=hs_scale or hs,
        tz_scale=tz_scale or tz,
        depth=depth,
        level=level,
        event_rate=event_rate,
        kinematics="given" if kinematics == "given" else "estimated",
    )
