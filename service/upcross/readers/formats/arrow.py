"""Parquet, and Arrow files and streams."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc
from pyarrow import parquet

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.readers.formats.ipc import FILE_MAGIC, STREAM_MAGIC, unpacked_size
from upcross.readers.formats.text.cells import CELL_LENGTH, Marks, Parser, kind_of
from upcross.readers.quality.names import is_flag
from upcross.readers.table import PREVIEW, Column, Kind, Source, Table

_PARQUET_MAGIC = b"PAR1"
_TICKS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}  # in a second
_LEAST_VALUE_BYTES = 4  # what a value is taken to unpack to, however tightly Parquet has encoded it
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
        columns.append(Column(field.name, unit=unit, kind=kind, positive=positive))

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
