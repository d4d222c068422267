"""Tables in text."""

import re
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from upcross.arrays import Array, Floats
from upcross.errors import InputError
from upcross.io.formats.text_cells import BINARY_REFUSAL, BLOCK, Marks, Parser, blocks, detect_encoding
from upcross.io.formats.text_layout import SEPARATORS, Layout, detect_layout, is_comment
from upcross.io.table import PREVIEW, Source, Table
from upcross.records.records import FEWEST_SAMPLES
from upcross.warnings import Code

# Tables in text, read a block at a time.


HEAD = 2**19  # characters in which the rows must begin
_UNQUOTED = 0x1F  # stands for a separator outside quotes
_MOST_MISSING_SHARE = 0.05  # of a column with unread numbers: a chosen margin between slips and a way of writing


def read_text(source: Source) -> Table:
    with source.path.open("rb") as file:
        encoding = detect_encoding(file.read(HEAD))
    with closing(blocks(source.path, encoding, HEAD)) as head:
        lines = next(head, b"").decode().split("\n")
    layout = detect_layout(lines, source.budget, source.subject, source.options.header_row)
    faults = []
    labels: dict[int, list[str]] = {}
    if layout.first_row and layout.is_damaged_row(above := lines[layout.first_row - 1]):
        source.notes.warn(
            Code.layout_assumed(
                f"Took the line {above[:60]!r} for text above the table, though it may be a damaged row."
            )
        )
        faults.append(f"The line {above[:60]!r} is a damaged row.")

    def marks(index: int) -> Marks:
        if not source.subject.may_be_short:
            return layout.marks(index)
        return layout.marks(index).settled("\n".join(lines[layout.first_row :]), between_commas=layout.separator == ",")

    def read(indices: Sequence[int], rows: int | None) -> list[Floats]:
        first_year = source.subject.first_year
        parsers = [Parser(layout.columns[index].kind, marks(index), first_year=first_year) for index in indices]
        parts: list[list[Floats]] = [[] for _ in indices]
        skip = layout.first_row
        total = 0
        with closing(blocks(source.path, encoding, HEAD if rows else BLOCK)) as stream:
            for block in stream:
                columns, ragged = _cells(block, skip, layout, indices)
                for part, parser, cells in zip(parts, parsers, columns, strict=True):
                    part.append(parser(cells))
                skip = 0
                total = total + len(columns[0])
                if rows and (total >= rows or rows <= PREVIEW):
                    break
                if rows:
                    continue
                source.budget.require("rows", total)
                source.notes.count(Code.data_left_out("Left out {} line(s) cut short or with fields to spare."), ragged)
                if ragged:
                    faults.append("A line is cut short, or has fields to spare.")
        values = [parser.settle(part)[:rows] for parser, part in zip(parsers, parts, strict=True)]
        for index, parser, column in zip(indices, parsers, values, strict=True):
            labels[index] = parser.labels
            if parser.unread and not rows:
                _report_unread(parser.unread, float(np.isnan(column).mean()), source)
                if any(map(str.isdigit, parser.unread)):
                    faults.append(f"The cell {parser.unread!r} is not a number.")
        return values

    if len(layout.columns) > 1:
        source.notes.choose("separator", SEPARATORS[layout.separator])
    source.notes.choose("encoding", encoding)
    source.notes.choose("first_data_line", str(layout.first_row + 1))
    return Table("text", layout.columns, read, faults=faults, labels=labels)


def _report_unread(example: str, share: float, source: Source) -> None:
    # Numbers in a form that is not read, such as (0.5) for -0.5, are not missing at random.
    if share > _MOST_MISSING_SHARE and any(map(str.isdigit, example)):
        raise InputError(
            f"Many of its cells are not plain numbers, such as {example!r}. "
            "Write numbers as -0.5, and leave missing values empty."
        )
    source.notes.warn(Code.data_left_out(f"Took cells that are not numbers, such as {example!r}, as missing."))


def _cells(block: bytes, skip: int, layout: Layout, indices: Sequence[int]) -> tuple[list[pa.Array], int]:
    """The wanted cells of each row, null in a ragged row, and how many rows are ragged."""
    separator = layout.separator
    quoted = b'"' in block
    if quoted:
        block = _mark_separators(block, separator)
        separator = chr(_UNQUOTED)
    lines = pc.split_pattern(pa.array([block[:-1]], pa.binary()).cast(pa.string()), "\n").flatten()[skip:]
    bare = pc.ascii_ltrim(lines, ' \t,;|"\x1f')
    wanted = pc.not_equal(bare, "")
    if any(mark in block for mark in b"#%!/"):
        comment = pc.match_substring_regex(lines, r'^[ \t"\x1f]*([#%!]|//)')
        wanted = pc.and_not(wanted, pc.and_not(comment, pc.starts_with(bare, "#N/A")))
    if len(layout.columns) == 1 and quoted:  # how a spreadsheet writes an empty cell
        wanted = pc.or_(wanted, pc.equal(lines, '""'))
    lines = lines.filter(wanted)
    if layout.separator != " ":
        fields = pc.split_pattern(lines, separator)
    elif quoted:
        fields = pc.split_pattern_regex(pc.ascii_trim(lines, separator), f"{separator}+")
    else:
        fields = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    offsets = fields.offsets.to_numpy()
    firsts = offsets[:-1]
    counts = np.diff(offsets)
    whole = np.isin(counts, list(layout.widths))
    if not whole.all():
        whole |= _harmless(fields.values, layout, firsts=firsts, counts=counts, last=max(indices))
    columns = [fields.values.take(pa.array(firsts + i, mask=~whole | (counts <= i))) for i in indices]
    return columns, int((~whole).sum())


