"""A training job over HTTP on one thread and on two, beside upcross 1.1.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.training
"""

from contextlib import ExitStack
from functools import partial

from benchmarks.last_release import last_release
from benchmarks.measure import machine, medians_in_turn, print_table, steep_dataset
from benchmarks.serving import CALIBRATED, PAPER
from tests.servers import Server

JOBS = {"`reference`, `n_pc` 31": PAPER, "`size-shape`": CALIBRATED | {"method": "size-shape"}}
REPEATS = 9


def main() -> None:
    print(machine())
    with ExitStack() as stack:
        servers = {
            "one": stack.enter_context(Server(threads=1)),
            "two": stack.enter_context(Server(threads=2)),
            "first": stack.enter_context(Server(threads=2, variables=last_release())),
        }
        actions = {}
        for name, server in servers.items():
            dataset = steep_dataset(server)
            actions |= {(job, name): partial(server.train, "m", dataset, **options) for job, options in JOBS.items()}
        medians_in_turn(actions, 1)
        seconds = medians_in_turn(actions, REPEATS)
    rows = []
    for job in JOBS:
        one, two, first = (seconds[job, name] for name in servers)
        rows.append([job, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", f"{first:.2f}", f"{first / two:.2f}"])
    header = ["Job", "One thread, s", "Two, s", "Gain", "1.1 on two, s", "Times as fast"]
    print_table(f"Medians of {REPEATS} turns", header, rows)


if __name__ == "__main__":
    main()
