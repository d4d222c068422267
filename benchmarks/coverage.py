"""How often a 90% bootstrap interval holds the truth, over independent records of one built-in sea.

python -m benchmarks.coverage [--seas 30] [--replicates 50] [--methods reference size-shape] [--block-length 1]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import upcross
from benchmarks.measure import print_table
from benchmarks.study_seas import simulations
from upcross.events.responses import PROXIES
from upcross.hazard.bootstrap import Bootstrap
from upcross.model.bootstrap import run_replicate
from upcross.model.methods import METHODS
from upcross.threads import default_threads

SEA = "deep"
EVENTS = 3000
N_PC = 6
P = np.array([0.1, 0.01, 1 / EVENTS])


def intervals(method: str, replicates: int, block_length: int, seed: int) -> np.ndarray:
    """Shape (lower and upper, 4, len(P))."""
    (events,) = simulations(SEA, EVENTS, range(seed, seed + 1))
    model = upcross.fit(events, method=method, n_pc=N_PC, threads=1)
    refit = partial(run_replicate, events, model.chosen_options, seed=seed, block_length=block_length, threads=1)
    found = Bootstrap([refit(index) for index in range(replicates)]).intervals(P, 0.9)
    return np.array([[ends[end] for ends in found.values()] for end in ("lower", "upper")])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seas", type=int, default=30)
    parser.add_argument("--replicates", type=int, default=50)
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=METHODS)
    parser.add_argument("--block-length", type=int, default=1)
    arguments = parser.parse_args()
    long_records = [
        [events.responses[name] for name in PROXIES] for events in simulations(SEA, 40_000, range(1000, 1010))
    ]
    truth = np.quantile(np.hstack(long_records), 1 - P, axis=1).T
    for method in arguments.methods:
        with ProcessPoolExecutor(default_threads()) as pool:
            each = partial(intervals, method, arguments.replicates, arguments.block_length)
            lower, upper = np.moveaxis(np.array(list(pool.map(each, range(arguments.seas)))), 1, 0)
        shares = [(lower <= truth) & (truth <= upper), truth > upper, truth < lower, (upper - lower) / truth]
        rows = [[f"{p:.2g}", *(f"{share[..., k].mean():.0%}" for share in shares)] for k, p in enumerate(P)]
        title = f"{method}, blocks of {arguments.block_length}; the four responses pooled"
        print_table(title, ["p", "Holds the truth", "Too low", "Too high", "Width"], rows)


if __name__ == "__main__":
    main()
