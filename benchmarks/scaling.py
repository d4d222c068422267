"""How time grows with ten times the events or rows, the memory of a large fit, and where the time goes.

python -m benchmarks.scaling
"""

import cProfile
import pstats
import resource
import time
from functools import partial

import upcross
from benchmarks.measure import machine, medians_in_turn, print_table
from benchmarks.speed import receive
from tests.servers import Server
from upcross.model.options import FitOptions
from upcross.model.training import Training

OPTIONS = {"reference": {"method": "reference", "n_pc": 31}, "size-shape": {"method": "size-shape"}}


def growth(small, large) -> list[str]:
    small()
    one, ten = medians_in_turn({1: small, 10: large}, 5).values()
    return [f"{one:.2f} s", f"{ten:.2f} s", f"{ten / one:.1f}x"]


def stages(events: upcross.Events, options: dict) -> str:
    training = Training(FitOptions(**options))
    spent = []
    while training.model is None:
        stage = training.stage
        start = time.perf_counter()
        training = training.advance(events, threads=1)
        spent.append(f"{stage} {time.perf_counter() - start:.2f} s")
    return ", ".join(spent)


def kernels(model: upcross.Model, n: int = 200_000) -> str:
    with cProfile.Profile() as profile:
        model.sample(n, seed=0, threads=1)
    spent = sorted(pstats.Stats(profile).get_stats_profile().func_profiles.items(), key=lambda kv: -kv[1].tottime)
    return ", ".join(f"{name} {found.tottime / n * 1e6:.2f}" for name, found in spent[:4])


def main() -> None:
    print(machine())
    records = [upcross.simulate_sea(10.0, 12.0, 100.0, duration=seconds) for seconds in (80_000, 800_000)]
    events = [upcross.extract_events(each) for each in records]
    rows = [["extraction", *growth(*(partial(upcross.extract_events, each) for each in records))]]
    profiles = []
    for name, options in OPTIONS.items():
        rows.append([f"training, {name}", *growth(*(partial(upcross.fit, each, **options) for each in events))])
        model = upcross.fit(events[0], **options)
        draws = (partial(model.sample, n, seed=0) for n in (10**5, 10**6))
        rows.append([f"sampling into memory, {name}", *growth(*draws)])
        with Server() as server:
            server.call("POST", "/v1/models/m/import", 201, files={"file": model.to_bytes()})
            streams = (partial(receive, server, "/v1/models/m/versions/1", "arrow", n) for n in (10**5, 10**6))
            rows.append([f"streaming, {name}", *growth(*streams)])
        profiles.append([name, stages(events[0], options), kernels(model)])
    print_table(f"{len(events[0]):,} and {len(events[1]):,} events; 1e5 and 1e6 rows", ["", "1x", "10x", "Ratio"], rows)
    print_table("On one thread", ["Method", "Training", "Sampling, microseconds a row"], profiles)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"\nPeak memory of all that, the records and a million trajectories included: {peak:.2f} GB")


if __name__ == "__main__":
    main()