def _harmless(cells: pa.Array, layout: Layout, *, firsts: Array, counts: Array, last: int) -> Array:
    """Rows of another width whose fields up to `last` are surely whole and in their places."""
    width = max(layout.widths)
    spare = cells.take(pa.array(firsts + width, mask=counts <= width))
    remark = pc.fill_null(pc.invert(pc.match_substring_regex(spare, r'^[ "]*[+-]?[.,]?\d')), False)
    # In a short row the last field may be cut, unless all that is missing is a flag or an empty cell.
    numbers = max(i for i, column in enumerate(layout.columns) if column.kind != "label") + 1
    short = (counts < width) & ((counts >= numbers) | ((counts > last + 1) & (layout.separator != " ")))
    return np.asarray(remark.to_numpy(zero_copy_only=False) | short)


def _mark_separators(block: bytes, separator: str) -> bytes:
    """Replace the separators that are outside quotes. A quote left open ends with its line."""
    text = np.frombuffer(block, np.uint8).copy()
    inside = np.bitwise_xor.accumulate(text == ord('"'))
    ends = np.flatnonzero(text == ord("\n"))
    inside ^= np.repeat(np.r_[False, inside[ends[:-1]]], np.diff(ends, prepend=-1))
    marks = (text == ord(separator)) | ((text == ord("\t")) & (separator == " "))
    text[marks & ~inside] = _UNQUOTED
    return text.tobytes()


# Files that are taken for text, since no format claims them, but hold no table: binary ones, and empty ones.


# By the bytes with which they begin: what each is, and what to do with it.
_KNOWN = {
    b"%PDF": ("a PDF document", "Give the record itself"),
    b"TDSm": ("a LabVIEW TDMS file", "Export it as text or HDF5"),
    b"\x0e\x03\x13\x01": ("an HDF4 file", "Convert it to HDF5 or netCDF"),
    b"SQLite format 3": ("an SQLite database", "Export the table as CSV"),
    b"7z\xbc\xaf": ("a 7z archive", "Pack the runs as a zip"),
    b"Rar!": ("a RAR archive", "Pack the runs as a zip"),
    b"\x28\xb5\x2f\xfd": ("packed with Zstandard", "Pack it with gzip"),
}
_NOT_OF_TEXT = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f\x7f]")
_ERASED = re.compile(rb"\x00{16,}|\xff{16,}")  # what a memory card holds where nothing was written
_STRAY_SHARE = 0.01  # of the characters: a chosen margin between a damaged text and another kind of file
_NUMBER = re.compile(r"(?<![\w.])\d+")
_MOST_NUMBERS = 200  # in all of a file that holds only its header: a chosen margin, short of a record on one line


def refuse_binary(path: Path) -> None:
    """For a file that could not be read as text: say so if it is not text at all."""
    with path.open("rb") as file:
        head = file.read(HEAD)
    for magic, (what, remedy) in _KNOWN.items():
        if head.startswith(magic):
            raise InputError(f"It is a binary file, {what}, which is not read. {remedy}.")
    encoding = detect_encoding(head)
    if encoding.startswith(("utf-16", "utf-32")):
        text = head.decode(encoding, errors="replace")
        # Small integers of two bytes look like UTF-16, but not like its letters and digits.
        is_binary = sum(not (c.isprintable() or c.isspace()) for c in text) > _STRAY_SHARE * len(text) + 1
    else:
        text = _ERASED.sub(b"", head).decode("latin-1")
        is_binary = len(_NOT_OF_TEXT.findall(text)) > _STRAY_SHARE * len(text)
    if is_binary:
        raise InputError(BINARY_REFUSAL)


def holds_no_rows(path: Path) -> bool:
    """Whether a text has too few numbers to be a record, as when a logger wrote only its header."""
    with path.open("rb") as file:
        encoding = detect_encoding(file.read(HEAD))
    counts: list[int] = []
    with closing(blocks(path, encoding, HEAD)) as stream:
        for block in stream:
            lines = (line for line in block.decode().split("\n") if not is_comment(line))
            counts += [count for line in lines if (count := len(_NUMBER.findall(line)))]
            if len(counts) >= FEWEST_SAMPLES or sum(counts) > _MOST_NUMBERS:
                return False
    return True
