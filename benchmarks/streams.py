"""Arrow streams over HTTP, beside upcross 1.1 and the floor: of waves, of slams on a member, and of a site.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.streams [--versions-only]
"""

import argparse
import socket
import threading
from functools import partial
from urllib.parse import urlencode

import numpy as np

from benchmarks.callers import drain
from benchmarks.last_release import last_release
from benchmarks.measure import machine, medians_in_turn, print_table, reference_data, steep_dataset
from benchmarks.serving import CALIBRATED
from tests.servers import Server
from upcross.model.distribution import BLOCK_ROWS
from upcross.stats.uniforms import uniforms

ROWS = 1_000_000
REPEATS = 5
ROUTES = ("trajectories", "responses")
CYLINDER = {"member": "cylinder", "diameter": 1.2}


def write_floor(rows: int, *, row_bytes: int, dimension: int) -> None:
    """Generate each row's random numbers, and write as many bytes as its Arrow form to a local socket."""
    block = bytes(BLOCK_ROWS * row_bytes)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        writer = socket.create_connection(listener.getsockname())
        reader = listener.accept()[0]

    def read_all(buffer: bytearray) -> None:
        while reader.recv_into(buffer):
            pass

    reading = threading.Thread(target=read_all, args=[bytearray(1 << 20)])
    reading.start()
    with writer:
        for start in range(0, rows, BLOCK_ROWS):
            uniforms(0, 0, np.arange(start, start + BLOCK_ROWS), dimension + 1)
            writer.sendall(block)
    reading.join()
    reader.close()


def stream(server: Server, path: str, body: dict) -> int:
    return drain(server.url, f"{path}?{urlencode({'n': ROWS, 'seed': 1, 'format': 'arrow'} | body)}")


def build_site(server: Server) -> str:
    path = "/v1/sites/north-sea"
    law = (reference_data() / "climate/north-sea-law.json").read_bytes()
    server.call("POST", path, 202, files={"file": law}, data={"depth": 110})
    assert server.call("GET", path, params={"wait": 280})["status"] == "ready"
    return path


def measure(today: Server, path: str, body: dict, *, dimension: int, earlier=None) -> list[str]:
    row_bytes = round(stream(today, path, body) / ROWS)
    actions = {
        "today": partial(stream, today, path, body),
        "floor": partial(write_floor, ROWS, row_bytes=row_bytes, dimension=dimension),
    }
    seconds = medians_in_turn(actions | ({"first": earlier} if earlier else {}), REPEATS)
    now = seconds["today"]
    row = [f"{row_bytes:,}", f"{ROWS / now:,.0f}", f"{now / seconds['floor']:.1f}"]
    return row + ([f"{ROWS / seconds['first']:,.0f}", f"{seconds['first'] / now:.2f}"] if earlier else ["", ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--versions-only", action="store_true", help="leave out the bodies and the site")
    arguments = parser.parse_args()
    print(machine())
    rows = []
    with Server() as today, Server(variables=last_release()) as first:
        version, old_version = (
            server.train("steep", steep_dataset(server, depth=125), **CALIBRATED) for server in (today, first)
        )
        described = today.call("GET", version)
        dimension = described["transform"]["dimension"]
        for route in ROUTES:
            earlier = partial(stream, first, f"{old_version}/{route}", {})
            found = measure(today, f"{version}/{route}", {}, dimension=dimension, earlier=earlier)
            rows.append(["Waves", route, *found])
        others = {}
        if not arguments.versions_only:
            site = build_site(today)
            others = {
                "A cylinder at mean water": (version, CYLINDER),
                "A cylinder at 0.9 Hs": (version, CYLINDER | {"height": 0.9 * described["hs"]}),
                "A site": (site, {}),
                "A site, with a cylinder at 10 m": (site, CYLINDER | {"height": 10}),
            }
        for name, (path, body) in others.items():
            rows += [[name, route, *measure(today, f"{path}/{route}", body, dimension=dimension)] for route in ROUTES]
    header = ["Of", "Route", "Bytes a row", "Rows a second", "Time over the floor", "1.0", "Times as fast"]
    print_table(f"Medians of {REPEATS} turns of {ROWS:,} rows", header, rows)


if __name__ == "__main__":
    main()
