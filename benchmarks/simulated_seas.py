"""The nonlinear built-in seas of the accuracy study, each simulated once and kept.

python -m benchmarks.simulated_seas [NAME ...]

With no names it simulates them all, which takes hours. It can be stopped, and resumes from `CACHE`.
"""

import math
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

import upcross
from upcross.options import Period
from upcross.physics.nonlinear_sea import Numerics, simulate_nonlinear
from upcross.physics.sea_range import highest_hs
from upcross.physics.variables import GRAVITY
from upcross.threads import default_threads

CACHE = Path("build/study")  # delete it after a change to the solver
TP = 10.0  # s. By Froude's law, one period stands for all


class SeaState(NamedTuple):
    seed: int  # of its first simulation. No two seas may share one
    hs: float  # m
    depth: float  # m
    gamma: float
    onset: float  # of breaking, in degrees
    periods: int = 220_000  # in one simulation. A period has about 1.2 events


# From the shallowest to the deepest. A name gives kd at the peak, and Hs in per cent of the highest that stands there.
LEARNT_FROM = {
    "kd0.33-55": SeaState(100, 0.72, 2.6, 2.0, 45),
    "kd0.45-90": SeaState(200, 2.12, 4.7, 3.3, 38),
    "kd0.5-35": SeaState(300, 1.0, 5.7, 3.3, 45, 340_000),
    "kd0.6-65": SeaState(400, 2.6, 8.0, 1.0, 38),
    "kd0.7-100": SeaState(500, 5.2, 10.5, 3.3, 45),
    "kd0.85-45": SeaState(600, 2.9, 14.6, 5.0, 45, 340_000),
    "kd1-75": SeaState(700, 5.35, 18.9, 2.0, 45, 340_000),
    "kd1.2-95": SeaState(800, 7.4, 24.9, 3.3, 38),
    "kd1.4-55": SeaState(900, 4.55, 30.8, 3.3, 45),
    "kd1.7-80": SeaState(1000, 7.0, 39.5, 1.0, 45),
    "kd2.1-30": SeaState(1100, 2.7, 50.6, 2.0, 45),
    "kd2.8-65": SeaState(1200, 6.05, 69.0, 3.3, 38, 340_000),
    "kd4-100": SeaState(1300, 9.35, 99.0, 3.3, 45),
    "kd8-50": SeaState(1400, 4.7, 199.0, 5.0, 45, 340_000),
    "kd30-80": SeaState(1500, 7.5, 745.0, 2.0, 38),
}


def _drawn(seed: int, *, first_sea_seed: int) -> dict[str, SeaState]:
    """One sea at random from each of five ranges of kd."""
    generator = np.random.default_rng(seed)
    seas = {}
    for low, high in pairwise([0.35, 0.6, 1, 1.8, 4, 30]):
        kd = math.exp(generator.uniform(math.log(low), math.log(high)))
        depth = kd * math.tanh(kd) * GRAVITY * (TP / (2 * math.pi)) ** 2
        share, gamma, onset = generator.uniform(0.3, 1), generator.uniform(1, 5), int(generator.choice([38, 45]))
        sea = SeaState(first_sea_seed + 100 * len(seas), share * highest_hs(TP, depth), depth, gamma, onset, 300_000)
        seas[f"kd{kd:.2g}-{100 * share:.0f}"] = sea
    return seas


# Nothing may be chosen by looking at these. Once they have shaped a change, learn from them too, and draw others.
HELD_OUT = _drawn(20261226, first_sea_seed=1800)
LONG = {
    "long-shallow": SeaState(1600, 3.7, 12.0, 3.3, 45, 340_000),
    "long-deep": SeaState(1700, 6.5, 150.0, 3.3, 45, 340_000),
}
STATES = LEARNT_FROM | LONG | HELD_OUT

_LONG_RECORDS = 5


def seeds_of(name: str) -> range:
    first = STATES[name].seed
    return range(first, first + (_LONG_RECORDS if name in LONG else 1))


def records_of(name: str, seed: int) -> upcross.Records:
    """Each 16 stretches in a row are the stations of one run."""
    path = CACHE / f"{name}-{seed}.records"
    if not path.exists():
        _, hs, depth, gamma, onset, periods = STATES[name]
        records = simulate_nonlinear(
            hs,
            Period.tp,
            TP,
            depth,
            gamma=gamma,
            duration=TP * periods,
            seed=seed,
            threads=1,
            numerics=Numerics(onset=math.radians(onset)),
        )
        keep(records, path)
    return pickle.loads(path.read_bytes())


def keep(value: object, path: Path) -> None:
    """A file that was cut short never has the final name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_bytes(pickle.dumps(value))
    partial.rename(path)


def _simulate(name: str, seed: int) -> None:
    print(name, seed, f"{records_of(name, seed).duration:,.0f} s", flush=True)


def main() -> None:
    jobs = [(name, seed) for name in sys.argv[1:] or (*LEARNT_FROM, *HELD_OUT, *LONG) for seed in seeds_of(name)]
    with ProcessPoolExecutor(default_threads()) as pool:
        list(pool.map(_simulate, *zip(*jobs, strict=True)))


if __name__ == "__main__":
    main()
