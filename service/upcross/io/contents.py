"""What each of the files holds. An archive stands for its members, and a file without samples is skipped."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from upcross.errors import InputError, TooLargeError
from upcross.events.events import Events
from upcross.io.formats import archives
from upcross.io.formats.detection import format_of, is_archive, unpacked
from upcross.io.formats.text import holds_no_rows, read_text, refuse_binary
from upcross.io.runs import FileRuns, runs_of
from upcross.io.table import Budget, NoSamplesError, Source
from upcross.options import RecordOptions
from upcross.records.notes import ReadingNotes, listing
from upcross.warnings import Code

Content = FileRuns | Events


@contextmanager
def blamed_on(name: str, path: Path, budget: Budget) -> Iterator[None]:
    """Name the file in every error. Parsers of foreign formats raise nearly anything on a damaged file."""
    try:
        yield
    except NoSamplesError as error:
        raise InputError(f"{name}: {error}") from None
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
    except MemoryError:
        raise TooLargeError(f"{name}: It needs more memory than there is. {budget.remedy}.") from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{name}: {error.strerror}. Give the path of a readable file.") from None
    except Exception as error:
        cause = str(error).replace(str(path), name).partition("\n")[0][:200] or type(error).__name__
        cause = cause.encode("ascii", "replace").decode()
        raise InputError(f"{name}: It is damaged or cut short ({cause}). Save or copy it again.") from error


def contents_of(
    paths: Sequence[Path], names: Sequence[str], *, options: RecordOptions, budget: Budget, notes: ReadingNotes
) -> list[tuple[str, Content]]:
    """Each with its file's name, which for a member is `archive/member`."""
    found: list[tuple[str, Content | NoSamplesError]] = []
    for path, name in zip(paths, names, strict=True):
        with ExitStack() as cleanup, np.errstate(all="ignore"):
            found += _opened(name, Source(path=path, options=options, budget=budget, notes=notes, cleanup=cleanup))
    contents = [(name, content) for name, content in found if not isinstance(content, NoSamplesError)]
    if not contents:
        name, cause = found[0]
        raise InputError(f"{name}: {cause}" + (" No other file holds samples either." if len(found) > 1 else ""))
    if skipped := [name for name, content in found if isinstance(content, NoSamplesError)]:
        hold = "holds" if len(skipped) == 1 else "hold"
        notes.warn(Code.data_left_out(f"Skipped {listing(skipped)}, which {hold} no usable samples."))
    _check_mixed_units(contents, notes)
    return contents


def _check_mixed_units(contents: list[tuple[str, Content]], notes: ReadingNotes) -> None:
    """A logger may write its header only in the first of its files."""
    records = [(name, content) for name, content in contents if isinstance(content, FileRuns)]
    unstated = [name for name, content in records if not content.unit_stated]
    if 0 < len(unstated) < len(records):
        notes.warn(
            Code.reading_uncertain(
                f"Some files state a unit, but not {listing(unstated)}, where metres were assumed. Check `unit`."
            )
        )


def _opened(name: str, source: Source, *, is_member: bool = False) -> list[tuple[str, Content | NoSamplesError]]:
    with blamed_on(name, source.path, source.budget):
        try:
            source = unpacked(source)
            if not is_archive(source):
                return [(name, _content(source))]
        except NoSamplesError as error:
            return [(name, error)]
        if is_member:
            raise InputError("It is an archive within an archive. Pack the runs themselves.")
        members = archives.members(source)
    found = []
    for member in members:
        with ExitStack() as cleanup:
            inner = replace(source, cleanup=cleanup)
            inner = replace(inner, path=inner.scratch_folder() / "member")
            with blamed_on(f"{name}/{member.name}", source.path, source.budget):
                member.unpack(source, inner.path)
            found += _opened(f"{name}/{member.name}", inner, is_member=True)
    return found


def _content(source: Source) -> Content:
    if format := format_of(source):
        opened = format.read(source)
        return opened if isinstance(opened, Events) else runs_of(opened, source)
    try:
        return runs_of(read_text(source), source)
    except InputError as error:
        refuse_binary(source.path)
        if not isinstance(error, TooLargeError) and holds_no_rows(source.path):
            raise NoSamplesError(str(error)) from None
        raise
