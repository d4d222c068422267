"""Which columns could be the elevation. A body's motion never is, where a wave probe stands beside it."""

import re
from collections.abc import Mapping

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.readers.columns.lookup import label, labels
from upcross.readers.columns.names import LENGTHS, MOTIONS, RATIOS, role, squeezed, words
from upcross.readers.columns.units import stated_unit
from upcross.readers.table import Column, Table
from upcross.warnings import Code
from upcross.waves.notes import ReadingNotes

_OF_ANYTHING = {"elevation", "elev"}  # names that a body's or an antenna's height may have too
# Words in a name that is not known. The first hint at a probe, unless one of the second is there too.
_OF_THE_SURFACE = re.compile(r"wave.*|.*elev.*|z?eta|probe|gauge|gage|level|surface|swl|wl|wp|wg|whm|incident|welle.*")
_OF_ANOTHER_THING = re.compile(
    r"period|dir.*|freq.*|hs|tp|vel.*|acc.*|force|press.*|.*maker|paddle|batt.*|temp.*|elv|number|f[xyz]i|m[xyz]i"
)
# What a buoy logs beside its heave.
_OF_A_BUOY = re.compile(
    r"(out|xyz|displacement)?[xy](displacement)?|(north|west|east)(ing)?|[newi]|lat(itude)?|lon(g|gitude)?"
    r"|millis|record|sample|count(er)?|.*index|"
)
_OTHER_MOTIONS = {"surge", "sway", "roll", "pitch", "yaw"}
# Chosen margins between a wave, which falls half the time, and labels, which are few or come round in order.
_MOST_LABELS = 16
_LEAST_FALLING_SHARE = 0.2  # of the changes
_LEAST_REPEATS = 2  # of each point's coordinate, among the first rows


def varies_as_a_wave(values: Floats) -> bool:
    """Whether a column named `gauge` or `probe` holds a probe's readings, and not labels of stations."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    falls = np.count_nonzero(steps < 0)
    return bool(len(np.unique(known)) > _MOST_LABELS and falls > _LEAST_FALLING_SHARE * np.count_nonzero(steps))


def is_of_fixed_points(values: Floats) -> bool:
    """Whether a coordinate takes the same few values again and again, as a moving body's does not."""
    known = values[np.isfinite(values)]
    return bool(len(known) and _LEAST_REPEATS * len(np.unique(known)) <= len(known))


def elevation_candidates(
    table: Table, roles: Mapping[int, str | None], *, station: int | None, notes: ReadingNotes
) -> list[int]:
    """`roles` are those of the columns that are still free. `station`, from 1, is which of several probes to take."""
    columns = table.columns
    numbers = [i for i in roles if columns[i].kind == "number"]
    motions = [i for i in roles if roles[i] == "eta" and _is_motion(columns[i])]
    surfaces = [i for i in roles if roles[i] == "eta" and i not in motions]
    probes = [i for i in numbers if roles[i] == "probe"]
    unknown = [i for i in numbers if roles[i] is None]
    if surfaces or probes or motions:
        lengths = {columns[i].length for i in (*surfaces, *probes, *motions)}
        unknown = [i for i in unknown if columns[i].length in lengths]
    hinted = [i for i in unknown if _hints_at_surface(columns[i])]

    if surfaces:
        vague = all(squeezed(columns[i].name) in _OF_ANYTHING for i in surfaces)
        candidates = sorted(surfaces + motions) if vague and not station else surfaces
        if probes:
            notes.warn(
                Code.layout_assumed(
                    f"Passed over {labels(table, probes)}. If the wave to read is there, set `eta_column`."
                )
            )
    elif probes:
        candidates = sorted(probes + hinted)
        if station:
            candidates = _as_counted(table, candidates, unknown, station)
    elif motions and hinted:
        candidates = hinted if station and len(hinted) > 1 else sorted(motions + hinted)
        if station and len(hinted) == 1:
            raise InputError(f"Any of {labels(table, candidates)} could be the wave. Set `eta_column` to one of them.")
    elif motions and (rivals := _lengths_beside_a_body(table, unknown)):
        found = labels(table, sorted(motions + rivals))
        raise InputError(f"It holds a body's motions, and any of {found} could be the wave. Set `eta_column`.")
    elif motions:
        candidates = motions
        _doubt_motion(table, motions, unknown, notes)
    else:
        candidates = unknown or [i for i in numbers if roles[i] in ("station", "run", "flag")]
    if passed := [i for i in motions if i not in candidates]:
        notes.choose("body_motion", f"{labels(table, passed).replace('`', '')} (not taken for the wave)")
    return candidates


def _is_motion(column: Column) -> bool:
    """Whether its name, and its standard or long name, call it nothing more."""
    return all(squeezed(name) in MOTIONS for name in (column.name, column.meaning) if role(name) in ("eta", "probe"))


def _hints_at_surface(column: Column) -> bool:
    found = words(column.name)
    if any(map(_OF_ANOTHER_THING.fullmatch, found)):
        return False
    return any(map(_OF_THE_SURFACE.fullmatch, found)) and _may_be_a_length(column)


def _may_be_a_length(column: Column) -> bool:
    return stated_unit(column) in LENGTHS | RATIOS and squeezed(column.name) not in _OTHER_MOTIONS


def _lengths_beside_a_body(table: Table, unknown: list[int]) -> list[int]:
    """Where a column is named as surge, the heave is no buoy's, and any other length may be a probe's."""
    if not any(squeezed(table.columns[i].name) in ("surge", "sway") for i in unknown):
        return []
    return [i for i in unknown if stated_unit(table.columns[i]) in LENGTHS and _may_be_a_length(table.columns[i])]


def _as_counted(table: Table, probes: list[int], unknown: list[int], station: int) -> list[int]:
    """The columns that `station` counts. One of an unknown name may be a probe too, and would shift the count."""
    every = sorted({*probes, *(i for i in unknown if _may_be_a_length(table.columns[i]))})
    if station > len(probes) or every[station - 1] == probes[station - 1]:
        return every
    numbers_in_name = re.findall(r"[1-9]\d*", squeezed(table.columns[probes[station - 1]].name))
    if numbers_in_name != [str(station)]:
        either = labels(table, [every[station - 1], probes[station - 1]])
        raise InputError(f"`station` is {station}, which could be either of {either}. Set `eta_column` instead.")
    return probes


def _doubt_motion(table: Table, motions: list[int], unknown: list[int], notes: ReadingNotes) -> None:
    others = [i for i in unknown if not _OF_A_BUOY.fullmatch(squeezed(table.columns[i].name))]
    if others and len(motions) == 1:
        notes.warn(
            Code.reading_uncertain(
                f"Took {label(table, motions[0])} for the wave, which it is only for a buoy that follows the surface. "
                f"If a wave probe is among {labels(table, others)}, set `eta_column`."
            )
        )
