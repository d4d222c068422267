"""A check of the global heaps, where HDF5 keeps strings of any length. On a damaged one its library never returns.

The layout is that of the HDF5 File Format Specification, under "Global Heap".
"""

import mmap
from pathlib import Path

_SIGNATURE = b"GCOL\x01"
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
        while (start := data.find(_SIGNATURE, at)) >= 0:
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
