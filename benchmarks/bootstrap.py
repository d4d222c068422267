"""The spread of each method's bootstrap on the steep record, at once in the dataset.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.bootstrap [--replicates 400]
"""

import argparse
import time

from benchmarks.measure import machine, print_table, steep_dataset
from benchmarks.serving import CALIBRATED
from tests.servers import Server
from upcross.events.responses import PROXIES
from upcross.model.methods import METHODS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=400)
    arguments = parser.parse_args()
    print(machine())
    rows = []
    with Server() as server:
        dataset = steep_dataset(server, depth=125)
        for method in METHODS:
            path = f"{server.train(method, dataset, method=method, **CALIBRATED)}/bootstrap"
            began = time.perf_counter()
            server.finish(server.call("POST", path, 202, json={"replicates": arguments.replicates})["id"])
            seconds = time.perf_counter() - began
            spreads = server.call("GET", path)["responses"]
            rows.append([f"`{method}`", *(f"{spreads[name]['ratio']:.3f}" for name in PROXIES), f"{seconds:.0f} s"])
    print_table(f"Deviation over mean, of {arguments.replicates} replicates", ["Method", *PROXIES, "Took"], rows)


if __name__ == "__main__":
    main()
