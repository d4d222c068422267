"""HDF5, and so netCDF 4 and MATLAB 7.3. Nothing outside the file is ever opened."""

import math
from functools import partial

import h5py
import numpy as np

from upcross.arrays import Array
from upcross.errors import InputError
from upcross.readers.columns.names import quoted
from upcross.readers.formats.arrays.table import as_table
from upcross.readers.formats.arrays.variables import ATTRIBUTES, Variable
from upcross.readers.formats.oceanwave3d import holds_kinematics, read_kinematics_hdf5
from upcross.readers.table import Source, Table

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SIGNATURE_OFFSETS = (0, 512, 1024, 2048)  # it may follow a user block, whose size is a power of two from 512
# Deflate, shuffle, checksum, szip, n-bit, scale-offset and LZF. Any other would be sought as a plugin.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_NOT_A_VARIABLE = b"This is a netCDF dimension but not a netCDF variable"


def is_hdf5(head: bytes) -> bool:
    return any(head.startswith(_SIGNATURE, offset) for offset in _SIGNATURE_OFFSETS)


def read_hdf5(source: Source) -> Table:
    file = source.cleanup.enter_context(h5py.File(source.path, "r", locking=False))
    variables = [part for name in _names(file, source) for part in _variables(name, file[name], source)]
    by_name = {variable.name: variable for variable in variables}
    if holds_kinematics(by_name):
        return read_kinematics_hdf5(by_name, source)
    return as_table(_format_name(file), variables, source)


def _format_name(file: h5py.File) -> str:
    if file.userblock_size:
        return "MATLAB 7.3"
    return "netCDF 4" if "_NCProperties" in file.attrs else "HDF5"


def _names(file: h5py.File, source: Source) -> list[str]:
    """Paths of the hard links. Soft links only give other names to the same, and are not followed."""
    links: list[tuple[bytes, int]] = []

    def note(name: bytes, link: h5py.h5l.LinkInfo) -> bool | None:
        links.append((name, link.type))
        return len(links) > source.budget.limits.columns or None

    file.id.links.visit(note, info=True)
    source.budget.require("columns", len(links))
    for name, kind in links:
        if kind not in (h5py.h5l.TYPE_HARD, h5py.h5l.TYPE_SOFT):
            raise _outside(name.decode(errors="replace"), "an external link")
    return [name.decode() for name, kind in links if kind == h5py.h5l.TYPE_HARD and not name.startswith(b"#")]


def _outside(name: str, what: str) -> InputError:
    return InputError(
        f"{quoted(name)} is {what}, whose data lies in another file, and other files are never read. "
        "Save a copy that holds the data itself."
    )


def _variables(name: str, node: h5py.HLObject, source: Source) -> list[Variable]:
    if not isinstance(node, h5py.Dataset):
        return []
    # Before anything else: even asking a virtual dataset for its shape can open its sources.
    storage = node.id.get_create_plist()
    if storage.get_layout() == h5py.h5d.VIRTUAL or storage.get_external_count():
        raise _outside(name, "a virtual or externally stored dataset")
    marks = [node.attrs.get(key) for key in ("NAME", "MATLAB_class")]
    if node.shape is None or any(isinstance(m, bytes) and m.startswith((_NOT_A_VARIABLE, b"char")) for m in marks):
        return []
    filters = {storage.get_filter(index)[0] for index in range(storage.get_nfilters())}

    def load(member: str | None, index: tuple[int | slice, ...]) -> Array:
        if not filters <= _BUILT_IN_FILTERS:
            raise InputError(f"{quoted(name)} is compressed by a plugin. Save it with gzip, or uncompressed.")
        # Every chunk that the selection touches is unpacked whole.
        chunk = node.chunks or (1,) * node.ndim
        touched = [
            -(-len(range(size)[part]) // edge) * edge if isinstance(part, slice) else edge
            for part, size, edge in zip(index, node.shape, chunk, strict=True)
        ]
        source.budget.spend("decompressed_bytes", math.prod(touched) * node.dtype.itemsize)
        return np.asarray((node.fields(member) if member else node)[index])

    if node.dtype.names:
        members = [key for key in node.dtype.names if not node.dtype[key].shape]
        return [
            Variable(f"{name}/{key}", shape=node.shape, dtype=node.dtype[key], load=partial(load, key))
            for key in members
        ]
    attributes = {key: node.attrs[key] for key in ATTRIBUTES if key in node.attrs}
    attributes = {key: value for key, value in attributes.items() if not isinstance(value, h5py.Empty)}
    return [Variable(name, shape=node.shape, dtype=node.dtype, load=partial(load, None), attributes=attributes)]
