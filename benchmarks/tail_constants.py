"""Fit the constants of the tail's priors: to all the seas, and with each sea left out in turn.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.tail_constants constants.json [--hos-folder FOLDER]

They are those of least squared error in the peak of u_n and in I_un, at 1e-3 and 1.3e-4. Each set's error counts,
and its sea's mean error again. OceanWave3D counts twice, since it made the paper's data.
"""

import argparse
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from benchmarks.measure import print_table
from benchmarks.study_seas import OCEANWAVE3D, RARE, StudySea, add_sea_options, chosen_seas
from upcross.model.methods import METHODS
from upcross.model.tails.curves import TailData
from upcross.model.tails.priors import TailConstants, TailPhysics
from upcross.stats.extremes.weibull_plot import SlopePosterior, Slopes
from upcross.waves.variables import GRAVITY

P = np.array([1e-3, RARE])
FITTED = {
    "I_un": ["deep_crest_limit", "shallow_crest_limit"],
    "peak": ["steepening", "shoaling", "onset", "second_order_share", "front_limit"],
}
# No front rises faster than it travels, and no crest passes that of the highest solitary wave.
MOST = {"front_limit": 1.0, "deep_crest_limit": 0.83, "shallow_crest_limit": 0.83}


@dataclass
class Case:
    """One variable of one training set."""

    variable: str
    data: TailData
    crest_slopes: Slopes
    front_slopes: Slopes
    start: float
    start_p: float
    log_truth: np.ndarray

    def errors(self, constants: TailConstants) -> np.ndarray:
        physics = TailPhysics(constants, self.data.water, breaking_limit=0.6, theory=self.data.theory)
        posterior = SlopePosterior.of(physics.crest_prior(largest=self.data.crests.largest), self.crest_slopes)
        if self.variable == "peak":
            prior = physics.front_prior(largest=self.data.fronts.largest, crests=posterior)
            posterior = SlopePosterior.of(prior, self.front_slopes)
        return posterior.log_quantiles(P, start=self.start, start_p=self.start_p) - self.log_truth


def true_values(sea: StudySea, variable: str) -> np.ndarray:
    """A published truth has the proxies alone, so the pooled quantiles are moved as far as those imply."""

    def gain(name: str) -> np.ndarray:
        return np.array([sea.truth(name, p) / sea.pooled_quantile(name, p) for p in P])

    # In a steep sea Kx_max goes as the peak to the 2.8, Ky_max to the 1.8, and Iy as I_un times the peak to the 0.8.
    peak = (gain("Kx_max") * gain("Ky_max")) ** (1 / 4.6)
    pooled = np.array([sea.pooled_quantile(variable, p) for p in P])
    return pooled * (peak if variable == "peak" else gain("Iy") / peak**0.8)


def cases_of(sea: StudySea, variable: str) -> list[Case]:
    truth = true_values(sea, variable)
    cases = []
    for events in sea.sets:
        data = TailData.of(events)
        speed = data.water.phase_speed
        scaled = data.fronts if variable == "peak" else data.crests
        unit = speed if variable == "peak" else speed**2 / GRAVITY
        (n_tail,) = METHODS["size-shape"].n_tails(len(events))
        start_p = n_tail / len(events)
        case = Case(
            variable=variable,
            data=data,
            crest_slopes=data.crests.slopes(n_tail),
            front_slopes=data.fronts.slopes(n_tail),
            start=np.quantile(scaled.falling, 1 - start_p),
            start_p=start_p,
            log_truth=np.log(truth / unit),
        )
        cases.append(case)
    return cases


def fit(start: TailConstants, names: list[str], cases: dict[str, list[Case]], *, rounds: int) -> TailConstants:
    def constants_at(logs: np.ndarray) -> TailConstants:
        return replace(start, **dict(zip(names, np.exp(logs).tolist(), strict=True)))

    def residuals(logs: np.ndarray) -> np.ndarray:
        parts = []
        for sea, own in cases.items():
            errors = np.array([case.errors(constants_at(logs)) for case in own])
            weight = np.sqrt(2) if sea in OCEANWAVE3D else 1
            parts += [weight * errors.ravel(), weight * np.sqrt(len(own)) * errors.mean(axis=0)]
        return np.concatenate(parts)

    first = np.log([getattr(start, name) for name in names])
    most = np.log([MOST.get(name, np.inf) for name in names])
    first = np.minimum(first, most - 1e-3)
    return constants_at(least_squares(residuals, first, bounds=(-np.inf, most), max_nfev=rounds, ftol=1e-3).x)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="for the constants without each sea, as JSON")
    add_sea_options(parser)
    arguments = parser.parse_args()
    cases = {variable: {} for variable in FITTED}
    for sea in chosen_seas(arguments):
        if sea.name != "capped":  # no sea is like it
            for variable in FITTED:
                cases[variable][sea.name] = cases_of(sea, variable)

    def fit_without(left_out: str | None, start: TailConstants) -> TailConstants:
        for variable, names in FITTED.items():
            kept = {sea: own for sea, own in cases[variable].items() if sea != left_out}
            start = fit(start, names, kept, rounds=12)
        return start

    with threadpool_limits(1):
        found = {"none": fit_without(None, TailConstants())}
        found |= {sea: fit_without(sea, found["none"]) for sea in cases["peak"]}
    table = {sea: asdict(constants) for sea, constants in found.items()}
    arguments.output.write_text(json.dumps(table, indent=1))
    rows = [[sea, *(f"{value:.2f}" for value in constants.values())] for sea, constants in table.items()]
    print_table("The constants", ["Left out", *table["none"]], rows)


if __name__ == "__main__":
    main()
