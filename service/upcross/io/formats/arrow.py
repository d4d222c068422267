"""Parquet, and Arrow files and streams."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc
from pyarrow import parquet

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.io.flags import is_flag
from upcross.io.formats.text_cells import CELL_LENGTH, Marks, Parser, kind_of
from upcross.io.table import PREVIEW, Column, Kind, Source, Table

# What an Arrow file or stream will unpack to, which PyArrow tells only by unpacking it.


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


_PARQUET_MAGIC = b"PAR1"
_TICKS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}  # in a second
_LEAST_VALUE_BYTES = 4  # what a value is taken to unpack to, however tightly Parquet has encoded it
_DESCRIBING = (b"standard_name", b"long_name", b"description")  # keys of a field's metadata
_TEXT_PREVIEW = PREVIEW // 10  # cells that tell what a column of text holds


@dataclass(frozen=True)
class Columnar:
    """An opened file, which may hold records or events."""

    format: str
    schema: pa.Schema
    rows: int
    column: Callable[[int], pa.ChunkedArray]


def is_parquet(head: bytes) -> bool:
    return head.startswith(_PARQUET_MAGIC)


def is_arrow(head: bytes) -> bool:
    return head.startswith((FILE_MAGIC, STREAM_MAGIC))


def open_parquet(source: Source) -> Columnar:
    data = pa.py_buffer(source.path.read_bytes())
    metadata = parquet.read_metadata(pa.BufferReader(data))
    source.budget.require("columns", metadata.num_columns)
    schema = metadata.schema.to_arrow_schema()
    # As dictionaries, so that one long string repeated in every row is held once.
    strings = [field.name for field in schema if _is_text(field.type)]
    file = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=strings)
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    loaded: dict[int, pa.ChunkedArray] = {}

    def column(index: int) -> pa.ChunkedArray:
        if index not in loaded:
            name = schema.names[index]
            chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
            own = [c for c in chunks if c.path_in_schema == name or c.path_in_schema.startswith(f"{name}.")]
            size = sum(max(chunk.total_uncompressed_size, _LEAST_VALUE_BYTES * chunk.num_values, 0) for chunk in own)
            source.budget.spend("decompressed_bytes", size)
            loaded[index] = file.read([name]).column(0)
        return loaded[index]

    if len(set(schema.names)) < len(schema.names):
        raise InputError("Two of its columns have the same name. Give each its own.")
    rows = sum(max(group.num_rows, 0) for group in groups)
    return Columnar(format="Parquet", schema=file.schema_arrow, rows=rows, column=column)


def open_arrow(source: Source) -> Columnar:
    data = pa.py_buffer(source.path.read_bytes())
    source.budget.spend("decompressed_bytes", unpacked_size(data))
    is_file = data[: len(FILE_MAGIC)].to_pybytes() == FILE_MAGIC
    reader = pa.ipc.open_file(data) if is_file else pa.ipc.open_stream(data)
    source.budget.require("columns", len(reader.schema))
    table = reader.read_all()
    source.budget.require("rows", table.num_rows)
    table.validate(full=True)
    return Columnar(format="Arrow", schema=table.schema, rows=table.num_rows, column=table.column)


def as_table(file: Columnar, source: Source) -> Table:
    source.budget.require("rows", file.rows)
    columns = []
    parsers = {}
    labels: dict[int, list[str]] = {}
    for index, field in enumerate(file.schema):
        stated = field.metadata or {}
        unit = stated.get(b"units", stated.get(b"unit", b"")).decode(errors="replace")
        kind = _kind(field.type)
        if _is_text(field.type):
            cells = [str(cell or "")[:CELL_LENGTH].strip() for cell in file.column(index)[:_TEXT_PREVIEW].to_pylist()]
            kind = "label" if is_flag(field.name) and not any(cells) else kind_of(cells)
            parsers[index] = Parser(kind, Marks.of(cells))
        unit = "s" if pa.types.is_duration(field.type) else unit
        positive = stated.get(b"positive", b"").decode(errors="replace").lower()
        descriptions = tuple(stated[key].decode(errors="replace") for key in _DESCRIBING if key in stated)
        columns.append(Column(field.name, unit=unit, kind=kind, positive=positive, descriptions=descriptions))

    def values(index: int, rows: int | None) -> Floats:
        chunks = file.column(index)[:rows].chunks
        if index in parsers:
            parsed = parsers[index].settle([_parsed(chunk, parsers[index]) for chunk in chunks])
            labels[index] = parsers[index].labels
            return parsed
        return np.concatenate([np.zeros(0), *map(_numbers, chunks)])

    return Table(file.format, columns, lambda indices, rows: [values(index, rows) for index in indices], labels=labels)


def _is_text(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def _kind(kind: pa.DataType) -> Kind:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return "date"
    if pa.types.is_time(kind):
        return "clock"
    numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_duration)
    return "number" if any(test(kind) for test in numeric) else "label"


def _parsed(chunk: pa.Array, parser: Parser) -> Floats:
    if not pa.types.is_dictionary(chunk.type):
        return parser(chunk.cast(pa.string()))
    words = parser(pa.concat_arrays([chunk.dictionary.cast(pa.string()), pa.nulls(1, pa.string())]))
    return np.asarray(words[..., pc.fill_null(chunk.indices.cast(pa.int64()), -1).to_numpy()])


def _numbers(chunk: pa.Array) -> Floats:
    if _kind(chunk.type) == "label" and not pa.types.is_boolean(chunk.type):
        return np.full(len(chunk), np.nan)
    if pa.types.is_dictionary(chunk.type):
        chunk = chunk.dictionary_decode()
    if pa.types.is_date(chunk.type):
        chunk = chunk.cast(pa.timestamp("ms"))
    ticks = 1.0
    if pa.types.is_temporal(chunk.type):
        ticks = _TICKS[chunk.type.unit]
        chunk = chunk.view(pa.int64() if chunk.type.bit_width == 64 else pa.int32())
    return np.asarray(chunk.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False) / ticks)
