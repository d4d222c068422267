import json

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from upcross.api.streaming.rows import read_z
from upcross.errors import InputError

Z = np.random.default_rng(0).normal(size=(5, 3))


def stream(columns, new=pa.ipc.new_stream, **options):
    table = pa.table(columns)
    sink = pa.BufferOutputStream()
    with new(sink, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=2)
    return sink.getvalue().to_pybytes()


@pytest.mark.parametrize(
    "body",
    [
        json.dumps({"z": Z.tolist()}).encode(),
        stream({"z": Z.tolist()}),
        stream({"z": pa.FixedSizeListArray.from_arrays(Z.ravel(), 3)}),
        stream({name: Z[:, column] for column, name in enumerate("abc")}),
    ],
    ids=["json", "lists", "fixed lists", "columns"],
)
def test_every_form_gives_the_same_rows(body):
    assert np.array_equal(read_z(body, 3), Z)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "not valid JSON"),
        (b'{"z": []}', "at least 1"),
        (b'{"z": [[1, 2, 3], [1, 2]]}', "Row 1 of `z` has 2 numbers.*is 3"),
        (b'{"z": [[1, 2, 3], [1, 2, NaN]]}', "Row 1.*not finite"),
        (b'{"z": [[1, 2, "3"]]}', "z.0.2"),
        (b'{"z": [[1, 2, 3]], "points": 5}', "points"),
        (stream({"z": [[1.0, 2.0, 3.0], None]}), "Row 1 of `z` has 0"),
        (stream({"z": [[1.0, None, 3.0]]}), "missing"),
        (stream({"a": [1.0], "b": [2.0]}), "has 2 numbers"),
        (stream({"z": ["1,2,3"]}), "not of floats"),
        (stream({"z": Z.tolist()}, compression="zstd"), "is compressed"),
        (stream({"z": Z.tolist()}, pa.ipc.new_file), "Arrow file"),
        (stream({"z": Z.tolist()})[:-20], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(body, cause):
    with pytest.raises(InputError, match=cause):
        read_z(body, 3)


@given(st.lists(st.tuples(st.integers(4, 10_000), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_stream_is_refused_or_gives_whole_rows(damage):
    body = bytearray(stream({"z": Z.tolist()}))
    for position, value in damage:
        body[position % len(body)] = value
    try:
        z = read_z(bytes(body), 3)
    except InputError:
        return
    assert z.shape[1] == 3
    assert np.isfinite(z).all()


def test_a_large_json_body_is_read_as_a_small_one_is():
    z = np.random.default_rng(0).normal(size=(20_000, 4)).tolist()
    z[0] = [1, -2, 0, 1e-300]
    assert read_z(json.dumps({"z": z}, indent=1).encode(), 4).tolist() == z
    for wrong in ({"z": [*z, [1]]}, {"z": [*z, [1, 2, 3, None]]}, {"z": [*z, [1, 2, 3, "4"]]}, {"z": z, "n": 1}):
        with pytest.raises(InputError):
            read_z(json.dumps(wrong).encode(), 4)
