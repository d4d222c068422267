"""OpenFAST's binary output, `.outb`, in the layout that its own `ReadFASTbinary.m` and `fast_io.py` read.

Little-endian, with no marks between records:

| Field | Type | In files of ID |
|---|---|---|
| File ID | int16 | all |
| Length of a name | int16 | 4. It is 10 in the others |
| Channels, without the time; steps | 2 int32 | all |
| Scale and offset of the time | 2 float64 | 1. The others have the first time and the step here |
| Scales, and then offsets, of the channels | float32 | 1, 2, 4 |
| Length of the description, and its text | int32, characters | all |
| Names, and then units, with the time's first | characters | all |
| Packed times | int32 | 1 |
| The channels, step by step | int16 | 1, 2, 4. They are float64 in 3, and not packed |
"""

import math
import struct
from collections.abc import Sequence
from typing import IO, NamedTuple

import numpy as np

from upcross.arrays import Array, Floats
from upcross.io.table import Column, Source, Table
from upcross.warnings import Code

_WITH_TIME = 1
_WITHOUT_TIME = 2
_NOT_PACKED = 3
_WITH_NAME_LENGTH = 4
_FILE_IDS = (_WITH_TIME, _WITHOUT_TIME, _NOT_PACKED, _WITH_NAME_LENGTH)
_USUAL_NAME_LENGTH = 10
_SHORT = struct.Struct("<h")
_SIZES_AND_TIME = struct.Struct("<iidd")

# Chosen bounds, far beyond what OpenFAST writes, by which its files are told from others that begin alike.
_LONGEST_NAME = 256
_MOST_CHANNELS = 1_000_000
_LONGEST_DESCRIPTION = 100_000
_SHORTEST_STEP = 1e-9  # s, or the least scale of a packed time


class _Start(NamedTuple):
    file_id: int
    name_length: int
    channels: int
    steps: int
    time_numbers: tuple[float, float]  # the scale and the offset, or else the first time and the step
    size: int  # bytes


def _start_of(head: bytes) -> _Start | None:
    """None unless the bytes begin as these files do."""
    if len(head) < 2 * _SHORT.size + _SIZES_AND_TIME.size:
        return None
    (file_id,) = _SHORT.unpack_from(head)
    name_length = _USUAL_NAME_LENGTH
    at = _SHORT.size
    if file_id == _WITH_NAME_LENGTH:
        (name_length,) = _SHORT.unpack_from(head, at)
        at += _SHORT.size
    channels, steps, first, second = _SIZES_AND_TIME.unpack_from(head, at)
    has_sizes = 0 < name_length <= _LONGEST_NAME and 0 < channels <= _MOST_CHANNELS and steps >= 0
    has_time = math.isfinite(first + second) and (first if file_id == _WITH_TIME else second) >= _SHORTEST_STEP
    if file_id not in _FILE_IDS or not has_sizes or not has_time:
        return None
    return _Start(file_id, name_length, channels, steps, (first, second), size=at + _SIZES_AND_TIME.size)


def is_openfast(head: bytes) -> bool:
    return _start_of(head) is not None


def read_openfast(source: Source) -> Table:
    with source.path.open("rb") as file:
        start = _start_of(file.read(2 * _SHORT.size + _SIZES_AND_TIME.size))
        if start is None:
            raise ValueError("it does not begin as OpenFAST's output does")
        source.budget.require("columns", start.channels + 1)
        file.seek(start.size)
        scales, offsets = _packing(file, start)
        columns = _columns(file, start)
        source.budget.require("rows", min(start.steps, source.path.stat().st_size))
        packed_times = _take(file, "<i4", start.steps) if start.file_id == _WITH_TIME else None
        stored = _channels(file, start, source)

    def times(steps: int) -> Floats:
        if packed_times is None:
            first, step = start.time_numbers
            return first + step * np.arange(steps, dtype=np.float64)
        scale, offset = start.time_numbers
        return np.asarray((packed_times[:steps] - offset) / scale)

    def read(indices: Sequence[int], rows: int | None) -> list[Floats]:
        part = stored[:rows]
        return [(part[:, i - 1] - offsets[i - 1]) / scales[i - 1] if i else times(len(part)) for i in indices]

    return Table("OpenFAST binary", columns, read)


def _take(file: IO[bytes], dtype: str, count: int) -> Array:
    size = count * np.dtype(dtype).itemsize
    data = file.read(size)
    if len(data) < size:
        raise ValueError("it ends before its channels begin")
    return np.frombuffer(data, dtype)


def _packing(file: IO[bytes], start: _Start) -> tuple[Floats, Floats]:
    """The scale and the offset of each channel."""
    if start.file_id == _NOT_PACKED:
        return np.ones(start.channels), np.zeros(start.channels)
    scales, offsets = _take(file, "<f4", 2 * start.channels).astype(np.float64).reshape(2, -1)
    return scales, offsets


def _columns(file: IO[bytes], start: _Start) -> list[Column]:
    length = int(_take(file, "<i4", 1)[0])
    if not 0 <= length <= _LONGEST_DESCRIPTION:
        raise ValueError("its description has an impossible length")
    _take(file, "u1", length)
    padded = _take(file, f"S{start.name_length}", 2 * (start.channels + 1)).reshape(2, -1)
    names, units = ([text.decode("latin-1").strip() for text in row] for row in padded)
    if not (names[0] and names[0].isascii() and names[0].isprintable()):
        raise ValueError("its first channel has no name")
    return [Column(name, unit=unit) for name, unit in zip(names, units, strict=True)]


def _channels(file: IO[bytes], start: _Start, source: Source) -> Array:
    """Shape (steps, channels): the steps that the header counts, or as many whole ones as the file holds."""
    dtype = np.dtype("<f8" if start.file_id == _NOT_PACKED else "<i2")
    size = source.path.stat().st_size - file.tell()
    step_size = start.channels * dtype.itemsize
    if start.steps and size in (start.steps * start.channels * width for width in (4, 8) if width > dtype.itemsize):
        raise ValueError("its numbers are wider than its header says")
    steps = min(size // step_size, start.steps)
    spare = max(size - start.steps * step_size, 0)
    source.notes.count(Code.data_left_out("Passed over {} byte(s) after the last step of an OpenFAST file."), spare)
    source.notes.count(
        Code.data_left_out("Left out {} step(s) that an OpenFAST file is cut short of."), start.steps - steps
    )
    return _take(file, dtype.str, steps * start.channels).reshape(steps, start.channels)
