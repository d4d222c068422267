"""OpenFAST's binary output, packed as its own writer packs it."""

import struct

import numpy as np


def packing(values, dtype):
    """The scale and the offset that spread each column over the whole of an integer type."""
    limits = np.iinfo(dtype)
    spread = np.ptp(values, axis=0)
    scale = np.where(spread > 0, (limits.max - limits.min) / np.where(spread > 0, spread, 1), 1)
    return scale, limits.min - scale * values.min(axis=0)


def packed(values, scale, offset, dtype):
    return np.clip(np.round(values * scale + offset), np.iinfo(dtype).min, np.iinfo(dtype).max).astype(dtype).tobytes()


def write_outb(path, t, channels, file_id=4):
    """`channels` has the values of each (name, unit)."""
    values = np.column_stack(list(channels.values()))
    width = 20 if file_id == 4 else 10
    scale, offset = np.array(packing(values, "<i2"), "<f4")
    time_numbers = packing(t, "<i4") if file_id == 1 else (t[0], t[1] - t[0])
    description = b"Predictions were generated using OpenFAST"
    names, units = zip(("Time", "(s)"), *channels, strict=True)
    parts = [
        struct.pack("<h", file_id),
        struct.pack("<h", width) if file_id == 4 else b"",
        struct.pack("<iidd", len(channels), len(t), *time_numbers),
        b"" if file_id == 3 else scale.tobytes() + offset.tobytes(),
        struct.pack("<i", len(description)) + description,
        "".join(text.ljust(width) for text in (*names, *units)).encode(),
        packed(t, *time_numbers, "<i4") if file_id == 1 else b"",
        values.astype("<f8").tobytes() if file_id == 3 else packed(values, scale, offset, "<i2"),
    ]
    path.write_bytes(b"".join(parts))
