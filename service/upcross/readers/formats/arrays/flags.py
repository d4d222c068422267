"""The flags of a variable, and their value at each of its samples (CF 3.4 and 3.5)."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from upcross.arrays import Floats
from upcross.readers.columns.names import quoted
from upcross.readers.formats.arrays.axes import Axes
from upcross.readers.formats.arrays.intervals import spread_in_time
from upcross.readers.formats.arrays.values import kind_held, labels_of, series_of
from upcross.readers.formats.arrays.variables import Variable
from upcross.readers.quality.flag import Flag, State, of_labels
from upcross.readers.quality.names import belongs_to, is_flag, is_named_after
from upcross.readers.table import Source
from upcross.warnings import Code

_LINKS = ("ancillary_variables", "ancillary_variable")  # the second is how some publishers spell it
_RANGES = ("valid_min", "valid_max", "valid_range")
_MOST_STATES = 256  # that are read of one flag: a byte has no more


def has_flag_codes(variable: Variable) -> bool:
    return "flag_values" in variable.attributes or "flag_masks" in variable.attributes


def _is_of_quality(variable: Variable) -> bool:
    return any(map(is_flag, (variable.own_name, variable.standard_name, variable.text("long_name"))))


def flags_of(variable: Variable, variables: Sequence[Variable], axes: Axes, source: Source) -> list[Flag]:
    flags = []
    for stored in _flag_variables(variable, variables, axes):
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


def _flag_variables(variable: Variable, variables: Sequence[Variable], axes: Axes) -> list[Variable]:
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
        may_be_its_own = is_alike and other.name not in claimed and belongs_to(other.own_name, variable.own_name, names)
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
        return axes.at_station(flag)[slice(None) if axes.is_ragged(flag) else axes.samples(variable)]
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
