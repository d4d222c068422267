"""An engineer's whole job over HTTP: records in, a model, and waves out."""

import numpy as np
import pyarrow as pa


class Received:
    """A response as the file that PyArrow reads from."""

    closed = False

    def __init__(self, answer):
        self._chunks = answer.iter_raw()
        self._held = bytearray()

    def read(self, size):
        while len(self._held) < size and (chunk := next(self._chunks, None)):
            self._held += chunk
        data = bytes(self._held[:size])
        self._held = self._held[size:]
        return data


def test_solver_output_becomes_a_million_trajectories(server, reference_data):
    with (reference_data / "oceanwave3d" / "station-840.parquet").open("rb") as file:
        dataset = server.call("POST", "/v1/datasets", 201, files={"files": file}, data={"depth": 30.55})
    assert 3450 < dataset["n_events"] < 3530
    version = server.train("solver", dataset["id"], n_pc=None, n_tail=None, tail_models=None)

    count = 0
    query = {"n": 10**6, "seed": 1, "format": "arrow"}
    with server.http.stream("GET", f"{version}/trajectories", params=query) as answer:
        for batch in pa.ipc.open_stream(Received(answer)):
            u_n, s, w_dot = (batch[name].flatten().to_numpy().reshape(-1, 101) for name in ("u_n", "s", "w_dot"))
            assert np.array_equal(batch["index"], count + np.arange(len(batch)))
            assert np.isfinite(u_n.sum() + s.sum() + w_dot.sum())
            assert u_n[:, :-1].min() > 0
            assert w_dot.min() >= np.float32(-0.6 * 9.81)
            count += len(batch)
    assert count == 10**6
