"""The largest slamming load in a storm on a horizontal cylinder that lies along the wave crests.

The force on a metre of it is 0.5 rho Cs D u_n^2, with Campbell and Weynberg's coefficient
Cs = 5.15 (D / (D + 19 p) + 0.107 p / D) while the penetration p is up to the diameter D.
The underside of the cylinder is at the model's `level`. Drag, inertia and buoyancy are left out.
"""

import argparse
import sys

import numpy as np

from upcross.client import Client, to_numpy

DENSITY = 1025.0  # kg/m3


def slam(u_n, t_we, diameter):
    """Each wave's peak force, N/m, and impulse, N s/m. `u_n` has shape (waves, points), and `t_we` (waves,)."""
    speed = (u_n[:, 1:] + u_n[:, :-1]) / 2
    travel = np.cumsum(speed * t_we[:, None] / speed.shape[1], axis=1)
    x = np.pad(travel, [(0, 0), (1, 0)]) / diameter  # p / D
    coefficient = np.where(x <= 1, 5.15 * (1 / (1 + 19 * x) + 0.107 * x), 0)
    peak = (coefficient * u_n**2).max(axis=1)
    # Cs can halve within one time step. So the impulse is taken over p, in which Cs has an exact integral.
    x = np.minimum(x, 1)
    integral = 5.15 * diameter * (np.log1p(19 * x) / 19 + 0.107 * x**2 / 2)
    impulse = (speed * np.diff(integral, axis=1)).sum(axis=1)
    return 0.5 * DENSITY * diameter * np.array([peak, impulse])


def level_exceeded(values, weights, p):
    order = np.argsort(-values)
    return np.interp(p, np.cumsum(weights[order]) / weights.sum(), values[order])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="demo")
    parser.add_argument("--diameter", type=float, default=1.0, help="m")
    parser.add_argument("--hours", type=float, default=3.0)
    parser.add_argument("--waves", type=int, default=200_000)
    args = parser.parse_args()

    with Client() as client:
        model = client.model(args.model)
        # For each quantile of the storm's largest, the probability that one wave exceeds it.
        storms = [model.storm_maximum(args.hours, quantile) for quantile in (0.5, 0.9, 0.99)]
        loads = []
        weights = []
        for batch in model.batches(args.waves, seed=1, sampling="importance"):
            waves = to_numpy(batch)
            loads.append(slam(waves["u_n"], waves["t_we"], args.diameter))
            weights.append(waves["weight"])

    loads = np.concatenate(loads, axis=1)
    weights = np.concatenate(weights)
    print(f"The largest of {storms[0]['n_events']:.0f} slams in {args.hours:g} h, on a cylinder of {args.diameter:g} m")
    print("quantile  force, kN/m  impulse, kN s/m")
    for storm in storms:
        force, impulse = (level_exceeded(values, weights, storm["p"]) / 1000 for values in loads)
        print(f"{storm['quantile']:8}  {force:11.4g}  {impulse:15.4g}")
    for warning in storms[-1]["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)


if __name__ == "__main__":
    main()
