"""What an Arrow file or stream will unpack to, which PyArrow tells only by unpacking it."""

import struct
from collections.abc import Iterator

import pyarrow as pa

FILE_MAGIC = b"ARROW1"
STREAM_MAGIC = b"\xff\xff\xff\xff"  # the continuation mark, with which each message begins
_TRAILER_BYTES = 4 + len(FILE_MAGIC)  # a file ends with its footer, the footer's size, and the magic again

# From Arrow's Message.fbs and File.fbs. Kinds of message:
_DICTIONARY_BATCH = 2
_RECORD_BATCH = 3
# The numbers of fields, each named by its table:
_MESSAGE_KIND = 1
_MESSAGE_HEADER = 2
_DICTIONARY_DATA = 1
_BATCH_BUFFERS = 2
_BATCH_COMPRESSION = 3
_FOOTER_DICTIONARIES = 2
_FOOTER_BATCHES = 3
# Structs:
_BUFFER = "<qq"  # offset, length
_BLOCK = "<qi4xq"  # offset, length of the metadata, length of the body


def unpacked_size(data: pa.Buffer) -> int:
    """Bytes in all batches. A compressed buffer begins with its own length, and is held to it."""
    total = 0
    for message in _messages(data):
        flat = memoryview(message.metadata)
        root = _follow(flat, 0)
        kind_at = _field(flat, root, _MESSAGE_KIND)
        header_at = _field(flat, root, _MESSAGE_HEADER)
        if not (kind_at and header_at) or flat[kind_at] not in (_DICTIONARY_BATCH, _RECORD_BATCH):
            continue
        batch = _follow(flat, header_at)
        if flat[kind_at] == _DICTIONARY_BATCH:
            batch = _follow(flat, _field(flat, batch, _DICTIONARY_DATA))
        body = memoryview(message.body or b"")
        total += len(body)
        if _field(flat, batch, _BATCH_COMPRESSION):
            for offset, length in _structs(flat, _field(flat, batch, _BATCH_BUFFERS), _BUFFER):
                if length:
                    (unpacked,) = struct.unpack_from("<q", body, offset)
                    total += max(unpacked, 0)
    return total


def _messages(data: pa.Buffer) -> Iterator[pa.Message]:
    view = memoryview(data)
    if bytes(view[: len(FILE_MAGIC)]) != FILE_MAGIC:
        yield from pa.MessageReader.open_stream(data)
        return
    (size,) = struct.unpack_from("<i", view, len(view) - _TRAILER_BYTES)
    footer = view[len(view) - _TRAILER_BYTES - size :]
    for blocks in (_FOOTER_DICTIONARIES, _FOOTER_BATCHES):
        for offset, _, _ in _structs(footer, _field(footer, _follow(footer, 0), blocks), _BLOCK):
            yield pa.ipc.read_message(data[offset:])


# The metadata is a FlatBuffer: tables of optional fields, reached through relative offsets.


def _follow(flat: memoryview, at: int) -> int:
    return at + int(struct.unpack_from("<I", flat, at)[0])


def _field(flat: memoryview, table: int, number: int) -> int:
    """Where a table's field lies, or 0 if it is absent."""
    index = table - struct.unpack_from("<i", flat, table)[0]
    (index_bytes,) = struct.unpack_from("<H", flat, index)
    slot = 4 + 2 * number  # the index has two bytes for its own size, for the table's, and for each field
    if slot >= index_bytes:
        return 0
    (offset,) = struct.unpack_from("<H", flat, index + slot)
    return table + int(offset) if offset else 0


def _structs(flat: memoryview, field: int, form: str) -> Iterator[tuple[int, ...]]:
    if field:
        start = _follow(flat, field)
        (count,) = struct.unpack_from("<I", flat, start)
        yield from struct.iter_unpack(form, flat[start + 4 : start + 4 + count * struct.calcsize(form)])
