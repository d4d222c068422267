"""Text in any ordinary encoding, as blocks of whole lines in UTF-8."""

import codecs
from collections.abc import Generator
from pathlib import Path

from upcross.errors import InputError, TooLargeError

BLOCK = 4 * 2**20  # bytes; also the longest line
BINARY_REFUSAL = (
    "It is a binary file in no format that upcross reads. Give text, Parquet, Arrow, xlsx, NumPy, MATLAB (v5 or "
    "later), netCDF, HDF5, OpenFAST output or OceanWave3D kinematics."
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = bytes(range(1, 9)) + bytes(range(14, 26))  # control characters that text does not use
_SAMPLE_BYTES = 4096
# Chosen margins, as shares of the sample. In UTF-16, every other byte of digits and Latin letters is 0.
_UTF16_ZEROS = 0.4
_STRAY_SHARE = 0.02  # of zeros in the other bytes, or of control characters, that text may still have


def detect_encoding(head: bytes) -> str:
    """Digits and separators are the same in every legacy code page, so Windows-1252 stands for them all."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:_SAMPLE_BYTES]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > _UTF16_ZEROS * len(start) and min(even, odd) < _STRAY_SHARE * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(start) - len(start.translate(None, _CONTROL)) > _STRAY_SHARE * len(start):
        raise InputError(BINARY_REFUSAL)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def blocks(path: Path, encoding: str, size: int = BLOCK) -> Generator[bytes, None, None]:
    """Every block ends with a line feed, which is the only line end in it."""
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(size):
            rest = "" if text.endswith("\n") else file.readline(BLOCK)
            if len(rest) == BLOCK:
                raise TooLargeError(f"A line is longer than {BLOCK:,} characters. Write one row a line.")
            text += rest
            # Loggers leave NUL after a power cut, DOS an end-of-file mark, and joined files their BOMs.
            for stray in "\0\x1a\ufeff":
                text = text.replace(stray, "")
            yield (text if text.endswith("\n") else text + "\n").encode()
