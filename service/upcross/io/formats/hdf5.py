"""HDF5, and so netCDF 4 and MATLAB 7.3."""

import math
import mmap
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from upcross.arrays import Array
from upcross.errors import InputError
from upcross.io.formats.array_tables import as_table
from upcross.io.formats.oceanwave3d import holds_kinematics, read_kinematics_hdf5
from upcross.io.formats.variables import (
    ATTRIBUTES,
    Variable,
    in_memory,
    remarks_among,
    speaks_of_units,
    texts_of,
    with_characters_joined,
)
from upcross.io.names import quoted
from upcross.io.table import Source, Table

# A check of the global heaps, where HDF5 keeps strings of any length. On a damaged one its library never returns.
#
# The layout is that of the HDF5 File Format Specification, under "Global Heap".


_HEAP_SIGNATURE = b"GCOL\x01"
_ALIGNMENT = 8  # bytes
_BEFORE_SIZE = 8  # bytes, in the header of a heap and in that of each of its objects
_INDEX_BYTES = 2  # with which an object's header begins. Index 0 is the free space, whose size counts its header


def require_sound_heaps(path: Path, *, length_bytes: int) -> None:
    """`length_bytes` is how many bytes the file takes to write a size."""
    header = _aligned(_BEFORE_SIZE + length_bytes)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:

        def size_at(start: int) -> int:
            return int.from_bytes(data[start + _BEFORE_SIZE : start + _BEFORE_SIZE + length_bytes], "little")

        at = 0
        while (start := data.find(_HEAP_SIGNATURE, at)) >= 0:
            end = start + size_at(start)
            at = start + header
            if end > len(data):  # other data that looks like a signature, or a heap that the library itself refuses
                continue
            while at + header <= end:
                is_free = not any(data[at : at + _INDEX_BYTES])
                taken = size_at(at) if is_free else header + _aligned(size_at(at))
                if not 0 < taken <= end - at:
                    raise ValueError("a heap of strings is broken")
                at += taken


def _aligned(size: int) -> int:
    return size + -size % _ALIGNMENT


# The dimensions of HDF5 datasets, which netCDF 4 keeps as dimension scales.


_SCALE = b"DIMENSION_SCALE"


class Extent(NamedTuple):
    shape: tuple[int, ...]  # along an unlimited dimension, as long as the longest dataset on it
    dimensions: tuple[str, ...]  # the path of the scale on each axis, or nothing; empty if no axis has one


def extents_of(datasets: Mapping[str, h5py.Dataset], *, most: int) -> dict[str, Extent]:
    """For each dataset that has a shape. `most` bounds the datasets that are looked up for one scale."""
    shaped = {name: node for name, node in datasets.items() if node.shape is not None}
    scales: dict[tuple[Any, int], str] = {}
    for name, node in shaped.items():
        if isinstance(mark := node.attrs.get("CLASS"), bytes) and mark == _SCALE:
            scales[node.id, 0] = name
            for place in _attached(node, most):
                scales.setdefault(place, name)

    dimensions = {name: [scales.get((node.id, axis), "") for axis in range(node.ndim)] for name, node in shaped.items()}
    unlimited = [
        (name, axis, dimension)
        for name, node in shaped.items()
        for axis, dimension in enumerate(dimensions[name])
        if dimension and node.maxshape[axis] is None
    ]
    longest: dict[str, int] = {}
    for name, axis, dimension in unlimited:
        longest[dimension] = max(longest.get(dimension, 0), shaped[name].shape[axis])
    shapes = {name: list(node.shape) for name, node in shaped.items()}
    for name, axis, dimension in unlimited:
        shapes[name][axis] = longest[dimension]
    return {name: Extent(tuple(shapes[name]), tuple(on) if any(on) else ()) for name, on in dimensions.items()}


def _attached(scale: h5py.Dataset, most: int) -> Iterator[tuple[Any, int]]:
    """The identifier of each dataset that has this scale, and the axis on which it does."""
    for reference, axis in np.ravel(scale.attrs.get("REFERENCE_LIST", ()))[:most]:
        if type(reference) is not h5py.Reference:  # the newer kinds can point into another file
            continue
        try:
            yield h5py.h5r.dereference(reference, scale.id), int(axis)
        except (KeyError, OSError, ValueError):  # to a dataset that was deleted, or left behind by a copy
            continue


# The datasets of an HDF5 file as variables. Nothing outside the file is ever opened.


_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LEAST_USER_BLOCK = 512  # bytes. The signature may follow a user block, whose size is a power of two from this
# Deflate, shuffle, checksum, szip, n-bit, scale-offset and LZF. Any other would be sought as a plugin.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_NOT_A_VARIABLE = b"This is a netCDF dimension but not a netCDF variable"
_TEXT_BYTES = 64  # that are kept of a string of any length: more than a time takes
_FEWEST_STRINGS = 256  # read at a time: a chosen balance between speed and what one read may take


def is_hdf5(head: bytes) -> bool:
    return head.startswith(_SIGNATURE)


