"""Files that are taken for text, since no format claims them, but hold no table: binary ones, and empty ones."""

import re
from contextlib import closing
from pathlib import Path

from upcross.errors import InputError
from upcross.readers.formats.text.decoding import BINARY_REFUSAL, blocks, detect_encoding
from upcross.readers.formats.text.layout import is_comment
from upcross.readers.formats.text.reader import HEAD
from upcross.waves.records import FEWEST_SAMPLES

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
