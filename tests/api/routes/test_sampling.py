import io
import json
from dataclasses import asdict

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from upcross.events.columns import present, to_record_batch
from upcross.model.model import Model


@pytest.fixture(scope="module")
def model(server, version):
    return Model.from_bytes(server.http.get(f"{version}/artifact").content)


def arrow(answer):
    assert answer.status_code == 200, answer.text
    return pa.ipc.open_stream(answer.content).read_all()


def as_table(columns):
    return pa.Table.from_batches([to_record_batch(columns)])


@given(
    n=st.sampled_from([1, 7, 1024, 1025, 5000]),
    offset=st.integers(0, 10**18),
    seed=st.integers(0, 2**63 - 1),
    breaking_filter=st.booleans(),
    sampling=st.sampled_from(["plain", "importance"]),
    curves=st.none() | st.fixed_dictionaries({"points": st.sampled_from([2, 101, 150]), "eta": st.booleans()}),
)
@pytest.mark.slow
def test_any_span_holds_the_librarys_rows(server, version, model, n, curves, **draw):
    route = "trajectories" if curves else "responses"
    answer = server.http.get(f"{version}/{route}", params={"n": n, "format": "arrow", **draw, **(curves or {})})
    expected = present(model.sample(n, trajectories=bool(curves), **draw), **curves or {})
    assert arrow(answer).equals(as_table(expected))


def test_every_format_holds_the_same_rows(server, version):
    def get(**headers):
        return server.http.get(f"{version}/trajectories?n=2500&seed=3&offset=100", headers=headers)

    expected = arrow(get(Accept="application/vnd.apache.arrow.stream"))
    lines = get(Accept="application/x-ndjson").text.splitlines()
    for rows in (get().json()["samples"], [json.loads(line) for line in lines]):
        assert pa.Table.from_pylist(rows, expected.schema).equals(expected)
    text = get(Accept="text/csv").text
    assert text.startswith("index,t_we,Kx_max,Ky_max,Ix,Iy,t,u_n,s,w_dot\n")
    steps = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)
    assert np.array_equal(steps[::101, 2], expected["Kx_max"])
    assert np.array_equal(steps[:, 9].astype(np.float32), expected["w_dot"].combine_chunks().flatten())


def test_the_answer_says_how_to_draw_it_again(server, version, model):
    answer = server.http.get("/v1/models/shared/versions/latest/responses?n=3")
    meta = answer.json()["meta"]
    assert meta["seed"] < 2**53
    assert asdict(model.sea).items() <= meta.items()
    again = server.http.get(f"{version}/responses", params={"n": 3, "seed": meta["seed"], "format": "arrow"})
    assert arrow(again).to_pylist() == answer.json()["samples"]
    for name, value in {"seed": meta["seed"], "version": 1, "rows": 3}.items():
        assert answer.headers[f"Upcross-{name}"] == str(meta[name]) == str(value)
        assert arrow(again).schema.metadata[name.encode()] == str(value).encode()
    assert server.call("GET", f"{version}/responses?n=3")["meta"]["seed"] != meta["seed"]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("trajectories", "`n` is required"),
        ("trajectories?n=1000000001", "1000000000"),
        ("trajectories?n=1&points=10002", "10001"),
        ("trajectories?n=1&breaking-filter=false", "Did you mean `breaking_filter`"),
        ("trajectories?n=1&seed=1&seed=2", "given 2 times"),
        ("trajectories?n=1&seed=", "`seed`"),
        ("responses?n=1&points=5", "not an option"),
        ("artifact?n=1", "takes none"),
        ("quantiles?p=1e-9", "p is 1e-09. Give"),
        ("storm-maximum?hours=1e9", "Lower hours"),
        ("exceedance?response=Kx&level=1", "'Kx_max'"),
    ],
)
def test_a_bad_query_is_refused(refused, version, query, cause):
    assert cause in refused(422, "GET", f"{version}/{query}")


def test_transform_gives_the_librarys_rows_from_json_and_arrow(server, version, model):
    z = np.random.default_rng(0).normal(size=(2500, server.call("GET", version)["transform"]["dimension"]))
    expected = as_table({"index": np.arange(len(z)), **model.transform(z)})
    rows = server.call("POST", f"{version}/transform", json={"z": z.tolist()})["samples"]
    assert rows == expected.to_pylist()
    sink = io.BytesIO()
    batch = pa.record_batch({"z": z.tolist()})
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write(batch)
    assert arrow(server.http.post(f"{version}/transform?format=arrow", content=sink.getvalue())).equals(expected)


def test_design_waves_are_at_the_quantile(server, version, model):
    answer = server.call("GET", f"{version}/design-waves?response=Iy&p=0.001&n=4&seed=2")
    expected = as_table(model.design_waves("Iy", 0.001, 4, seed=2))
    assert pa.Table.from_pylist(answer["samples"], expected.schema).equals(expected)
    assert expected["Iy"].to_pylist() == pytest.approx([answer["meta"]["value"]] * 4, rel=1e-5)


@pytest.mark.parametrize(
    ("query", "ask"),
    [
        ("quantiles?p=0.01&p=1e-6", lambda model: model.quantiles([0.01, 1e-6])),
        ("quantiles?p=1e-7&breaking_filter=false", lambda model: model.quantiles([1e-7], breaking_filter=False)),
        ("exceedance?response=Ix&level=1", lambda model: model.exceedance("Ix", 1)),
        ("exceedance?response=Ix&level=1e9", lambda model: model.exceedance("Ix", 1e9)),
        ("storm-maximum?hours=6&quantile=0.5", lambda model: model.storm_maximum(6, 0.5)),
    ],
)
def test_design_values_are_the_librarys(server, version, model, query, ask):
    answer = server.call("GET", f"{version}/{query}")
    expected = asdict(ask(model))
    assert set(expected.pop("warnings")) <= set(answer["warnings"])
    assert expected.items() <= answer.items()