def follows_user_block(path: Path) -> bool:
    """Whether an HDF5 file begins further on, after a block that may hold anything."""
    offset = _LEAST_USER_BLOCK
    with path.open("rb") as file:
        while offset < path.stat().st_size:
            file.seek(offset)
            if file.read(len(_SIGNATURE)) == _SIGNATURE:
                return True
            offset *= 2
    return False


def read_hdf5(source: Source) -> Table:
    file = source.cleanup.enter_context(h5py.File(source.path, "r", locking=False))
    _, length_bytes = file.id.get_create_plist().get_sizes()
    require_sound_heaps(source.path, length_bytes=length_bytes)
    datasets = {name: node for name in _names(file, source) if isinstance(node := file[name], h5py.Dataset)}
    for name, node in datasets.items():
        _require_inside(name, node)
    extents = extents_of(datasets, most=source.budget.limits.columns)
    variables = [part for name, extent in extents.items() for part in _variables(name, datasets[name], extent, source)]
    by_name = {variable.name: variable for variable in variables}
    if holds_kinematics(by_name):
        return read_kinematics_hdf5(by_name, source)
    return as_table(_format_name(file, source), variables, source)


def _format_name(file: h5py.File, source: Source) -> str:
    with source.path.open("rb") as raw:
        if raw.read(_LEAST_USER_BLOCK).startswith(b"MATLAB"):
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


def _require_inside(name: str, node: h5py.Dataset) -> None:
    """Before anything else: even asking a virtual dataset for its shape can open its sources."""
    storage = node.id.get_create_plist()
    if storage.get_layout() == h5py.h5d.VIRTUAL or storage.get_external_count():
        raise _outside(name, "a virtual or externally stored dataset")


def _variables(name: str, node: h5py.Dataset, extent: Extent, source: Source) -> list[Variable]:
    if isinstance(mark := node.attrs.get("NAME"), bytes) and mark.startswith(_NOT_A_VARIABLE):
        return []
    if isinstance(mark := node.attrs.get("MATLAB_class"), bytes) and mark.startswith(b"char"):
        return _matlab_text(name, node)
    storage = node.id.get_create_plist()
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
        stored = node.fields(member) if member else node
        if _holds_strings(node.dtype[member] if member else node.dtype):
            return _load_strings(stored, index, node.shape, source)
        return np.asarray(stored[index])

    keys = [key for key in node.attrs if isinstance(key, str) and key.lower() in ATTRIBUTES]
    attributes = {key.lower(): value for key in keys if not isinstance(value := node.attrs[key], h5py.Empty)}
    groups = ["/", *accumulate(f"{group}/" for group in name.split("/")[:-1])]
    remarks = tuple(remark for owner in (name, *groups) for remark in remarks_among(node.file[owner].attrs))

    def variable(path: str, member: str | None, attributes: dict[str, Any]) -> Variable:
        dtype = node.dtype[member] if member else node.dtype
        return Variable(
            path,
            shape=extent.shape,
            dtype=np.dtype(f"S{_TEXT_BYTES}") if _holds_strings(dtype) else dtype,
            load=partial(load, member),
            attributes=attributes,
            dimensions=extent.dimensions,
            remarks=remarks,
        )

    if not node.dtype.names:
        return [with_characters_joined(variable(name, None, attributes))]
    units = texts_of(attributes.get("units", ()))  # a table of records may have one for each of its fields
    stated = dict(zip(node.dtype.names, units, strict=True)) if len(units) == len(node.dtype.names) else {}
    members = [key for key in node.dtype.names if not node.dtype[key].shape]
    return [variable(f"{name}/{key}", key, {"units": stated[key]} if stated else {}) for key in members]


def _matlab_text(name: str, node: h5py.Dataset) -> list[Variable]:
    """Only a unit is wanted of it. Its characters are stored as numbers."""
    if not speaks_of_units(name) or node.size > _TEXT_BYTES or node.chunks or node.dtype != "<u2":
        return []
    return in_memory(name, np.array(node[()].tobytes().decode("utf-16-le", errors="replace")))


def _holds_strings(dtype: np.dtype[Any]) -> bool:
    """Of any length, as h5py and netCDF 4 write them."""
    return dtype.kind == "O" and h5py.check_string_dtype(dtype) is not None


def _load_strings(stored: Any, index: tuple[int | slice, ...], shape: tuple[int, ...], source: Source) -> Array:
    """A few at a time, since each may be as long as the file, and all may be the same one."""
    at_a_time = max(source.budget.limits.decompressed_bytes // source.path.stat().st_size, _FEWEST_STRINGS)
    parts = [index]
    for axis, part in enumerate(index):
        if isinstance(part, slice):
            stop = len(range(shape[axis])[part])
            blocks = [slice(start, min(start + at_a_time, stop)) for start in range(0, stop, at_a_time)]
            parts = [(*index[:axis], block, *index[axis + 1 :]) for block in blocks] or parts
            break
    loaded = []
    for block_index in parts:
        strings = np.atleast_1d(np.asarray(stored[block_index], object))
        source.budget.spend("decompressed_bytes", sum(map(len, strings.flat)))
        loaded.append(strings.astype(f"S{_TEXT_BYTES}"))
    return np.concatenate(loaded)
