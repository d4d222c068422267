"""Files of named arrays as a table, with their flags."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.io.calendar import seconds_of_origin
from upcross.io.flags import belongs_to, is_flag, is_named_after
from upcross.io.formats.variables import (
    LONGEST_TEXT,
    SHORTEST,
    Axes,
    Variable,
    kind_held,
    labels_of,
    remark_of,
    series_of,
    speaks_of_units,
    states_time,
)
from upcross.io.names import DURATIONS, fold, quoted, role, split_origin
from upcross.io.table import Column, Flag, NoSamplesError, Source, State, Subject, Table, of_labels
from upcross.records.notes import ReadingNotes, listing
from upcross.warnings import Code

# Values on a coarser time axis, such as a flag for each minute, at the samples of a finer one.


# Where in its interval a stamp may stand, as shares of the interval, and a chosen margin for telling which.
_STAMP_PLACES = (0.0, 0.5, 1.0)
_PLACE_TOLERANCE = 0.05
_ROUNDING = 1e-3  # s; a sample this much before an interval, by the rounding of the times, is within it


def spread_in_time(values: Floats, coarse: Variable, fine: Variable, axes: Axes, source: Source) -> Floats | None:
    """The `values` of `coarse` at each sample of `fine`, and NaN where none applies. None if that cannot be told."""
    length = axes.length(fine)
    coarse_clock = axes.clock(coarse)
    if coarse_clock is None:
        return np.repeat(values, length // len(values)) if length % len(values) == 0 else None
    fine_clock = axes.clock(fine)
    if fine_clock is None:
        return None
    stamps, origin = _seconds(axes.at_station(coarse_clock), coarse_clock, source)
    t, fine_origin = _seconds(axes.at_station(fine_clock), fine_clock, source)
    shift = 0.0 if origin == fine_origin else seconds_of_origin(fine_origin) - seconds_of_origin(origin)
    t = t + shift
    if len(stamps) != len(values) or not np.isfinite(t).any() or not (np.diff(stamps) > 0).all():
        return None

    bounds = _bounds(coarse_clock, axes, source)
    starts, stops = bounds or _likely_bounds(stamps, coarse, first_sample=float(np.nanmin(t)), notes=source.notes)
    latest = np.searchsorted(starts, t + _ROUNDING, side="right") - 1
    is_within = (latest >= 0) & (t + _ROUNDING < stops[latest])
    return np.where(is_within, values[latest], np.nan) if is_within.any() and len(starts) == len(values) else None


def _seconds(values: Floats, clock: Variable, source: Source) -> tuple[Floats, str]:
    """The times in s, NaN where their unit is not known, and the origin that they count from."""
    if kind_held(clock, source) == "date":
        return values, "1970-01-01"
    unit, origin = split_origin(fold(clock.unit))
    return values * DURATIONS.get(unit or "s", np.nan), origin


def _bounds(clock: Variable, axes: Axes, source: Source) -> tuple[Floats, Floats] | None:
    """Those that the file gives (CF 7.1)."""
    for bounds in axes.named_by(clock, "bounds"):
        if bounds.shape == (clock.length, 2):
            edges = [series_of(bounds, source, axis=0, station=side, rows=None) for side in (0, 1)]
            return _seconds(edges[0], clock, source)[0], _seconds(edges[1], clock, source)[0]
    return None


def _likely_bounds(
    stamps: Floats, coarse: Variable, *, first_sample: float, notes: ReadingNotes
) -> tuple[Floats, Floats]:
    """A stamp is at the start, the middle or the end of its interval, as the first sample shows."""
    interval = float(np.median(np.diff(stamps)))
    first_place = (stamps[0] - first_sample) / interval
    place = next((place for place in _STAMP_PLACES if abs(first_place - place) < _PLACE_TOLERANCE), None)
    if place is None:
        notes.warn(
            Code.layout_assumed(
                f"Took each value of {quoted(coarse.name)} to hold from its time on. If not, give the time `bounds`."
            )
        )
    starts = stamps - (place or 0.0) * interval
    return starts, starts + interval


# The flags of a variable, and their value at each of its samples (CF 3.4 and 3.5).


_LINKS = ("ancillary_variables", "ancillary_variable")  # the second is how some publishers spell it
_RANGES = ("valid_min", "valid_max", "valid_range")
_MOST_STATES = 256  # that are read of one flag: a byte has no more


def has_flag_codes(variable: Variable) -> bool:
    return "flag_values" in variable.attributes or "flag_masks" in variable.attributes


def _is_of_quality(variable: Variable) -> bool:
    return any(map(is_flag, (variable.own_name, variable.standard_name, variable.text("long_name"))))


def flags_of(variable: Variable, variables: Sequence[Variable], axes: Axes, source: Source) -> list[Flag]:
    flags = []
    for stored in _flag_variables(variable, variables, axes, source.subject):
        # A code outside the stated range, as 9 often is, still says something of its sample.
        flag = replace(
            stored, attributes={key: value for key, value in stored.attributes.items() if key not in _RANGES}
        )
        codes = _at_samples(flag, variable, axes, source)
        if codes is None:
            source.notes.warn(
                Code.reading_uncertain(
                    f"Passed over the flags in {quoted(flag.name)}, which cannot be matched to the samples of "
                    f"{quoted(variable.name)}. If they mark faults, empty those samples."
                )
            )
        elif kind_held(flag, source) == "label":
            flags.append(of_labels(flag.name, codes, labels_of(flag, source)))
        else:
            flags.append(Flag(flag.name, _unsigned(codes, flag), _states(flag), is_of_quality=_is_of_quality(flag)))
    return flags


def _flag_variables(variable: Variable, variables: Sequence[Variable], axes: Axes, subject: Subject) -> list[Variable]:
    """Those that it lists, those that they list in turn, and those that are its own by their names."""

    def listed_by(owner: Variable) -> list[Variable]:
        listed = [other for link in _LINKS for other in axes.named_by(owner, link)]
        return [other for other in listed if has_flag_codes(other) or _is_of_quality(other)]

    found = listed_by(variable)
    found += [secondary for flag in found for secondary in listed_by(flag)]
    beside = [other for other in variables if other.group == variable.group and other is not variable]
    names = [other.own_name for other in beside]
    claimed = {flag.name for other in beside for flag in listed_by(other)}
    for other in beside:
        is_alike = other.rank > 0 and axes.length(other) == axes.length(variable)
        is_free = is_alike and other.name not in claimed
        may_be_its_own = is_free and belongs_to(other.own_name, variable.own_name, names, subject.role)
        if may_be_its_own or is_named_after(other.own_name, variable.own_name):
            found.append(other)
    return list({flag.name: flag for flag in found if flag is not variable}.values())


def _at_samples(flag: Variable, variable: Variable, axes: Axes, source: Source) -> Floats | None:
    """None where that cannot be told."""
    length = axes.length(variable)
    if flag.rank > (1 if flag.dtype.kind in "US" else 2):
        return None
    if flag.rank == 0:  # one verdict on the whole record
        (code,) = series_of(_as_series(flag), source, axis=0, station=0, rows=None)
        return np.full(length, code)[axes.samples(variable)]
    if flag.rank == 1 and variable.rank == 2 and _is_of_stations(flag, variable, axes):
        codes = series_of(flag, source, axis=axes.along(flag), station=0, rows=None)
        return np.full(length, codes[source.options.station_index(len(codes))])
    if axes.length(flag) == length:
        return axes.at_station(flag, flag_of=variable)[slice(None) if axes.is_ragged(flag) else axes.samples(variable)]
    if axes.is_ragged(variable) or axes.length(flag) > length:
        return None
    return spread_in_time(axes.at_station(flag), flag, variable, axes, source)


def _as_series(flag: Variable) -> Variable:
    """A single value as a series of one."""
    return replace(flag, shape=(1,), load=lambda _: np.atleast_1d(flag.load((0,) * len(flag.shape))))


def _is_of_stations(flag: Variable, variable: Variable, axes: Axes) -> bool:
    if flag.longest_dimension and variable.dimensions:
        return flag.longest_dimension in variable.dimensions and flag.longest_dimension != axes.dimension(variable)
    return flag.length != axes.length(variable) and flag.length in variable.shape


def _unsigned(codes: Floats, flag: Variable) -> Floats:
    """A signed byte's highest bit is written as -128 by some, and as 128 by others."""
    return np.where(codes < 0, codes + _range_of(flag), codes)


