"""The errors of rare quantiles, and how often their intervals hold the truth, over many training sets.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.rare_loads [--constants constants.json] [--hos-folder FOLDER]

With the file that `benchmarks.tail_constants` wrote, each sea is fitted with the constants chosen without it.
"""

import argparse
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

import upcross
from benchmarks.measure import percent, print_table, rms
from benchmarks.study_seas import OCEANWAVE3D, RARE, SETS, StudySea, add_sea_options, chosen_seas
from upcross.model.methods import METHODS
from upcross.model.tails.priors import TailConstants
from upcross.threads import default_threads
from upcross.waves.responses import PROXIES
from upcross.waves.variables import CURVES

P = [0.5, 0.1, 0.01, 1e-3, RARE, 1e-5]
KNOWN_FROM = 20  # events past a quantile of the truth, for it to be used where none is published


@dataclass
class Outcome:
    """Each array is over the truth, with shape (sets, proxies, len(P))."""

    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def errors(self, p: float) -> np.ndarray:
        return self.values[..., P.index(p)] - 1

    def holds(self, p: float) -> np.ndarray:
        return (self.lower[..., P.index(p)] <= 1) & (self.upper[..., P.index(p)] >= 1)

    def widths(self, p: float) -> np.ndarray:
        return ((self.upper - self.lower) / self.values)[..., P.index(p)]


def estimate(method: str, constants: TailConstants, events: upcross.Events) -> np.ndarray:
    """The values and the ends of their 90% intervals, shape (3, proxies, len(P))."""
    METHODS[method].tail_constants = constants
    found = upcross.fit(events, method=method, threads=1).quantiles(P)
    ends = [[found.intervals[name][end] for name in PROXIES] for end in ("lower", "upper")]
    return np.array([[found.values[name] for name in PROXIES], *ends])


def training_sets(sea: StudySea, arguments: argparse.Namespace) -> list[upcross.Events]:
    sets = sea.sets if arguments.events is None else resized(sea.sets, arguments.events)
    if arguments.no_depth:
        sets = [replace(events, sea=replace(events.sea, depth=None)) for events in sets]
    if arguments.uploaded:
        sets = [replace(events, theory=None) for events in sets]
    return sets[: arguments.sets]


def resized(sets: list[upcross.Events], count: int) -> list[upcross.Events]:
    """Sets of `count` events: a part of each, of other runs from set to set, or several joined."""
    if count <= min(map(len, sets)):
        return [events.take((k * count + np.arange(count)) % len(events)) for k, events in enumerate(sets)]
    together = -(-count // min(map(len, sets)))
    joined = []
    for first in range(0, len(sets) - together + 1, together):
        parts = sets[first : first + together]
        names = (*CURVES, "t_we", "t_start", "run")
        arrays = {name: np.concatenate([getattr(part, name) for part in parts])[:count] for name in names}
        joined.append(replace(parts[0], **arrays))
    return joined


def paired_ratio(ours: np.ndarray, theirs: np.ndarray) -> str:
    """The ratio of rms errors, with a 90% interval from resampling the training sets."""
    sets = np.random.default_rng(0).integers(len(ours), size=(4000, len(ours)))
    low, high = np.quantile(rms(ours[sets], (1, 2)) / rms(theirs[sets], (1, 2)), [0.05, 0.95])
    return f"{rms(ours) / rms(theirs):.2f} ({low:.2f} to {high:.2f})"


def pooled(outcomes: list[Outcome]) -> Outcome:
    return Outcome(*(np.concatenate([vars(each)[part] for each in outcomes]) for part in ("values", "lower", "upper")))


def report(method: str, outcomes: dict[str, Outcome], far_truths: set[str]) -> None:
    rows = []
    for sea, outcome in outcomes.items():
        far = sea in far_truths
        rows.append(
            [
                sea,
                len(outcome.values),
                percent(rms(outcome.errors(RARE)), ".1f"),
                percent(outcome.errors(RARE).mean(axis=0), "+.0f"),
                percent(outcome.errors(1e-3).mean(axis=0), "+.1f"),
                percent(rms(outcome.errors(1e-5)), ".1f") if far else "",
                percent(outcome.errors(1e-5).mean(axis=0), "+.0f") if far else "",
                percent([outcome.holds(p).mean() for p in (P if far else P[:-1])], ".0f"),
                percent([outcome.widths(p).mean() for p in P], ".0f"),
            ]
        )
    header = ["Sea", "Sets", "rms", "Mean", "Mean at 1e-3", "rms at 1e-5", "Mean at 1e-5", "Holds", "Width"]
    print_table(f"{method}, in per cent: errors at {RARE:g}, and 90% intervals at {P}", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_sea_options(parser)
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=METHODS)
    parser.add_argument("--constants", type=Path)
    parser.add_argument("--sets", type=int, default=SETS, help="the most of each sea")
    parser.add_argument("--events", type=int, help="in each set, in place of its own 8,000 or so")
    parser.add_argument("--no-depth", action="store_true", help="train without the depth")
    parser.add_argument("--uploaded", action="store_true", help="hide that a sea is the built-in one")
    arguments = parser.parse_args()
    without = json.loads(arguments.constants.read_text()) if arguments.constants else {}
    outcomes = {method: {} for method in arguments.methods}
    far_truths = set()
    with ProcessPoolExecutor(default_threads(), multiprocessing.get_context("spawn")) as pool:
        for sea in chosen_seas(arguments):
            sets = training_sets(sea, arguments)
            if not sets:
                continue
            truth = np.array([[sea.truth(name, p) for p in P] for name in PROXIES])
            if len(sea.pooled["t_we"]) * min(P) >= KNOWN_FROM:
                far_truths.add(sea.name)
            constants = TailConstants(**without.get(sea.name, {}))
            for method, by_sea in outcomes.items():
                found = np.array(list(pool.map(partial(estimate, method, constants), sets))) / truth
                by_sea[sea.name] = Outcome(*found.swapaxes(0, 1))
    for method, by_sea in outcomes.items():
        solver = [outcome for sea, outcome in by_sea.items() if sea in OCEANWAVE3D]
        by_sea["all"] = pooled(list(by_sea.values()))
        if solver:
            by_sea["OceanWave3D"] = pooled(solver)
        report(method, by_sea, far_truths)
    if {"reference", "size-shape"} <= set(outcomes):
        rows = [
            [sea, paired_ratio(ours.errors(RARE), outcomes["reference"][sea].errors(RARE))]
            for sea, ours in outcomes["size-shape"].items()
        ]
        print_table(f"The rms error of size-shape over that of reference, at {RARE:g}", ["Sea", "Ratio"], rows)


if __name__ == "__main__":
    main()
