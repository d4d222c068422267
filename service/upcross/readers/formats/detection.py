"""Tell a file's format by its content, and open it."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from upcross.errors import InputError
from upcross.readers.formats import arrow
from upcross.readers.formats.extracted import holds_events, read_extracted
from upcross.readers.formats.hdf5 import read_hdf5
from upcross.readers.formats.ipc import FILE_MAGIC
from upcross.readers.formats.matlab import read_matlab
from upcross.readers.formats.netcdf import read_netcdf
from upcross.readers.formats.npz import read_npy, read_npz
from upcross.readers.formats.oceanwave3d import is_binary_kinematics, read_kinematics_binary
from upcross.readers.formats.text.reader import read_text
from upcross.readers.formats.workbook import read_workbook
from upcross.readers.table import Source, Table
from upcross.waves.events.events import Events

_HDF5 = b"\x89HDF\r\n\x1a\n"
_PACKED: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def open_file(source: Source, stack: ExitStack, *, unpacked: bool = False) -> Table | Events:
    """A table can be read until `stack` is closed."""
    with source.path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise InputError("It is empty. Give a file that holds a wave record.")
    for magic, opener in _PACKED.items():
        if head.startswith(magic) and not unpacked:
            return open_file(_unpack(source, opener, _scratch(stack)), stack, unpacked=True)
    if head.startswith((b"PAR1", FILE_MAGIC, b"\xff\xff\xff\xff")):
        columnar = arrow.open_parquet(source) if head.startswith(b"PAR1") else arrow.open_arrow(source)
        return read_extracted(columnar, source) if holds_events(columnar) else arrow.as_table(columnar, source)
    if any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048)):
        return read_hdf5(source, stack)
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return read_netcdf(source)
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return read_matlab(source)
    if head.startswith(b"\x93NUMPY"):
        return read_npy(source)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _open_zip(source, stack)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("It is an old or encrypted Excel workbook. Save it as plain xlsx, or as CSV.")
    return read_kinematics_binary(source) if is_binary_kinematics(head) else read_text(source)


def _open_zip(source: Source, stack: ExitStack) -> Table:
    with zipfile.ZipFile(source.path) as archive:
        names = archive.namelist()
        # Python unpacks the other methods without a bound on what one read returns.
        if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in archive.filelist):
            raise InputError("It is a zip archive packed by an unusual method. Unpack it, and give the files.")
    if any(name.startswith("xl/") for name in names):
        return read_workbook(source, _scratch(stack))
    if any(name.endswith(".npy") for name in names):
        return read_npz(source)
    raise InputError("It is a zip archive, but neither xlsx nor NumPy's. Unpack it, and give the files.")


def _scratch(stack: ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="upcross-")))


def _unpack(source: Source, opener: Callable[[Path], Any], scratch: Path) -> Source:
    plain = scratch / "unpacked"
    with opener(source.path) as packed, plain.open("wb") as out:
        while block := packed.read(2**22):
            source.budget.spend("decompressed_bytes", len(block))
            out.write(block)
    return replace(source, path=plain)
