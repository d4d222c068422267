"""Events that were already extracted, in the form that `/events` gives."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from upcross.arrays import Array
from upcross.errors import InputError, TooLargeError
from upcross.readers.formats.arrow import Columnar
from upcross.readers.options import Options
from upcross.readers.table import Source
from upcross.waves.events.events import MAX_EVENTS, Events
from upcross.waves.sea import Sea
from upcross.waves.variables import CURVES, POINTS

_REMEDY = "Give the Arrow stream of `/events` as it came, with its schema's metadata."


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

    def column(name: str) -> Array:
        values = file.column(names.index(name))
        if name in CURVES:
            lengths = pc.fill_null(pc.list_value_length(values), 0).to_numpy() if pa.types.is_nested(values.type) else 1
            if np.any(lengths != POINTS):
                raise InputError(f"`{name}` must have {POINTS} points in each row. Leave `points` at {POINTS}.")
            values = pc.list_flatten(values)
        numbers = values.cast(pa.float32() if name in CURVES else pa.float64(), safe=False).to_numpy()
        if not (np.abs(numbers) < 1e12).all():
            raise InputError(f"`{name}` has values that are missing or not finite. {_REMEDY}")
        return np.asarray(numbers.reshape(file.rows, POINTS) if name in CURVES else numbers)

    u_n, s, w_dot, t_we = map(column, (*CURVES, "t_we"))
    wrong = (t_we <= 0) | (u_n[:, :-1] <= 0).any(axis=1) | (np.abs(u_n[:, -1]) > 1e-3 * u_n.max(axis=1))
    if wrong.any():
        raise InputError(
            f"{wrong.sum():,} rows are not water entries; the first is row {wrong.argmax() + 1}. "
            "`t_we` must be positive, and `u_n` positive until it is 0 at the last point."
        )
    u_n = u_n.copy()
    u_n[:, -1] = 0
    run = column("run").astype(np.int64) if "run" in names else np.ones(file.rows, np.int64)
    t_start = column("t_start") if "t_start" in names else np.arange(file.rows) / sea.event_rate
    if not {"run", "t_start"} <= set(names):
        source.notes.warn("The events have no `run` or `t_start`. If a model drew them, they add nothing to it.")
    duration = file.rows / sea.event_rate
    if (promised := _number(stated, "n_events", optional=True)) not in (None, file.rows):
        source.notes.warn(
            f"The file holds {file.rows:,} of the {promised:,.0f} events that it announces. "
            "If they were picked by size, design values will be wrong."
        )
    elif math.isclose(known := _number(stated, "duration", optional=True) or 0, duration, rel_tol=1e-9):
        duration = known
    source.notes.choose("format", f"events in {file.format}")
    run += max(1 - run.min(), 0)
    return Events(u_n, s, w_dot, t_we, run, t_start, sea, duration, cutoff=_number(stated, "cutoff", optional=True))


def join_extracted(
    parts: Sequence[Events], options: Options, level: float, hs_scale: float | None, tz_scale: float | None
) -> Events:
    """One dataset from the events of each file, with those options that can still apply."""
    events = parts[0]
    sea = parts[0].sea
    late = [f.name for f in fields(options) if getattr(options, f.name) != f.default and f.name != "depth"]
    if late or level not in (0, sea.level):
        raise InputError(f"`{(late or ['level'])[0]}` cannot apply to extracted events. Leave it out.")
    if len(parts) > 1:
        _require_few(sum(map(len, parts)))
        seas = [part.sea for part in parts]
        heights = [other.hs for other in seas]
        if len({(o.level, o.depth, o.kinematics) for o in seas}) > 1 or max(heights) > 1.15 * min(heights):
            raise InputError("The files differ in Hs, level, depth or kinematics. Give events of one sea state.")
        durations = np.array([part.duration for part in parts])
        duration = float(durations.sum())
        hs = math.sqrt(np.square(heights) @ durations / duration)
        tz = duration / float((durations / [other.tz for other in seas]).sum())
        scales = {(other.hs_scale, other.tz_scale) for other in seas}
        common = scales.pop() if len(scales) == 1 else (hs, tz)
        rate = sum(map(len, parts)) / duration
        sea = replace(sea, hs=hs, tz=tz, hs_scale=common[0], tz_scale=common[1], event_rate=rate)
        before = np.cumsum([0, *(part.run.max() for part in parts[:-1])])
        arrays = {name: np.concatenate([getattr(p, name) for p in parts]) for name in (*CURVES, "t_we", "t_start")}
        run = np.concatenate([part.run + offset for part, offset in zip(parts, before, strict=True)])
        cutoff = events.cutoff if len({part.cutoff for part in parts}) == 1 else None
        events = Events(run=run, sea=sea, duration=duration, cutoff=cutoff, **arrays)  # type: ignore[arg-type]
    sea = replace(
        sea, hs_scale=hs_scale or sea.hs_scale, tz_scale=tz_scale or sea.tz_scale, depth=options.depth or sea.depth
    )
    return replace(events, sea=sea)


def _require_few(count: int) -> None:
    if count > MAX_EVENTS:
        raise TooLargeError(f"These are {count:,} events, and a dataset takes {MAX_EVENTS:,}. Give fewer.")


def _number(stated: dict[str, str], name: str, *, optional: bool = False) -> float | None:
    text = stated.get(name, "null")
    if optional and text in ("null", "None", ""):
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not (1e-12 < value < 1e12 or (name == "level" and value == 0)):
        raise InputError(f"Its metadata has no usable `{name}`. {_REMEDY}")
    return value


def _sea(stated: dict[str, str]) -> Sea:
    hs, tz, rate, level = (_number(stated, name) or 0.0 for name in ("hs", "tz", "event_rate", "level"))
    hs_scale, tz_scale, depth = (_number(stated, name, optional=True) for name in ("hs_scale", "tz_scale", "depth"))
    kinematics = stated.get("kinematics", "").strip('"')
    if kinematics not in ("given", "estimated"):
        raise InputError(f"Its metadata has no usable `kinematics`. {_REMEDY}")
    given = kinematics == "given"
    return Sea(hs, tz, hs_scale or hs, tz_scale or tz, depth, level, rate, "given" if given else "estimated")
