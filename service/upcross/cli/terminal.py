"""What a command writes: results to standard output or a file, and all else to standard error."""

import json
import secrets
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Self

from upcross.errors import InputError, UpcrossError
from upcross.warnings import CAUTION, CRITICAL, NOTE, from_fields

if TYPE_CHECKING:
    from rich.progress import Progress


# Results go to standard output, and all else to standard error. Text from a server never drives the terminal.


_LABELS = {CRITICAL: "critical warning", CAUTION: "warning", NOTE: "note"}


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


@dataclass
class _Notes:
    are_shown: bool = False


notes = _Notes()  # `--notes` sets it


def warn(answer: Mapping[str, Any], *, told: Collection[str] = ()) -> None:
    """Say an answer's grave warnings, and how many notes it has. Those that were `told` already are left out."""
    warnings = [warning for warning in from_fields(answer) if warning not in told]
    folded = 0 if notes.are_shown else sum(warning.severity == NOTE for warning in warnings)
    for warning in warnings:
        if warning.severity != NOTE or not folded:
            say(f"{_LABELS[warning.severity]}: {warning}")
    if folded:
        say(f"{folded} note{'s' if folded > 1 else ''} not shown: add --notes.")


def print_json(answer: object) -> None:
    print(json.dumps(answer, indent=2))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned and rounded on a terminal. In a pipe, tab-separated with every digit."""
    if not sys.stdout.isatty():
        for row in (header, *rows):
            print("\t".join(_cell(value, "") for value in row))
        return
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    rows = list(rows)
    numeric = [any(isinstance(row[k], int | float) for row in rows) for k in range(len(header))]
    columns = [
        Column(name, justify="right" if number else "left", overflow="fold")
        for name, number in zip(header, numeric, strict=True)
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for row in rows:
        table.add_row(*(_cell(value, ".4g") for value in row))
    Console(markup=False, emoji=False, highlight=False).print(table)


def unit_of(response: str) -> str:
    from upcross.events.responses import RESPONSES

    unit = RESPONSES[response].unit if response in RESPONSES else "?"  # a newer server may have more
    return "" if unit == "1" else unit


def loads_first(values: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """An answer's responses: a member's loads, then the crest, and the dimensionless proxies last."""
    return sorted(values.items(), key=lambda item: {"m": 1, "": 2}.get(unit_of(item[0]), 0))


def _cell(value: object, digits: str) -> str:
    if value is None:
        return ""
    if not isinstance(value, float):
        return printable(str(value))
    text = format(value, digits)
    return f"{float(text):,.0f}" if digits and 1e4 <= abs(float(text)) < 1e12 else text  # a force, with no exponent


class Bar:
    """A progress bar while standard error is a terminal, and nothing otherwise. It leaves no trace."""

    def __init__(self) -> None:
        self._progress: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def show(self, text: str, share: float | None = None) -> None:
        if not sys.stderr.isatty():
            return
        progress = self._progress or _start_progress()
        self._progress = progress
        total = None if share is None else 1.0
        progress.update(progress.task_ids[0], description=printable(text), total=total, completed=share)

    def follow(self, job: Mapping[str, Any]) -> None:
        self.show(f"{job['kind']} {job['model']}: {job['stage']}", job["progress"])

    def clear(self) -> None:
        progress = self._progress
        self._progress = None
        if progress is not None:
            progress.stop()


def _start_progress() -> "Progress":
    from rich import progress as parts
    from rich.console import Console

    progress = parts.Progress(
        parts.BarColumn(30),
        parts.TaskProgressColumn(),
        parts.TimeElapsedColumn(),
        parts.TextColumn("{task.description}", markup=False),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    progress.add_task("", total=None)
    progress.start()
    return progress


# Where a command's bytes go.


@contextmanager
def destination(path: Path) -> Iterator[BinaryIO]:
    """Standard output for `-`. A file appears whole or not at all, and until then the old one stays."""
    try:
        if str(path) == "-":
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif path.exists() and not path.is_file():  # a pipe or a device, which must not be replaced
            with path.open("wb") as file:
                yield file
        else:
            with _replacing(path.resolve()) as file:
                yield file
    except (UpcrossError, BrokenPipeError):  # Typer ends quietly when a reader such as `head` has had enough
        raise
    except OSError as error:
        raise InputError(f"Cannot write {str(path)!r}: {error.strerror or error}. Choose another --output.") from error


def save_page(page: str, path: Path) -> None:
    with destination(path) as file:
        file.write(page.encode())
    if str(path) != "-":
        say(f"Wrote {path}")


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    partial = path.with_name(f".upcross-{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            if path.exists():
                shutil.copymode(path, partial)
            yield file
        partial.replace(path)
    except KeyboardInterrupt:
        say(f"{path.name} was not written.")
        raise
    finally:
        partial.unlink(missing_ok=True)
