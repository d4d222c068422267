"""The probability that one wave's load exceeds an uncertain resistance, found in two ways.

OpenTURNS runs subset simulation through the model's `transform`. Importance sampling then gives the same
number without it. The load is Kx_max, and the resistance is lognormal.
"""

import argparse
import sys

import numpy as np
import openturns as ot

from upcross.client import Client, to_numpy


def by_subset_simulation(model, resistance, runs):
    transform = model.describe()["transform"]
    dimension = transform["dimension"]

    def load_over_resistance(points):
        points = np.array(points)
        waves = to_numpy(model.transform(points[:, :dimension], points=2))
        load = np.where(waves["valid"], waves["Kx_max"], 0)  # a row that is no wave cannot fail
        return (load / points[:, dimension])[:, None]

    inputs = ot.RandomVector(ot.JointDistribution([ot.Normal()] * dimension + [resistance]))
    ratio = ot.CompositeRandomVector(ot.PythonFunction(dimension + 1, 1, func_sample=load_over_resistance), inputs)
    estimates = []
    for _ in range(runs):
        simulation = ot.SubsetSampling(ot.ThresholdEvent(ratio, ot.Greater(), 1.0))
        simulation.setConditionalProbability(0.2)
        simulation.setBlockSize(1000)  # rows in one request
        simulation.setMaximumOuterSampling(5)
        simulation.run()
        # That is P(fails and valid), and only the valid rows are waves.
        estimates.append(simulation.getResult().getProbabilityEstimate() / transform["valid_share"])
    # The levels of one run depend on each other, so the error is taken from independent runs.
    return np.mean(estimates), np.std(estimates, ddof=1) / np.sqrt(runs)


def by_importance_sampling(model, resistance, n):
    waves = to_numpy(model.sample(n, seed=1, sampling="importance", trajectories=False))
    terms = waves["weight"] * np.ravel(resistance.computeCDF(waves["Kx_max"][:, None]))
    return terms.mean(), terms.std() / np.sqrt(n)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="demo")
    parser.add_argument("--runs", type=int, default=10)
    args = parser.parse_args()

    ot.RandomGenerator.SetSeed(1)
    with Client() as client:
        model = client.model(args.model)
        design = model.storm_maximum(hours=3, quantile=0.9)
        mean = 1.2 * design["values"]["Kx_max"]
        resistance = ot.LogNormalMuSigma(mean, 0.15 * mean).getDistribution()
        print(f"The resistance has a mean of {mean:.3g} and a deviation of 15%. One wave exceeds it with probability")
        print("subset simulation    {:.3e} +- {:.1e}".format(*by_subset_simulation(model, resistance, args.runs)))
        print("importance sampling  {:.3e} +- {:.1e}".format(*by_importance_sampling(model, resistance, 200_000)))
    for warning in design["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)


if __name__ == "__main__":
    main()
