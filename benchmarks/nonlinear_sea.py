"""The nonlinear built-in sea against OceanWave3D, a basin, a finer grid and second order, and its speed.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.nonlinear_sea [PART ...]

The parts are in `PARTS`. All take about 25 minutes. Every figure is counted from the records, with no model between.
"""

import runpy
import sys
import time
from itertools import pairwise

import numpy as np

import upcross
from benchmarks.long_term_truth import crests, speeds_squared
from benchmarks.measure import machine, percent, print_table, reference_data
from tests.physics.steady_waves import errors_after, steady_wave
from tests.records.sensors import low_passed
from upcross.options import Period
from upcross.physics.jonswap import over_peak
from upcross.physics.nonlinear_sea import Numerics, simulate_nonlinear
from upcross.records.signals import mean_period, upcrossings

HEIGHTS = (0, 0.5, 0.85)  # of Hs
COLUMNS = [*(f"u_n² at {share:g} Hs" for share in HEIGHTS), "Crest"]
P = 1e-3
# Hs, Tz and depth, and what one wave in 1,000 of OceanWave3D exceeds in each column.
SOLVER_SEAS = {
    "medium": ((7.85, 11.8, 30.55), (14.3, 27.2, 23.8, 8.48)),
    "shoal": ((3.8, 10.4, 12.77), (4.93, 11.4, 12.1, 4.45)),
    "breaking": ((5.2, 10.9, 12.77), (8.18, 32.5, 35.0, 6.16)),
}
DEEP_SEAS = {"steep, deep": (10.0, 9.7, 300.0), "mild, deep": (2.5, 9.7, 300.0)}
# MARIN's basin (Rehman, Bunnik, Bokhove and Kelmanson, OMAE 2023): what one wave in 10 and in 100 exceeds.
BASIN = {"hs": 0.342, "tz": 1.90, "depth": 3.6, "gamma": 2.9}
BASIN_FILTER = 4.44  # Hz
BASIN_HEIGHT = 0.17  # m
MEASURED = {
    "Crest": (0.214, 0.305),
    "Rise at mean water": (0.613, 0.858),
    "Rise at 0.17 m": (0.486, 1.12),
    "Peak rise": (0.740, 1.19),
}
CORNERS = [  # Hs, the kind of period, the period, and the depth
    (9.37, "tp", 10, 11_000),
    (9.37, "tz", 7.8, 500),
    (5, "tp", 9.2, 10),
    (5, "tz", 7.2, 10),
    (5, "tp", 16, 10),
    (5, "tz", 13, 10),
    (0.2, "tz", 12, 100),
]
STEADY_WAVES = [(6, 0.7, 80), (1, 0.7, 80), (0.5, 0.7, 160), (6, 0.9, 640), (1, 0.9, 640), (0.5, 0.9, 1280)]
SEEDS = (21, 22, 23)  # none was used to choose a constant


def exceeded(values, waves: int, p: float) -> float:
    """By that share of all the waves, though only some of them have a value."""
    rank = int(p * waves)
    return float(np.sort(values)[::-1][rank]) if rank < len(values) else 0.0


def counted(stretches, hs: float) -> np.ndarray:
    waves = sum(len(upcrossings(stretch.eta)) for stretch in stretches)
    tops = np.concatenate([crests(stretch) for stretch in stretches])
    loads = [np.concatenate([speeds_squared(stretch, share * hs) for stretch in stretches]) for share in HEIGHTS]
    return np.array([*(exceeded(values, waves, P) for values in loads), exceeded(tops, len(tops), P)])


def nonlinear(sea, *, waves: int, seed: int, **numerics):
    hs, tz, depth = sea
    settings = {"gamma": 3.3, "duration": waves * tz, "seed": seed, "numerics": Numerics(**numerics)}
    return simulate_nonlinear(hs, Period.tz, tz, depth, **settings).stretches


def cells(errors) -> list[str]:
    return percent(errors, "+.0f").split()


def steady() -> None:
    rows = []
    for depth, share, points in STEADY_WAVES:
        errors = errors_after(steady_wave(depth, share), 50, points=points)
        rows.append([depth, f"{share:.0%}", points, percent(errors.speed, "+.3f"), percent(errors.shape, ".2f")])
    print_table("Steady waves after 50 periods, %", ["kd", "Of the highest", "Points", "Speed", "Shape"], rows)


def against_the_solver() -> None:
    rows = []
    for name, (sea, expected) in SOLVER_SEAS.items():
        by_seed = [nonlinear(sea, waves=40_000, seed=seed) for seed in SEEDS]
        pooled = counted([stretch for stretches in by_seed for stretch in stretches], sea[0]) / expected - 1
        each = np.array([counted(stretches, sea[0]) / expected - 1 for stretches in by_seed])
        rows.append([name, *map("{} ({} to {})".format, cells(pooled), cells(each.min(0)), cells(each.max(0)))])
    print_table("Against OceanWave3D at 1e-3, %: 120,000 waves (and each 40,000)", ["Sea", *COLUMNS], rows)


