"""Tell a file's format by its content, and open it. Each format has one entry in `FORMATS`."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from upcross.errors import InputError
from upcross.events.events import Events
from upcross.io.formats import archives, arrow, extracted, hdf5, matlab, netcdf, npz, oceanwave3d, openfast, workbook
from upcross.io.table import NoSamplesError, Source, Table

HEAD_BYTES = 4096  # how much of a file's start a recogniser is given
_ZIP_MAGIC = b"PK\x03\x04"
_EMPTY_ZIP_MAGIC = b"PK\x05\x06"
_DOCUMENT_MARKS = {"mimetype", "[Content_Types].xml"}  # members of OpenDocument's files, and of Office's
# By the bytes with which each kind of compressed file begins.
_UNPACKERS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


@dataclass(frozen=True)
class Format:
    recognises: Callable[[bytes], bool]  # given the first `HEAD_BYTES` of a file, or all of a shorter one
    read: Callable[[Source], Table | Events]


def _read_parquet(source: Source) -> Table | Events:
    return _events_or_table(arrow.open_parquet(source), source)


def _read_arrow(source: Source) -> Table | Events:
    return _events_or_table(arrow.open_arrow(source), source)


def _events_or_table(file: arrow.Columnar, source: Source) -> Table | Events:
    if extracted.holds_events(file):
        return extracted.read_extracted(file, source)
    return arrow.as_table(file, source)


def _is_zip(head: bytes) -> bool:
    return head.startswith((_ZIP_MAGIC, _EMPTY_ZIP_MAGIC))


def _read_zip(source: Source) -> Table:
    if is_workbook(source):
        return workbook.read_workbook(source)
    if any(name.endswith(".npy") for name in _members(source)):
        return npz.read_npz(source)
    raise InputError("It is a zip archive, but neither xlsx nor NumPy's. Unpack it, and give the files.")


def is_workbook(source: Source) -> bool:
    """xlsx and npz are both zip archives, which only the names of their members tell apart."""
    return _is_zip(_head(source)) and any(name.startswith("xl/") for name in _members(source))


def is_archive(source: Source) -> bool:
    """Whether it only packs other files, and is not itself a format that is a zip."""
    head = _head(source)
    if not _is_zip(head):
        return archives.is_tar(head)
    names = _members(source)
    if _DOCUMENT_MARKS.intersection(names) and not is_workbook(source):
        raise InputError("It is a document or a spreadsheet, but not xlsx. Save the table as xlsx, or as CSV.")
    return not is_workbook(source) and not any(name.endswith(".npy") for name in names)


def _members(source: Source) -> list[str]:
    with zipfile.ZipFile(source.path) as archive:
        names = archive.namelist()
        # Python unpacks the other methods without a bound on what one read returns.
        if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in archive.filelist):
            raise InputError("It is a zip archive packed by an unusual method. Unpack it, and give the files.")
    return names


_HDF5 = Format(hdf5.is_hdf5, hdf5.read_hdf5)
# The first that recognises a file reads it. A file that none recognises is read as text.
FORMATS = (
    Format(arrow.is_parquet, _read_parquet),
    Format(arrow.is_arrow, _read_arrow),
    _HDF5,
    Format(netcdf.is_netcdf, netcdf.read_netcdf),
    Format(matlab.is_matlab, matlab.read_matlab),
    Format(npz.is_npy, npz.read_npy),
    Format(_is_zip, _read_zip),
    Format(workbook.is_old_workbook, workbook.refuse_old_workbook),
    Format(oceanwave3d.is_binary_kinematics, oceanwave3d.read_kinematics_binary),
    Format(openfast.is_openfast, openfast.read_openfast),
)


def unpacked(source: Source) -> Source:
    """A plain copy of a compressed file, or else the file itself."""
    head = _head(source)
    for magic, unpacker in _UNPACKERS.items():
        if head.startswith(magic):
            return _unpack(source, unpacker)
    return source


def format_of(source: Source) -> Format | None:
    """None for text."""
    head = _head(source)
    found = next((format for format in FORMATS if format.recognises(head)), None)
    found = _HDF5 if found is None and hdf5.follows_user_block(source.path) else found
    if found and source.options.header_row and not is_workbook(source):
        raise InputError("It is neither text nor a workbook, so it has no row of names. Leave `header_row` out.")
    return found


def _head(source: Source) -> bytes:
    with source.path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise NoSamplesError(f"It is empty. Give a file that holds {source.subject.content}.")
    return head


def _unpack(source: Source, unpacker: Callable[[Path], Any]) -> Source:
    plain = source.scratch_folder() / "unpacked"
    with unpacker(source.path) as packed:
        archives.copy_within_budget(packed, plain, source)
    return replace(source, path=plain)
