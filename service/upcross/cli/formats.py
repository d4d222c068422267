"""The files that `upcross sample` writes. No writer marks the end of a stream that failed."""

import io
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from upcross.client import to_numpy
from upcross.client.rows import read_meta
from upcross.errors import InputError

Batches = Iterator[pa.RecordBatch]
MAT_BYTES = 2**31 - 1024  # the most that MATLAB reads as one variable of a version 5 file


def write_rows(format: str, first: pa.RecordBatch, rest: Batches, file: BinaryIO, *, seekable: bool) -> None:
    batches = chain([first], rest)
    if format == "mat":
        _write_mat(first, batches, file, seekable)
    elif format in ("parquet", "arrow"):
        _write_columnar(format, first.schema, batches, file, seekable)
    else:
        _write_text(format, first.schema, batches, file)


class _Sink:
    """A file that can be cut off from its writer, which would otherwise add a footer when it is dropped."""

    closed = False

    def __init__(self, file: BinaryIO) -> None:
        self.file: BinaryIO | None = file

    def write(self, data: bytes) -> None:
        if self.file is not None:
            self.file.write(data)


def _write_columnar(format: str, schema: pa.Schema, batches: Batches, file: BinaryIO, seekable: bool) -> None:
    sink = _Sink(file)
    if format == "parquet":
        from pyarrow import parquet

        writer = parquet.ParquetWriter(sink, schema, use_dictionary=False)
    else:
        writer = (pa.ipc.new_file if seekable else pa.ipc.new_stream)(sink, schema)
    with writer:
        try:
            for batch in batches:
                writer.write_batch(batch)
        except BaseException:
            sink.file = None
            raise


def _write_text(format: str, schema: pa.Schema, batches: Batches, file: BinaryIO) -> None:
    """The server's own encoders, so that a file has the bytes that `curl` would have fetched."""
    from upcross.api.encoders import ENCODERS
    from upcross.api.schemas.samples import Format

    encoder = ENCODERS[Format(format)](read_meta(schema))
    for number, batch in enumerate(batches):
        file.writelines(encoder.encode(to_numpy(batch), first=number == 0))
    file.write(encoder.end)


def _write_mat(first: pa.RecordBatch, batches: Batches, file: BinaryIO, seekable: bool) -> None:
    """A variable for each column, with a row for each wave, and the struct `meta`."""
    from scipy.io import savemat

    meta, model_row = read_meta(first.schema), {name: values[0] for name, values in to_numpy(first).items()}
    most = MAT_BYTES // max(cell.nbytes for cell in model_row.values())
    if meta["rows"] > most:
        raise InputError(
            f"A .mat file holds at most {most:,} such waves. Write Parquet, which MATLAB reads with parquetread, "
            "or write several files with one --seed and successive values of --offset."
        )
    columns = {name: np.empty((meta["rows"], *cell.shape), cell.dtype) for name, cell in model_row.items()}
    done = 0
    for batch in batches:
        for name, values in to_numpy(batch).items():
            columns[name][done : done + len(batch)] = values
        done += len(batch)
    meta = {name: np.empty(0) if value is None else value for name, value in meta.items()}
    meta["warnings"] = np.array(meta["warnings"], dtype=object)
    target = file if seekable else io.BytesIO()
    savemat(target, columns | {"meta": meta}, oned_as="column")
    if isinstance(target, io.BytesIO):
        file.write(target.getbuffer())