def against_the_basin() -> None:
    records = upcross.simulate_sea(**BASIN, theory="nonlinear", duration=20_000 * BASIN["tz"], seed=SEEDS[0])
    found = {name: [] for name in MEASURED}
    for stretch in records.stretches[:-1]:
        eta = low_passed(stretch.eta, stretch.step, BASIN_FILTER)
        rise = np.gradient(eta, stretch.step)
        starts = upcrossings(eta)
        for first, last in pairwise(starts):
            front = slice(first, first + eta[first:last].argmax() + 1)
            highest_yet = np.maximum.accumulate(eta[front])
            found["Crest"].append(highest_yet[-1])
            found["Rise at mean water"].append(np.interp(0, highest_yet, rise[front]))
            found["Rise at 0.17 m"].append(np.interp(BASIN_HEIGHT, highest_yet, rise[front], right=0))
            found["Peak rise"].append(rise[front].max())
    errors = [percent(np.quantile(found[name], [0.9, 0.99]) / MEASURED[name] - 1, "+.0f") for name in MEASURED]
    print_table("Against MARIN's basin at 0.1 and 0.01, %", list(MEASURED), [errors])


def against_a_finer_grid() -> None:
    rows = []
    seas = {name: sea for name, (sea, _) in SOLVER_SEAS.items()} | {"steep, deep": DEEP_SEAS["steep, deep"]}
    for name, sea in seas.items():
        waves = 120_000 if name == "medium" else 40_000  # of that sea's waves, only one in 400 reaches 0.85 Hs
        usual, finer = (
            counted([run for seed in SEEDS for run in nonlinear(sea, waves=waves, seed=seed, points=points)], sea[0])
            for points in (Numerics.points, Numerics.points * 3 // 2)
        )
        rows.append([name, f"{waves * len(SEEDS):,}", *cells(finer / usual - 1)])
    print_table("With half as many points again, at 1e-3, %", ["Sea", "Waves", *COLUMNS], rows)


def against_other_choices() -> None:
    """Second order in place of the solver, and a climate's Tz taken for the records' own in place of its Tp."""
    by_theory = []
    by_period = []
    for name, sea in {"medium": SOLVER_SEAS["medium"][0], **DEEP_SEAS}.items():
        hs, tz, depth = sea
        by_tz = counted(nonlinear(sea, waves=40_000, seed=SEEDS[0]), hs)
        second = upcross.simulate_sea(hs, tz=tz, depth=depth, duration=100_000 * tz)
        by_theory.append([name, *cells(counted(second.stretches, hs) / by_tz - 1)])
        tp = tz / over_peak(Period.tz, 3.3)
        by_tp = upcross.simulate_sea(hs, tp, depth, theory="nonlinear", duration=40_000 * tz, seed=SEEDS[0])
        by_period.append([name, *cells(by_tz / counted(by_tp.stretches, hs) - 1)])
    print_table("Second order against the nonlinear sea of the same Tz, at 1e-3, %", ["Sea", *COLUMNS], by_theory)
    print_table("Matched by Tz against matched by JONSWAP's Tp, at 1e-3, %", ["Sea", *COLUMNS], by_period)


def over_the_range() -> None:
    rows = []
    for hs, kind, period, depth in CORNERS:
        start = time.perf_counter()
        records = upcross.simulate_sea(hs, depth=depth, theory="nonlinear", seed=SEEDS[0], **{kind: period})
        seconds = time.perf_counter() - start
        tz = mean_period((stretch.eta, stretch.step) for stretch in records.stretches)
        periods = f"{float(records.choices['tp']):.3g}, {tz:.3g}"
        rows.append(
            [hs, f"{kind} {period}", depth, periods, records.choices["stretched"], f"{seconds:.0f}", records.warnings]
        )
    print_table("The range's corners", ["Hs", "Asked", "Depth", "Tp, Tz", "Stretched", "Seconds", "Warnings"], rows)


def speed() -> None:
    """The baseline is the trial solver beside the reference data, at its defaults: one station to a wavelength too."""
    trial = runpy.run_path(str(reference_data().parent / "tools/conformal.py"))["simulate"]
    trial(1, 10, 30, runs=1, periods=1, ramp=1)  # each compiles its kernels
    upcross.simulate_sea(1, 10, 30, theory="nonlinear")
    rows = []
    for name, (hs, tp, depth) in {
        "medium": (7.85, 14.2, 30.55),
        "breaking": (5.2, 13, 12.77),
        "steep, deep": (10, 11, 300),
    }.items():
        start = time.perf_counter()
        series, _, _ = trial(hs, tp, depth)
        baseline = sum(len(upcrossings(eta)) for eta in series[:, 0]) / (time.perf_counter() - start)
        start = time.perf_counter()
        records = upcross.simulate_sea(hs, tp, depth, theory="nonlinear", duration=50_000 * tp)
        ours = sum(len(upcrossings(run.eta)) for run in records.stretches) / (time.perf_counter() - start)
        rows.append([name, f"{baseline:,.0f}", f"{ours:,.0f}", f"{ours / baseline:.1f}"])
    print_table("Waves a second", ["Sea", "The trial, on one core", "upcross, on all", "Ratio"], rows)


PARTS = {
    "steady": steady,
    "solver": against_the_solver,
    "basin": against_the_basin,
    "grid": against_a_finer_grid,
    "choices": against_other_choices,
    "range": over_the_range,
    "speed": speed,
}

if __name__ == "__main__":
    print(machine())
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
