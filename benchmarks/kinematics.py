"""How far the estimate from elevation alone, and the masking of faults, move the responses.

    UPCROSS_REFERENCE_DATA=... python -m benchmarks.kinematics [MORE.npz DEPTH]

Without the reference data, only built-in seas are measured. The tables are those of benchmarks/README.md.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.hos import hos_records
from tests.records.seas import oceanwave3d_records, prepared, runs_of
from upcross import extract_events, simulate_sea

EXCEEDANCES = np.array([0.5, 0.1, 0.01, 0.001])


def seas():
    if folder := os.environ.get("UPCROSS_REFERENCE_DATA"):
        yield "HOS steep", hos_records(Path(folder) / "hos" / "steep-02.npz")
        yield "HOS mild", hos_records(Path(folder) / "hos" / "mild-02.npz")
        yield "OceanWave3D", oceanwave3d_records(Path(folder))
    if sys.argv[1:]:
        yield Path(sys.argv[1]).stem, replace(hos_records(sys.argv[1]), depth=float(sys.argv[2]))
    yield "built-in, broad (2 m, 11 s, 40 m, gamma 1)", simulate_sea(2, 11, 40, gamma=1)
    yield "built-in, shallow (4 m, 11 s, 16 m)", simulate_sea(4, 11, 16)


def errors(truth, runs, step, depth):
    """Per cent off the true `Kx_max` quantiles, and the events that gave them."""
    scales = {"hs_scale": truth.sea.hs, "tz_scale": truth.sea.tz}
    events = extract_events(prepared(*runs, step=step, depth=depth), **scales)
    found, true = (np.quantile(e.responses["Kx_max"], 1 - EXCEEDANCES) for e in (events, truth))
    return " / ".join(f"{100 * ratio - 100:+.0f}" for ratio in found / true), events


def spiked(runs, height, rng):
    """One false sample in a thousand, of either sign."""
    runs = [run.copy() for run in runs]
    for run in runs:
        at = rng.choice(run.shape[1], run.shape[1] // 1000, replace=False)
        run[0, at] += height * rng.choice([-1, 1], len(at))
    return runs


def main():
    print(f"Per cent error of the Kx_max quantiles at exceedance {EXCEEDANCES}, from the elevation alone\n")
    print("| Sea | Clean | Noise of 1% of Hs | 10 samples a wave | Lowest `w_dot`: true, estimated |")
    spikes = []
    for name, records in seas():
        truth = extract_events(records)
        step = records.stretches[0].step
        depth = records.depth
        rng = np.random.default_rng(0)
        runs = runs_of(records, rows=1)
        hs = truth.sea.hs
        clean, events = errors(truth, runs, step, depth)
        noisy, _ = errors(truth, [run + rng.normal(0, hs / 100, run.shape) for run in runs], step, depth)
        every = round(truth.sea.tz / 10 / step)
        coarse, _ = errors(truth, runs_of(records, 1, every), every * step, depth)
        lowest = ", ".join(f"{e.w_dot.min() / 9.81:.2f} g" for e in (truth, events))
        print(f"| {name} | {clean} | {noisy} | {coarse} | {lowest} |", flush=True)
        found = [
            errors(truth, spiked(runs_of(records, 1, stride), share * hs, rng), stride * step, depth)[0]
            for stride, share in ((1, 0.25), (every, 0.75))
        ]
        spikes.append(f"| {name} | {' | '.join(found)} |")
    print("\nThe same, with a spike in one sample of a thousand\n\n| Sea | 0.25 Hs | 0.75 Hs, coarse |")
    print("\n".join(spikes))


if __name__ == "__main__":
    main()
