"""Return values by brute force: built-in seas at many states of a joint law, counted with no model between.

It shares nothing with a site but the simulator. A slam is an upcrossing of the height in the simulated samples.
"""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import upcross
from upcross.options import Period
from upcross.physics.nonlinear_sea import Numerics, simulate_nonlinear
from upcross.physics.sea_range import highest_hs
from upcross.threads import default_threads

CACHE = Path("build/brute-force")  # delete it after a change to a simulator
SECONDS_A_YEAR = 365.25 * 86400
TZ_OVER_TP = 0.7775  # DNV's fit, for gamma 3.3
STEEPEST = 0.1
SCORES = stats.norm(-0.8, 1.3)  # the period's score is drawn from this, since steep seas govern the loads


@dataclass(frozen=True)
class Counted:
    """Values of the slams in all the simulated seas, and the rate a year that each stands for."""

    values: np.ndarray
    rates: np.ndarray

    def return_values(self, years) -> np.ndarray:
        order = np.argsort(-self.values)
        return np.interp(1 / np.asarray(years, float), np.cumsum(self.rates[order]), self.values[order], right=0.0)

    def standard_errors(self, years) -> np.ndarray:
        """Of those values, over them, from the Poisson error of the counts."""
        years = np.asarray(years, float)
        values = self.return_values(years)
        spreads = np.array([np.sqrt(np.square(self.rates[self.values >= value]).sum()) for value in values]) * years
        return spreads * (values - self.return_values(years / 10)) / np.log(10) / values


def states_of(law: dict, *, hs_range: tuple[float, float], count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Hs, Tp and the share of the time of states on a lattice."""
    low, high = hs_range
    spread = stats.triang(0.3, low, high - low)  # the lower states have far more waves to stand for
    hs = spread.ppf((np.arange(count) + 0.5) / count)
    scores = SCORES.ppf((np.arange(count) + 0.5) * (5**0.5 - 1) / 2 % 1)
    a0, a1, a2 = law["log_mean"]
    b0, b1, b2 = law["log_variance"]
    tp = np.exp(a0 + a1 * hs**a2 + scores * np.sqrt(b0 + b1 * np.exp(b2 * hs)))
    shortest = np.sqrt(2 * np.pi * hs / (9.81 * STEEPEST)) / TZ_OVER_TP
    density = stats.weibull_min(law["hs"]["shape"], law["hs"]["location"], law["hs"]["scale"]).pdf(hs)
    shares = density / spread.pdf(hs) / count * stats.norm.pdf(scores) / SCORES.pdf(scores)
    return hs, np.maximum(tp, shortest), shares


def speeds_squared(stretch, height: float) -> np.ndarray:
    """u_n^2 at each upcrossing of the height, with the rise from a fourth-order difference."""
    eta = stretch.eta.astype(np.float64)
    rise = (8 * (eta[3:-1] - eta[1:-3]) - (eta[4:] - eta[:-4])) / (12 * stretch.step)
    eta = eta[2:-2]
    squares = rise**2 / (1 + stretch.s[2:-2].astype(np.float64) ** 2)
    (before,) = np.nonzero((eta[:-1] < height) & (eta[1:] >= height))
    share = (height - eta[before]) / (eta[before + 1] - eta[before])
    return ((1 - share) * np.sqrt(squares[before]) + share * np.sqrt(squares[before + 1])) ** 2


def crests(stretch) -> np.ndarray:
    """The highest sample between two upcrossings of mean water."""
    (starts,) = np.nonzero((stretch.eta[:-1] < 0) & (stretch.eta[1:] >= 0))
    return np.maximum.reduceat(stretch.eta, starts)[:-1].astype(np.float64) if len(starts) > 1 else np.empty(0)


def second_order_runs(hs: float, tp: float, depth: float, *, duration: float, seed: int):
    """None past the limits of that theory."""
    try:
        return upcross.simulate_sea(hs, tp, depth, duration=duration, seed=seed).stretches
    except upcross.InputError:
        return None


def nonlinear_runs(hs: float, tp: float, depth: float, *, duration: float, seed: int):
    """Plain draws, since strata would leave out the rarest groups. A sea past the range is lengthened into it."""
    while hs > highest_hs(tp, depth):
        tp *= 1.005
    settings = {"gamma": 3.3, "duration": duration, "seed": seed, "threads": 1, "numerics": Numerics(stratum=1)}
    return simulate_nonlinear(hs, Period.tp, tp, depth, **settings).stretches


def count_slams(state: tuple[float, float, int], *, theory: str, depth: float, heights, waves: int) -> dict | None:
    """In one sea: the values by name, and its duration. They are kept in `CACHE`, so that a study resumes."""
    hs, tp, seed = state
    path = CACHE / f"{theory}-{hs:.4f}-{tp:.4f}-{depth}-{waves}-{seed}-{'-'.join(map(str, heights))}.pickle"
    if path.exists():
        return pickle.loads(path.read_bytes())
    simulate = nonlinear_runs if theory == "nonlinear" else second_order_runs
    runs = simulate(hs, tp, depth, duration=waves * TZ_OVER_TP * tp, seed=seed)
    if runs is None:
        return None
    found = {"crest": np.concatenate([crests(run) for run in runs])}
    found |= {height: np.concatenate([speeds_squared(run, height) for run in runs]) for height in heights}
    found["duration"] = sum(run.duration for run in runs)
    CACHE.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".part").write_bytes(pickle.dumps(found))
    path.with_suffix(".part").rename(path)
    return found


def brute_force(law: dict, *, theory: str, depth: float, heights, hs_range, states: int, waves: int):
    """`Counted` for "crest" and for u_n^2 at each height; the waves in all; and how many states were refused."""
    hs, tp, shares = states_of(law, hs_range=hs_range, count=states)
    count = partial(count_slams, theory=theory, depth=depth, heights=heights, waves=waves)
    with threadpool_limits(1), ProcessPoolExecutor(default_threads()) as pool:
        results = list(pool.map(count, zip(hs, tp, range(states), strict=True)))
    seas = [
        (found, share * SECONDS_A_YEAR / found["duration"])
        for found, share in zip(results, shares, strict=True)
        if found
    ]
    counted = {
        name: Counted(
            np.concatenate([found[name] for found, _ in seas]),
            np.concatenate([np.full(len(found[name]), rate) for found, rate in seas]),
        )
        for name in ("crest", *heights)
    }
    return counted, len(counted["crest"].values), states - len(seas)
