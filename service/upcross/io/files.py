"""From files to records and events."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from upcross.errors import InputError
from upcross.events.events import Events
from upcross.events.extraction import extract_events
from upcross.io.contents import Content, contents_of
from upcross.io.formats.extracted import join_extracted
from upcross.io.runs import FileRuns
from upcross.io.table import Budget, Limits
from upcross.options import RecordOptions
from upcross.records.notes import ReadingNotes
from upcross.records.preparation import prepare
from upcross.records.records import Records
from upcross.records.timing import Run
from upcross.warnings import Code

Files = str | PathLike[str] | Sequence[str | PathLike[str]]
_LIMITS = Limits()
_DEPTH_RATIO = 1.001  # greatest to least depth of the files: a margin between rounding and another station
_DEPTH_TOLERANCE = 0.01  # the share by which `depth` may differ from the files' without a warning


def read_records(
    files: Files,
    *,
    skip_seconds: float = 0.0,
    depth: float | None = None,
    sample_rate: float | None = None,
    unit: str | None = None,
    time_column: str | int | None = None,
    eta_column: str | int | None = None,
    slope_column: str | int | None = None,
    w_dot_column: str | int | None = None,
    station: int | None = None,
    low_pass: float | None = None,
    scale: float | None = None,
    header_row: int | None = None,
    limits: Limits = _LIMITS,
) -> Records:
    """Read the runs of one sea state, mask their faults, and estimate `s` and `w_dot` if they are absent.

    What was dropped or is uncertain is in the result's `warnings`, and what was chosen in its `choices`. What is
    ambiguous raises `InputError`.

    Parameters
    ----------
    files : One path or several. Their formats are told by content.
    skip_seconds : Dropped from the start of each run, s; 0 by default.
    depth : Water depth, m. Without it, loads in shallow water may be too low.
    sample_rate : Hz, for files with no time.
    unit : Of the elevation, for files that do not state it: m, cm, mm or ft.
    time_column, eta_column, slope_column, w_dot_column : Each by its name, or by its number from 1. By default they are
        found from the names and the content.
    station : Which station of a file that has several, from 1.
    low_pass : Hz. By default only records of the elevation alone are filtered, above their waves.
    scale : 50 for a basin at 1:50, whose files are then brought to full scale by Froude's law. `sample_rate` and `unit`
        describe the files. Every other option, and the result, is at full scale.
    header_row : The line of a text, or the row of a sheet, that names the columns, from 1. By default it is sought.
    limits : How much the files may hold and unpack to; `Limits()` by default.
    """
    options = RecordOptions(
        skip_seconds=skip_seconds,
        depth=depth,
        sample_rate=sample_rate,
        unit=unit,
        time_column=time_column,
        eta_column=eta_column,
        slope_column=slope_column,
        w_dot_column=w_dot_column,
        station=station,
        low_pass=low_pass,
        scale=scale,
        header_row=header_row,
    )
    notes = ReadingNotes()
    contents = _read(files, names=None, options=options, limits=limits, notes=notes)
    return _records(contents, options, notes)


def read_events(files: Files, **options: Any) -> Events:
    """The events of `read_dataset`, which has the options."""
    events, _ = read_dataset(files, **options)
    return events


def read_dataset(
    files: Files, *, names: Sequence[str] | None = None, limits: Limits = _LIMITS, **given: Any
) -> tuple[Events, Records | None]:
    """The events, and the records that they were extracted from. Files that hold events have no records.

    `names` are what messages call the files, and the other arguments are `RecordOptions`.
    """
    options = RecordOptions(**given)
    notes = ReadingNotes()
    contents = _read(files, names=names, options=options, limits=limits, notes=notes)
    extracted = [content for _, content in contents if isinstance(content, Events)]
    if len(extracted) == len(contents):
        events = join_extracted(extracted, options)
        return replace(events, warnings=notes.warnings, choices=notes.choices), None
    records = _records(contents, options, notes)
    events = extract_events(records, level=options.level, hs_scale=options.hs_scale, tz_scale=options.tz_scale)
    return events, records


def _read(
    files: Files, *, names: Sequence[str] | None, options: RecordOptions, limits: Limits, notes: ReadingNotes
) -> list[tuple[str, Content]]:
    paths = [Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)]
    if not paths:
        raise InputError("No file was given. Give one or more runs of one sea state.")
    names = names or [path.name for path in paths]
    return contents_of(paths, names, options=options, budget=Budget(limits), notes=notes)


def _records(contents: list[tuple[str, Content]], options: RecordOptions, notes: ReadingNotes) -> Records:
    """Takes the runs out of `contents`, so that the memory of each is freed once it is cleaned."""
    files = []
    first_name, _ = contents[0]
    for name, content in contents:
        if isinstance(content, Events):
            raise InputError(f"{name} holds extracted events. Give it without records, to `read_events`.")
        files.append(content)
        if content.given != files[0].given:
            raise InputError(
                f"{first_name} and {name} do not hold the same of `s` and `w_dot`. Give files with the same columns."
            )
    depths = {file.depth for file in files if file.depth}
    if len(depths) > 1 and max(depths) > _DEPTH_RATIO * min(depths):
        raise InputError(f"The files' depths run from {min(depths):g} to {max(depths):g} m. Give one station.")
    if depths and options.depth and abs(options.depth / max(depths) - 1) > _DEPTH_TOLERANCE:
        notes.warn(
            Code.option_overrules_file(
                f"The file's depth is {max(depths):g} m, but `depth` = {options.depth:g} was applied."
            )
        )
    elif depths and not options.depth:
        notes.choose("depth", f"{max(depths):g} m (from the file)")
    try:
        return prepare(
            _taken_runs(files, names=[name for name, _ in contents]),
            files[0].given,
            notes,
            skip_seconds=options.skip_seconds,
            depth=options.depth or max(depths, default=None),
            low_pass=options.low_pass,
            unit_stated=all(file.unit_stated for file in files),
        )
    except InputError as error:
        if options.scale is None:
            raise
        raise type(error)(f"{error} That is at full scale, by `scale` = {options.scale:g}: check it too.") from None


def _taken_runs(files: list[FileRuns], *, names: list[str]) -> Iterator[Run]:
    """Each run in turn, with its file's name. It is taken out of its file as it is given."""
    for file, name in zip(files, names, strict=True):
        while file.runs:
            yield replace(file.runs.pop(0), file=name)
