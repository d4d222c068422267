"""How much an upload may hold."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """Past any of these, reading stops with `TooLargeError`."""

    decompressed_bytes: int = 2_000_000_000  # of what is read from all files, once unpacked
    rows: int = 60_000_000  # samples in all files
    columns: int = 4096  # columns or variables in one file
    runs: int = 10_000  # in all files
    workbook_bytes: int = 100_000_000  # of the XML in an xlsx file, which is slow to parse
