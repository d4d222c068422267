import csv
import io
import json
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pytest
from fastapi import HTTPException
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from upcross.api.streaming.encoders import Arrow, Csv, Json, Ndjson
from upcross.api.streaming.rows import choose_encoder
from upcross.options import Format

META = {"seed": 2**63 - 1, "model": "m", "depth": None, "warnings": ['a "b"\n']}


@st.composite
def tables(draw):
    """Columns of any finite numbers, and where to cut them into blocks."""
    n = draw(st.integers(1, 6))
    points = draw(st.integers(2, 4))
    singles = st.floats(allow_nan=False, allow_infinity=False, width=32)
    columns = {
        "index": draw(arrays(np.int64, n, elements=st.integers(0, 2**62))),
        "valid": draw(arrays(bool, n)),
        "t_we": draw(arrays(np.float64, n, elements=st.floats(1e-3, 1e3))),
        "Ix": draw(arrays(np.float64, n, elements=st.floats(allow_nan=False, allow_infinity=False))),
    }
    if draw(st.booleans()):
        kind = draw(st.sampled_from([np.float32, np.float64]))
        columns["u_n"] = draw(arrays(kind, (n, points), elements=singles))
        columns["s"] = draw(arrays(kind, (points, n), elements=singles)).T
    return columns, sorted({0, n} | draw(st.sets(st.integers(0, n))))


def encode(kind, columns, edges):
    encoder = kind(META)
    blocks = (
        encoder.encode({name: values[a:b] for name, values in columns.items()}, first=a == 0)
        for a, b in pairwise(edges)
    )
    return b"".join(chunk for block in blocks for chunk in block) + encoder.end


def assert_same(rows, columns):
    assert list(rows[0]) == list(columns)
    for name, values in columns.items():
        assert np.array_equal(np.array([row[name] for row in rows], dtype=values.dtype), values)


@given(tables())
def test_json_ndjson_and_arrow_give_back_every_bit(table):
    document = json.loads(encode(Json, *table))
    assert document["meta"] == META
    assert_same(document["samples"], table[0])
    assert_same([json.loads(line) for line in encode(Ndjson, *table).splitlines()], table[0])
    arrow = pa.ipc.open_stream(encode(Arrow, *table)).read_all()
    assert_same(arrow.to_pylist(), table[0])
    assert arrow.schema.metadata[b"seed"] == b"9223372036854775807"
    assert arrow.schema.field("t_we").metadata == {b"units": b"s"}


@given(tables())
def test_csv_has_a_line_for_each_time_step(table):
    columns = table[0]
    lines = list(csv.DictReader(io.StringIO(encode(Csv, *table).decode())))
    points = columns["s"].shape[1] if "s" in columns else 1
    for name, values in columns.items():
        parse = float if values.dtype.kind == "f" else int
        found = np.array([parse(line[name]) for line in lines], dtype=values.dtype)
        assert np.array_equal(found, values.ravel() if values.ndim == 2 else values.repeat(points))
    if "s" in columns:
        times = np.array([float(line["t"]) for line in lines]).reshape(-1, points)
        np.testing.assert_allclose(times, np.linspace(0, columns["t_we"], points).T, rtol=1e-6)


def test_no_rows_are_still_a_whole_document():
    empty = {"index": np.zeros(0, np.int64), "t_we": np.zeros(0), "s": np.zeros((0, 3), np.float32)}
    assert json.loads(encode(Json, empty, [0, 0]))["samples"] == []
    assert encode(Ndjson, empty, [0, 0]) == b""
    assert encode(Csv, empty, [0, 0]) == b"index,t_we,t,s\n"
    assert pa.ipc.open_stream(encode(Arrow, empty, [0, 0])).read_all().column_names == list(empty)


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        (None, Json),
        ("*/*", Json),
        ("text/html,application/xml;q=0.9,*/*;q=0.8", Json),
        ("*/*, text/csv", Csv),
        ("TEXT/*", Csv),
        ("application/json;q=0.5, application/vnd.apache.arrow.stream", Arrow),
        ("application/json; q=0, application/*", Ndjson),
    ],
)
def test_accept_chooses_the_format_unless_it_is_named(accept, expected):
    assert choose_encoder(None, accept) is expected
    assert choose_encoder(Format.arrow, accept) is Arrow


@pytest.mark.parametrize("accept", ["image/png", "*/*;q=0"])
def test_a_format_that_is_not_offered_is_refused(accept):
    with pytest.raises(HTTPException, match="406"):
        choose_encoder(None, accept)
