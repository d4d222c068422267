"""What an Arrow file or stream will unpack to, which PyArrow tells only by unpacking it."""

import struct
from collections.abc import Iterator

import pyarrow as pa

FILE_MAGIC = b"ARROW1"
STREAM_MAGIC = b"\xff\xff\xff\xff"  # the continuation mark, with which each message begins
_DICTIONARY_BATCH = 2
_RECORD_BATCH = 3


def unpacked_size(data: pa.Buffer) -> int:
    """Bytes in all batches. A compressed buffer begins with its own length, and is held to it."""
    total = 0
    for message in _messages(data):
        flat = memoryview(message.metadata)
        root = _follow(flat, 0)
        kind_at = _field(flat, root, 1)
        header_at = _field(flat, root, 2)
        if not (kind_at and header_at) or flat[kind_at] not in (_DICTIONARY_BATCH, _RECORD_BATCH):
            continue
        batch = _follow(flat, header_at)
        if flat[kind_at] == _DICTIONARY_BATCH:
            batch = _follow(flat, _field(flat, batch, 1))
        body = memoryview(message.body or b"")
        total += len(body)
        if _field(flat, batch, 3):  # compression
            for offset, length in _structs(flat, _field(flat, batch, 2), "<qq"):
                total += max(struct.unpack_from("<q", body, offset)[0], 0) if length else 0
    return total


def _messages(data: pa.Buffer) -> Iterator[pa.Message]:
    view = memoryview(data)
    if bytes(view[:6]) != FILE_MAGIC:
        yield from pa.MessageReader.open_stream(data)
        return
    (size,) = struct.unpack_from("<i", view, len(view) - 10)
    footer = view[len(view) - 10 - size :]
    for blocks in (2, 3):  # dictionaries, then record batches
        for offset, _, _ in _structs(footer, _field(footer, _follow(footer, 0), blocks), "<qi4xq"):
            yield pa.ipc.read_message(data[offset:])


# The metadata is a FlatBuffer: tables of optional fields, reached through relative offsets.


def _follow(flat: memoryview, at: int) -> int:
    return at + int(struct.unpack_from("<I", flat, at)[0])


def _field(flat: memoryview, table: int, number: int) -> int:
    """Where a table's field lies, or 0 if it is absent."""
    index = table - struct.unpack_from("<i", flat, table)[0]
    if 4 + 2 * number >= struct.unpack_from("<H", flat, index)[0]:
        return 0
    (offset,) = struct.unpack_from("<H", flat, index + 4 + 2 * number)
    return table + int(offset) if offset else 0


def _structs(flat: memoryview, field: int, form: str) -> Iterator[tuple[int, ...]]:
    if field:
        start = _follow(flat, field)
        (count,) = struct.unpack_from("<I", flat, start)
        yield from struct.iter_unpack(form, flat[start + 4 : start + 4 + count * struct.calcsize(form)])
