"""Learn the priors of the tails from seas whose tails are known, and write them into the package.

UPCROSS_REFERENCE_DATA=... python -m benchmarks.learn_priors

This is empirical Bayes. Each sea has coefficients of its own, drawn from one normal distribution, whose means and
deviations are those under which all the seas' Weibull plots are likeliest. No held-out sea is opened.
"""

import json
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from benchmarks.study_seas import CALM, GROUPS, study_sea
from upcross.model import tail_priors
from upcross.model.tail_curves import FITTED_SHARE, VARIABLES
from upcross.model.tail_priors import LearntPrior, Water, traits_of
from upcross.options import Theory
from upcross.stats.weibull_plot import SlopePosterior, Slopes, observed_slopes
from upcross.threads import default_threads

SEAS = {Theory.nonlinear: (*GROUPS["learnt"], *CALM), Theory.second_order: GROUPS["second-order"]}
BINS = 20  # a whole sea has some 30 times the events of a training set
# By about this much, one deviation of a trait is expected to move each parameter. Depth moves the onset most.
TRAIT_REACH = np.array([0.15, 0.15, 0.15, 0.15, 0.15, 0.3])
USUAL_DEVIATIONS = np.array([0.03, 0.05, 0.1, 0.2, 0.08])
# The means fit their own 20 seas better than they fit a new one. With each sea left out in turn, the errors were
# about least where the coefficients' deviations were doubled. A second-order sea is always of the same simulator.
WIDENING = {Theory.nonlinear: np.array([2, 2, 2, 2, 1]), Theory.second_order: 1}


def plots_of(name: str) -> dict[str, tuple[np.ndarray, Slopes]]:
    """By variable: the sea's traits, and the slopes of the Weibull plot of all its events."""
    sea = study_sea(name)
    water = Water.at(depth=sea.sets[0].sea.depth, period=np.mean([events.sea.tz for events in sea.sets]))
    plots = {}
    for variable, kind in VARIABLES.items():
        falling = np.sort(sea.counted.values[variable].astype(float))[::-1] / kind.scale(water.phase_speed)
        slopes = observed_slopes(falling, count=round(FITTED_SHARE * len(falling)), population=len(falling), bins=BINS)
        plots[variable] = (traits_of(water, np.mean([events.sea.hs for events in sea.sets])), slopes)
    return plots


def learn(plots: list[tuple[np.ndarray, Slopes]]) -> LearntPrior:
    """A weak pull towards a linear sea, with steps amid the values, settles what so few seas cannot."""
    traits = np.array([each for each, _ in plots])
    centres = np.r_[0, traits.mean(axis=0)[1:]]
    reach = np.vstack([np.ones(6), TRAIT_REACH / traits.std(axis=0)[1:, None]])
    onset, limit = np.quantile(np.concatenate([np.log(slopes.x) for _, slopes in plots]), [0.3, 0.8])

    def prior_of(scores: np.ndarray) -> LearntPrior:
        means = reach * scores[:-5].reshape(reach.shape)
        means[0] += np.array([np.log(0.5), 0, 0, 0, limit, onset]) - centres @ means
        return LearntPrior(means, USUAL_DEVIATIONS * np.exp(scores[-5:] / 2))

    def cost(scores: np.ndarray) -> float:
        prior = prior_of(scores)
        fits = (SlopePosterior.of(prior.hypotheses(each), slopes, dependence=1) for each, slopes in plots)
        return np.square(scores).sum() / 2 - sum(fit.log_evidence for fit in fits)

    return prior_of(minimize(cost, np.zeros(reach.size + 5), method="BFGS", options={"gtol": 0.15}).x)


def main() -> None:
    table = {}
    with threadpool_limits(1), ProcessPoolExecutor(default_threads()) as pool:
        for theory, names in SEAS.items():
            plots = [plots_of(name) for name in names]
            learnt = pool.map(learn, [[sea[variable] for sea in plots] for variable in VARIABLES])
            table[theory] = {
                variable: {
                    "means": prior.means.round(3).tolist(),
                    "deviations": (WIDENING[theory] * prior.deviations).round(3).tolist(),
                }
                for variable, prior in zip(VARIABLES, learnt, strict=True)
            }
    text = re.sub(r"\[[^][]*]", lambda row: json.dumps(json.loads(row[0])), json.dumps(table, indent=1))  # a row a line
    Path(tail_priors.__file__).with_name("learnt_priors.json").write_text(text + "\n")
    print(text)


if __name__ == "__main__":
    main()
