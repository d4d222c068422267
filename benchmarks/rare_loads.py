"""The errors of rare loads, and how often their intervals hold the truth, over many training sets.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.rare_loads [SEA or GROUP ...] [--sets 12] [--p 1e-5]

The groups are in `study_seas.GROUPS`, and each is pooled apart. A first run simulates the seas, which takes hours.
"""

import argparse
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import upcross
from benchmarks.measure import percent, print_table, rms
from benchmarks.study_seas import GROUPS, HEIGHTS, RARE, SETS, StudySea, cylinder, named, study_sea
from upcross.events.responses import PROXIES
from upcross.threads import default_threads

LOADS = [*PROXIES, *HEIGHTS]
OF_PROXIES = slice(len(PROXIES))
OF_FORCES = slice(len(PROXIES), None)


@dataclass
class Outcome:
    """Each array is over the truth, with shape (sets, loads). What was not asked for is NaN."""

    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    of_reference: np.ndarray

    @classmethod
    def pooled(cls, outcomes: list["Outcome"]) -> "Outcome":
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in outcomes), strict=True)))

    def row(self) -> list[str]:
        errors = self.values - 1
        ours, theirs = errors[:, OF_PROXIES], self.of_reference[:, OF_PROXIES] - 1
        cells = [percent(errors[:, loads].mean(axis=0), "+.0f") for loads in (OF_PROXIES, OF_FORCES)]
        cells += [percent(rms(ours), ".1f"), percent(rms(theirs), ".1f"), paired_ratio(ours, theirs)]
        for loads in (OF_PROXIES, OF_FORCES):
            lower, upper = self.lower[:, loads], self.upper[:, loads]
            shares = [(lower <= 1) & (upper >= 1), upper < 1, (upper - lower) / self.values[:, loads]]
            cells.append(percent([share.mean() for share in shares], ".0f"))
        return [str(len(errors)), *cells]


def estimate(events: upcross.Events, *, hs: float, p: float, arguments: argparse.Namespace) -> np.ndarray:
    """What one wave in 1 / `p` exceeds, in the order of `Outcome`'s fields; shape (4, loads)."""
    found = np.full((4, len(LOADS)), np.nan)
    model = upcross.fit(events, threads=1)
    quantiles = model.quantiles([p])
    for k, name in enumerate(PROXIES):
        found[:3, k] = np.ravel([quantiles.values[name], *quantiles.intervals[name].values()])
    hours = 1 / (p * events.sea.event_rate * 3600)  # the value is passed once in these, on average
    for name, share in HEIGHTS.items() if arguments.forces else ():
        storm = model.storm_maximum(hours, math.exp(-1), **cylinder(hs, share))
        found[:3, LOADS.index(name)] = [storm.values["force"], *storm.intervals["force"].values()]
    if arguments.reference:
        values = upcross.fit(events, method="reference", threads=1).quantiles([p]).values
        found[3, OF_PROXIES] = np.ravel([values[name] for name in PROXIES])
    return found


def training_sets(sea: StudySea, arguments: argparse.Namespace) -> list[upcross.Events]:
    sets = sea.sets[: arguments.sets]
    if arguments.events:
        sets = [events.take(np.arange(min(arguments.events, len(events)))) for events in sets]
    if arguments.no_depth:
        sets = [replace(events, sea=replace(events.sea, depth=None)) for events in sets]
    if arguments.uploaded:
        sets = [replace(events, theory=None) for events in sets]
    return sets


def paired_ratio(ours: np.ndarray, theirs: np.ndarray) -> str:
    """The ratio of rms errors, with a 90% interval from resampling the training sets."""
    sets = np.random.default_rng(0).integers(len(ours), size=(4000, len(ours)))
    low, high = np.quantile(rms(ours[sets], (1, 2)) / rms(theirs[sets], (1, 2)), [0.05, 0.95])
    return f"{rms(ours) / rms(theirs):.2f} ({low:.2f} to {high:.2f})"


def truth_error(sea: StudySea, p: float) -> str:
    """The standard error of the true Kx_max, by the jackknife over ten parts of the runs."""
    parts = np.array_split(np.random.default_rng(0).permutation(np.unique(sea.counted.runs["Kx_max"])), 10)
    parts = [part for part in parts if len(part)]
    # A jackknife needs a smooth estimate, which one order statistic is not.
    logs = [np.log(sea.counted.exceeded("Kx_max", p * np.geomspace(0.7, 1.4, 9), part)).mean() for part in parts]
    return percent(np.std(logs) * math.sqrt(len(parts) - 1), ".0f")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seas", nargs="*", default=["held-out"])
    parser.add_argument("--p", type=float, default=RARE, help="the exceedance probability, for one wave")
    parser.add_argument("--sets", type=int, default=SETS, help="the most of each sea")
    parser.add_argument("--events", type=int, help="the first so many of each set's 8,000 or so")
    parser.add_argument("--forces", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--reference", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--no-depth", action="store_true", help="train without the depth")
    parser.add_argument("--uploaded", action="store_true", help="hide that a sea is of second order")
    arguments = parser.parse_args()
    p = arguments.p

    def rows():
        for group in arguments.seas:
            outcomes = []
            for sea in map(study_sea, named([group])):
                sets = training_sets(sea, arguments)
                found = np.array(list(pool.map(partial(estimate, hs=sea.hs, p=p, arguments=arguments), sets)))
                truths = np.array([[sea.truth(name, p, for_set=k) for name in LOADS] for k in range(len(sets))])
                outcomes.append(Outcome(*(found / truths[:, None]).swapaxes(0, 1)))
                yield [sea.name, f"{len(sea.counted):,}", truth_error(sea, p), *outcomes[-1].row()]
            if group in GROUPS:
                yield [f"**{group}**", "", "", *Outcome.pooled(outcomes).row()]

    header = ["Sea", "Events", "The truth's error", "Sets", f"Mean: {', '.join(PROXIES)}", "Mean: forces"]
    header += ["rms", "reference's", "Ratio", "Proxies: hold, truth above, width", "Forces: the same"]
    with ProcessPoolExecutor(default_threads(), multiprocessing.get_context("spawn")) as pool:
        print_table(f"Errors at {p:g}, and 90% intervals, in per cent", header, rows())


if __name__ == "__main__":
    main()