def _range_of(flag: Variable) -> int:
    return 1 << 8 * min(flag.dtype.itemsize, 4)  # the codes pass through doubles, which would round wider ones


def _states(flag: Variable) -> tuple[State, ...]:
    """Empty where the attributes are absent, or do not match each other."""
    values = _integers(flag, "flag_values")
    masks = _integers(flag, "flag_masks")
    meanings = flag.texts("flag_meanings")
    count = len(values or masks)
    if len(meanings) == 1 and count > 1:
        splits = (meanings[0].replace(",", " ").split(), [part.strip() for part in meanings[0].split(",")])
        meanings = next((split for split in splits if len(split) == count), [])
    if masks and not values and len(meanings) != count:
        meanings = [f"bit mask {mask}" for mask in masks]
    if len(meanings) != count or (values and masks and len(masks) != count):
        return ()
    return tuple(
        State(meaning, value=values[i] if values else None, mask=masks[i] if masks else None)
        for i, meaning in enumerate(meanings)
    )


def _integers(flag: Variable, attribute: str) -> list[int]:
    """From numbers, or from text such as `1, 2, 4` and `1b, 2b`."""
    found = re.findall(r"(?<![\d.])-?\d{1,20}", flag.text(attribute))[:_MOST_STATES]
    return [number + _range_of(flag) if number < 0 else number for number in map(int, found)]


# Files of named arrays as a table, following the CF conventions where attributes are given.


_RATES = {"fs", "samplerate", "samplingrate", "samplingfrequency", "xyzsamplerate"}


