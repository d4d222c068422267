"""upcross beside pyvinecopulib in one run: the same features and threads, warm, as medians.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.speed [--repeats 3] [--threads 1 2]
"""

import argparse
import socket
import threading
from functools import partial

import numpy as np
import pyarrow as pa
import pyvinecopulib as pv
from threadpoolctl import threadpool_limits

import upcross
from benchmarks.measure import machine, medians_in_turn, print_table, reference_data
from tests.hos import hos_records
from tests.servers import Server
from upcross.model.distribution import BLOCK_ROWS
from upcross.model.fitting.replicates import run_replicate
from upcross.stats.uniforms import uniforms
from upcross.stats.vine.vine import Vine

N_PC = 31
BASELINE_ROWS = 20_000
ARROW_ROWS = 500_000
JSON_ROWS = 100_000
SEARCHED = {"n_tail": None, "tail_models": None}


def receive(server: Server, version: str, form: str, n: int) -> None:
    """Read a whole stream. Arrow is opened and its rows counted; JSON is received but not parsed."""
    with server.http.stream("GET", f"{version}/trajectories", params={"n": n, "format": form}) as answer:
        chunks = answer.raise_for_status().iter_raw()
        if form == "arrow":
            assert sum(map(len, pa.ipc.open_stream(ChunkFile(chunks)))) == n
        else:
            assert sum(chunk.count(b"{") for chunk in chunks) > n


class ChunkFile:
    """The little of a file that PyArrow needs, over an iterator of bytes."""

    closed = False

    def __init__(self, chunks) -> None:
        self.chunks = chunks
        self.rest = b""

    def read(self, size: int) -> bytes:
        parts = [self.rest]
        length = len(self.rest)
        while length < size and (chunk := next(self.chunks, b"")):
            parts.append(chunk)
            length += len(chunk)
        cut = len(parts[-1]) - max(length - size, 0)
        parts[-1], self.rest = parts[-1][:cut], parts[-1][cut:]
        return b"".join(parts)


def write_floor(model: upcross.Model, n: int) -> None:
    """Generate each row's random numbers, and write as many bytes as its Arrow form to a local socket."""
    block = bytes(BLOCK_ROWS * (3 * 101 * 4 + 6 * 8))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        writer = socket.create_connection(listener.getsockname())
        reader = listener.accept()[0]

    def drain(buffer: bytearray) -> None:
        while reader.recv_into(buffer):
            pass

    draining = threading.Thread(target=drain, args=[bytearray(1 << 20)])
    draining.start()
    with writer:
        for start in range(0, n, BLOCK_ROWS):
            uniforms(0, 0, np.arange(start, start + BLOCK_ROWS), model.distribution.joint.dimension + 1)
            writer.sendall(block)
    draining.join()
    reader.close()


def compare(events: upcross.Events, model: upcross.Model, threads: int, repeats: int) -> None:
    data = reference_data()
    features = model.distribution.basis.features(events)
    u = pv.to_pseudo_obs(features.T)
    fitted = []
    controls = pv.FitControlsVinecop([pv.families.tll], nonparametric_method="quadratic", num_threads=threads)
    fitting = {
        "pyvinecopulib vine fit": lambda: fitted.append(pv.Vinecop.from_data(u, controls=controls)),
        "vine fit": lambda: Vine.fit(features, threads=threads),
        "bootstrap replicate": lambda: run_replicate(events, model.chosen_options, 0, seed=0, threads=threads),
    }
    drawing = {
        ("pyvinecopulib sample", BASELINE_ROWS): lambda: fitted[0].sample(BASELINE_ROWS, num_threads=threads),
        ("in process, reference", ARROW_ROWS): lambda: model.sample(ARROW_ROWS, seed=0, threads=threads),
        ("floor: random numbers and bytes", ARROW_ROWS): lambda: write_floor(model, ARROW_ROWS),
    }
    with Server(threads=threads) as server, (data / "hos/steep-01.parquet").open("rb") as file:
        dataset = server.call("POST", "/v1/datasets", 201, files={"files": file})["id"]
        for method, n_pc in (("reference", N_PC), ("size-shape", None)):
            train = partial(server.train, method, dataset, method=method, n_pc=n_pc, **SEARCHED)
            fitting[f"training job, {method}"] = train
            version = train()
            for form, n in (("arrow", ARROW_ROWS), ("json", JSON_ROWS)):
                receive(server, version, form, n // 10)
                drawing[f"{form} over HTTP, {method}", n] = partial(receive, server, version, form, n)
        fits = medians_in_turn(fitting, repeats)
        draws = medians_in_turn(drawing, 2 * repeats - 1)

    rates = {name: n / seconds for (name, n), seconds in draws.items()}
    their_fit = fits["pyvinecopulib vine fit"]
    their_rate = rates["pyvinecopulib sample"]
    rows = [[name, f"{seconds:.2f} s", f"{their_fit / seconds:.1f}x"] for name, seconds in fits.items()]
    rows += [[name, f"{rate:,.0f} rows/s", f"{rate / their_rate:.1f}x"] for name, rate in rates.items()]
    print_table(f"{threads} thread(s)", ["Measure", "Median", "Against the baseline"], rows)

    other = upcross.extract_events(hos_records(data / "hos/steep-02.npz"))
    held_out = pv.to_pseudo_obs(model.distribution.basis.features(other).T)
    ours, theirs = (vine.loglik(held_out) / len(other) for vine in (model.to_pyvinecopulib(), fitted[0]))
    print(f"\nLog-likelihood of a held-out event: {ours:.4f}; pyvinecopulib's vine gives {theirs:.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    arguments = parser.parse_args()
    print(machine())
    events = upcross.extract_events(upcross.read_records(reference_data() / "hos/steep-01.parquet"))
    model = upcross.fit(events, method="reference", n_pc=N_PC)
    with threadpool_limits(1, user_api="blas"):
        for threads in arguments.threads:
            compare(events, model, threads, arguments.repeats)
    sampling = {threads: partial(model.sample, 200_000, seed=0, threads=threads) for threads in (1, 2)}
    seconds = medians_in_turn(sampling, 5 * arguments.repeats)
    print(f"\nTwo threads against one, sampling in process: {seconds[1] / seconds[2]:.2f}x")


if __name__ == "__main__":
    main()
