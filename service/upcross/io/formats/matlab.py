"""MATLAB files of versions 5 to 7. Version 7.3 is HDF5."""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from upcross.errors import InputError
from upcross.io.formats.array_tables import as_table
from upcross.io.formats.variables import Variable, in_memory, speaks_of_units
from upcross.io.table import Source, Table

# SciPy's reader trusts the sizes and type codes in a file: a damaged one can crash the interpreter, and a
# small one can claim any amount of memory. Numeric arrays and structures take little code to read safely.

# From the MAT-file format. Codes of the types of elements:
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX = 14
_COMPRESSED = 15
# A matrix's flags, whose lowest byte is its class:
_CLASS_MASK = 0xFF
_STRUCTURE = 2
_CHARACTERS = 4
_NUMERIC = range(6, 16)
_COMPLEX = 0x800
# An element begins with a tag of two words, its type and its size, and is padded to a multiple of the tag.
_WORD_BYTES = 4
_TAG_BYTES = 2 * _WORD_BYTES
_HEADER = 128  # bytes; the last four are the version, 0x0100, and the letters MI, both in the writer's byte order
_LITTLE_ENDIAN = b"\x00\x01IM"
_BIG_ENDIAN = b"\x01\x00MI"

DEEPEST = 8  # structures within structures
_LABEL_BYTES = 256  # the most that is read of a name or a shape
_INFLATE_BYTES = 2**15  # packed bytes between checks of the budget; deflate packs at most about 1,000 to 1


class _Element(NamedTuple):
    kind: int
    body: memoryview


def is_matlab(head: bytes) -> bool:
    return head[:_HEADER].startswith((_LITTLE_ENDIAN, _BIG_ENDIAN), _HEADER - len(_LITTLE_ENDIAN))


def read_matlab(source: Source) -> Table:
    data = memoryview(source.path.read_bytes())
    order = "<" if bytes(data[:_HEADER]).endswith(_LITTLE_ENDIAN) else ">"
    variables: list[Variable] = []
    for kind, body in _elements(data[_HEADER:], order):
        if kind == _COMPRESSED:
            kind, body = next(_elements(_inflated(body, source), order))
        if kind != _MATRIX:
            continue
        for variable in _matrix(body, order, path=None, nesting=0):
            variables.append(variable)
            source.budget.require("columns", len(variables))
    try:
        return as_table("MATLAB", variables, source)
    except InputError as error:
        error.args = (f"{error} Tables, timetables and cell arrays are not read.",)
        raise


def _inflated(body: memoryview, source: Source) -> memoryview:
    inflater = zlib.decompressobj()
    whole = bytearray()
    for at in range(0, len(body), _INFLATE_BYTES):
        part = inflater.decompress(body[at : at + _INFLATE_BYTES])
        source.budget.spend("decompressed_bytes", len(part))
        whole += part
    if not inflater.eof:
        raise ValueError("a compressed variable is cut short")
    return memoryview(whole)


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    at = 0
    while at + _TAG_BYTES <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        # A small element has its size in the upper half of the first word, and its body in the second.
        small_size, small_kind = divmod(kind, 2**16)
        if small_size:
            start = at + _WORD_BYTES
            yield _Element(small_kind, data[start : start + min(small_size, _WORD_BYTES)])
            at += _TAG_BYTES
            continue
        start = at + _TAG_BYTES
        if not kind or start + size > len(data):
            raise ValueError("a variable is cut short")
        yield _Element(kind, data[start : start + size])
        padding = 0 if kind == _COMPRESSED else -size % _TAG_BYTES
        at = start + size + padding


def _matrix(body: memoryview, order: str, *, path: str | None, nesting: int) -> Iterator[Variable]:
    """The real arrays and the units in a matrix, or in the fields of a single structure."""
    if not len(body) or nesting > DEEPEST:
        return
    parts = _elements(body, order)
    (flags,) = struct.unpack_from(f"{order}I", next(parts).body)
    array_class = flags & _CLASS_MASK
    if array_class not in (_STRUCTURE, _CHARACTERS, *_NUMERIC) or flags & _COMPLEX:
        return
    shape = tuple(np.frombuffer(next(parts).body[:_LABEL_BYTES], f"{order}i4").tolist())
    own = bytes(next(parts).body[:_LABEL_BYTES]).decode(errors="replace")
    if not (name := path or own):  # the nameless matrix holds the data of MATLAB's objects
        return
    if array_class == _CHARACTERS:
        if speaks_of_units(name) and math.prod(shape):  # units are ASCII, so that leaving out zeros decodes them
            text = bytes(next(parts).body[:_LABEL_BYTES]).replace(b"\0", b"").decode(errors="replace")
            yield from in_memory(name, np.array(text))
    elif array_class != _STRUCTURE:
        kind, values = next(parts)
        yield from in_memory(name, np.frombuffer(values, order + _TYPES[kind]).reshape(shape, order="F"))
    elif math.prod(shape) == 1:
        (width,) = struct.unpack_from(f"{order}i", next(parts).body)
        names = next(parts).body
        for at, member in zip(range(0, len(names), width), parts, strict=False):
            padded = bytes(names[at : at + min(width, _LABEL_BYTES)])
            field = padded.partition(b"\0")[0].decode(errors="replace")
            yield from _matrix(member.body, order, path=f"{name}/{field}", nesting=nesting + 1)