def as_table(format: str, variables: Sequence[Variable], source: Source) -> Table:
    source.budget.require("columns", len(variables))
    usable = [v for v in variables if v.dtype.kind in "bfiuMmUS" and all(v.shape) and v.dtype != "S1"]
    _refuse_grids(usable, source)
    series = [v for v in usable if _is_long_enough(v, source) and v.rank <= 2 and v.dtype.kind != "b"]
    sizes = [math.prod(variable.shape) for variable in variables if variable.role in ("eta", "probe")]
    if sizes and not any(sizes) and not source.subject.may_be_short:
        raise NoSamplesError("Its elevation has no values. Give a file that holds a wave record.")
    if not series:
        found = listing([f"{quoted(v.name)} {v.shape}" for v in variables], 12) or "nothing"
        error = NoSamplesError if all(variable.length < SHORTEST for variable in variables) else InputError
        raise error(f"It holds no time series, only {found}. Give arrays along time, or along time and station.")
    rate = _sample_rate(usable)
    if len(series) == 1 and series[0].rank == 2 and series[0].role not in ("eta", "probe"):
        return replace(_matrix(format, series[0], source), sample_rate=rate)
    axes = Axes(usable, series, source)
    said = _units_as_variables(usable)
    columns = [_column(variable, axes, source, said=said) for variable in series]

    def has_stations(index: int) -> bool:
        variable = series[index]
        return variable.rank == 2 or "station" in (variable.role, columns[index].meaning) or axes.is_ragged(variable)

    def read(indices: Sequence[int], rows: int | None) -> list[Floats]:
        if not rows and not any(map(has_stations, indices)):
            source.options.station_index(1)
        return [axes.at_station(series[index], rows) for index in indices]

    def flags(index: int) -> list[Flag]:
        return flags_of(series[index], usable, axes, source)

    return Table(format, columns, read, sample_rate=rate, has_stations=True, flags=flags)


def _refuse_grids(variables: list[Variable], source: Source) -> None:
    subject = source.subject
    for variable in variables:
        roles = (subject.role(variable.own_name), subject.role(variable.standard_name))
        if subject.height and subject.height in roles and variable.rank > 2:
            raise InputError(
                f"{quoted(variable.name)} is a grid of shape {variable.shape}. Save the one point that is wanted."
            )


def _is_long_enough(variable: Variable, source: Source) -> bool:
    if source.subject.may_be_short and variable.shape and source.subject.role(variable.own_name):
        return True
    return variable.length >= SHORTEST


def _units_as_variables(variables: list[Variable]) -> dict[str, list[str]]:
    """What single strings such as `eta_unit` say, by their group. They serve where a format has no attributes."""
    said: dict[str, list[str]] = {}
    for variable in variables:
        is_short_text = variable.rank == 0 and variable.dtype.kind in "US" and variable.dtype.itemsize <= LONGEST_TEXT
        if is_short_text and speaks_of_units(variable.own_name):
            value = variable.load((0,) * len(variable.shape))
            said.setdefault(variable.group, []).append(remark_of(variable.own_name, value))
    return said


def _column(variable: Variable, axes: Axes, source: Source, *, said: dict[str, list[str]]) -> Column:
    described = filter(None, map(variable.text, ("long_name", "description", "comment")))
    # As in CF's platform_heave_down.
    way = "down" if variable.standard_name.endswith("_down") else ""
    return Column(
        name=variable.own_name,
        unit="s" if variable.dtype.kind == "m" else variable.unit,
        kind=kind_held(variable, source),
        meaning=_meaning(variable),
        group=variable.group,
        calendar=variable.text("calendar"),
        length=axes.length(variable),
        dimension=axes.dimension(variable),
        only_describes=axes.only_describes(variable) or has_flag_codes(variable),
        positive=variable.text("positive").strip().lower() or way,
        descriptions=tuple(filter(None, map(variable.text, ("long_name", "description")))),
        remarks=(*described, *variable.remarks, *said.get(variable.group, said.get("", []))),
    )


def _meaning(variable: Variable) -> str:
    if states_time(variable):
        return "time"
    if variable.text("cf_role") == "timeseries_id":
        return "station"
    long_name = variable.text("long_name")
    return variable.standard_name or (long_name if role(long_name) in ("eta", "probe") else "")


def _matrix(format: str, variable: Variable, source: Source) -> Table:
    """A lone matrix is a table without a header."""
    axis = int(np.argmax(variable.shape))
    width = math.prod(variable.shape) // variable.length
    source.budget.require("columns", width)
    return Table(
        format,
        [Column()] * width,
        lambda indices, rows: [series_of(variable, source, axis=axis, station=index, rows=rows) for index in indices],
    )


def _sample_rate(variables: list[Variable]) -> float | None:
    for variable in variables:
        name = variable.own_name.lower().replace("_", "")
        if variable.rank == 0 and variable.dtype.kind in "fiu" and (name in _RATES or name == "dt"):
            stored = np.ravel(variable.load((0,) * len(variable.shape)))[0]
            value = float(str(stored))  # 1.28 in single precision means 1.28
            if 0 < value < math.inf and variable.text("units").lower() in ("", "s", "seconds", "hz", "hertz"):
                return 1 / value if name == "dt" else value
    return None
