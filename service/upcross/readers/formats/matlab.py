"""MATLAB files of versions 5 to 7. Version 7.3 is HDF5."""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from upcross.errors import InputError
from upcross.readers.formats.variables import Variable, as_table, in_memory
from upcross.readers.table import Source, Table

# SciPy's reader trusts the sizes and type codes in a file: a damaged one can crash the interpreter, and a
# small one can claim any amount of memory. Numeric arrays and structures take little code to read safely.
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX = 14
_COMPRESSED = 15
_STRUCTURE = 2
_NUMERIC = range(6, 16)
_COMPLEX = 0x800
_HEADER = 128  # bytes; the last four are the version, 0x0100, and the letters MI, both in the writer's byte order
_LITTLE_ENDIAN = b"\x00\x01IM"
_BIG_ENDIAN = b"\x01\x00MI"
DEEPEST = 8


def is_matlab(head: bytes) -> bool:
    return head[:_HEADER].startswith((_LITTLE_ENDIAN, _BIG_ENDIAN), _HEADER - len(_LITTLE_ENDIAN))


def read_matlab(source: Source) -> Table:
    data = memoryview(source.path.read_bytes())
    order = "<" if bytes(data[:_HEADER]).endswith(_LITTLE_ENDIAN) else ">"
    variables: list[Variable] = []
    for kind, body in _elements(data[_HEADER:], order):
        if kind == _COMPRESSED:
            kind, body = next(_elements(_inflated(body, source), order))
        for variable in _matrix(body, order, None, 0) if kind == _MATRIX else ():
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
    for at in range(0, len(body), 2**15):  # deflate packs at most about 1,000 to 1
        part = inflater.decompress(body[at : at + 2**15])
        source.budget.spend("decompressed_bytes", len(part))
        whole += part
    if not inflater.eof:
        raise ValueError("a compressed variable is cut short")
    return memoryview(whole)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share their tag's eight
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if not kind or at + 8 + size > len(data):
            raise ValueError("a variable is cut short")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(body: memoryview, order: str, path: str | None, depth: int) -> Iterator[Variable]:
    """The real arrays in a matrix, or in the fields of a single structure."""
    if not len(body) or depth > DEEPEST:
        return
    parts = _elements(body, order)
    (flags,) = struct.unpack_from(f"{order}I", next(parts)[1])
    if flags & 0xFF not in (_STRUCTURE, *_NUMERIC) or flags & _COMPLEX:
        return
    shape = tuple(np.frombuffer(next(parts)[1][:256], f"{order}i4").tolist())
    own = bytes(next(parts)[1][:256]).decode(errors="replace")
    if not (name := path or own):  # the nameless matrix holds the data of MATLAB's objects
        return
    if flags & 0xFF != _STRUCTURE:
        kind, values = next(parts)
        yield from in_memory(name, np.frombuffer(values, order + _TYPES[kind]).reshape(shape, order="F"))
    elif math.prod(shape) == 1:
        (width,) = struct.unpack_from(f"{order}i", next(parts)[1])
        names = next(parts)[1]
        for at, (_, member) in zip(range(0, len(names), width), parts, strict=False):
            field = bytes(names[at : at + min(width, 256)]).partition(b"\0")[0].decode(errors="replace")
            yield from _matrix(member, order, f"{name}/{field}", depth + 1)
