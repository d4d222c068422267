"""NumPy's `.npz` and `.npy`, without pickle."""

import io
import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from upcross.errors import InputError
from upcross.io.formats.array_tables import as_table
from upcross.io.formats.variables import Variable, in_memory
from upcross.io.names import quoted
from upcross.io.table import Source, Table


def read_npz(source: Source) -> Table:
    variables = []
    with zipfile.ZipFile(source.path) as archive:
        entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
        source.budget.require("columns", len(entries))
        source.budget.spend("decompressed_bytes", sum(entry.file_size for entry in entries))
        for entry in entries:
            with archive.open(entry) as file:
                variables += _array(entry.filename.removesuffix(".npy"), file, entry.file_size)
    return as_table("NumPy", variables, source)


def is_npy(head: bytes) -> bool:
    return head.startswith(npy.MAGIC_PREFIX)


def read_npy(source: Source) -> Table:
    with source.path.open("rb") as file:
        return as_table("NumPy", _array("", file, source.path.stat().st_size), source)


def _array(name: str, file: IO[bytes], size: int) -> list[Variable]:
    """Check the header against the bytes that are there, since NumPy allocates whatever it claims."""
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(f"{quoted(name)} holds pickled Python objects, which are never read. Save plain arrays.")
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise InputError(f"The array {quoted(name)} is cut short. Save the file again.")
    file.seek(0, io.SEEK_SET)
    return in_memory(name, np.asarray(npy.read_array(file, allow_pickle=False)))
