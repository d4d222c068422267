"""Extend a Weibull plot past its data, along a slope that prior knowledge and the data set together.

The plot is of log x against log H, where H = -log P(X > x) is the cumulative hazard. Its slope is constant
for a Weibull distribution, and a half for Rayleigh's. Here it takes two smooth steps, at an onset and at a limit:

    log slope = c0 + c1 / H + c2 step(x / onset) + c3 step(x / limit)

Each of several hypotheses has its own onset and limit, and independent normal priors on the coefficients. The data
enter as the log spacings of the largest values, which are independent and exponential (Beirlant et al., 1999). Their
means over bins of ranks are nearly log-normal, so each hypothesis is a linear regression with a closed form.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import digamma, expit, logsumexp, polygamma, softmax

from upcross.arrays import Floats, Ints
from upcross.stats.checks import require

_FIRST_BIN = 4  # spacings; the log of the mean of fewer is far from normal
_BINS = 11
_STEPS = 16  # of the midpoint rule, from the threshold to the rarest value
_DRAWS = 400  # from the posterior, for its deviation to about 3%
_ONSET_POWER = 4  # a step is t^k / (1 + t^k), with these k
_LIMIT_POWER = 8
_MISFIT = 0.03  # the deviation of a bin's true log slope from any such curve


@dataclass(frozen=True, eq=False)
class Hypothesis:
    name: str  # several may share one
    probability: float  # on any scale
    means: Floats  # (4,): of the coefficients
    deviations: Floats  # (4,)
    onset: float
    limit: float


def perturbed(
    hypotheses: Sequence[Hypothesis], generator: np.random.Generator, *, limit_deviation: float
) -> list[Hypothesis]:
    """Another prior that is as plausible. Fits to such priors scatter as the posterior does."""
    shift = generator.normal(size=len(hypotheses[0].means))
    stretch = float(np.exp(limit_deviation * generator.normal()))
    return [
        replace(each, means=each.means + each.deviations * shift, limit=each.limit * stretch) for each in hypotheses
    ]


def _terms(x: Floats, log_hazard: Floats | float, *, onsets: Floats, limits: Floats) -> Floats:
    """What the four coefficients multiply, along a new last axis. The arguments broadcast."""
    steps = expit(_ONSET_POWER * np.log(x / onsets)), expit(_LIMIT_POWER * np.log(x / limits))
    return np.stack(np.broadcast_arrays(1.0, np.exp(-log_hazard), *steps), axis=-1)


class Slopes(NamedTuple):
    """What the data say of the slope, in bins of ranks. Each has shape (bins,)."""

    log_slope: Floats
    variance: Floats  # of that, for independent values
    x: Floats
    log_hazard: Floats


def observed_slopes(falling: Floats, *, count: int, population: float, bins: int = _BINS) -> Slopes:
    """From the first `count` spacings of `falling`, shape (n,), the largest of `population` positive values."""
    logs = np.log(falling[: count + 1])
    ranks = np.arange(1.0, count + 1)
    cumulative_hazard = -np.log(ranks / population)
    edges = np.unique(np.r_[0, np.geomspace(_FIRST_BIN, count, bins).round()]).astype(np.int64)
    sizes = np.diff(edges)

    def bin_means(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, edges[:-1]) / sizes)

    slopes = bin_means(ranks * -np.diff(logs) * cumulative_hazard)
    told = slopes > 0  # a bin of ties, as a resample can have, says nothing
    require(told.any(), "the values in a tail are all the same")
    return Slopes(
        log_slope=np.log(slopes[told]) - (digamma(sizes) - np.log(sizes))[told],
        variance=polygamma(1, sizes[told]),
        x=np.exp(bin_means((logs[:-1] + logs[1:]) / 2))[told],
        log_hazard=bin_means(np.log(cumulative_hazard))[told],
    )


@dataclass(frozen=True, eq=False)
class SlopePosterior:
    """For h hypotheses."""

    names: list[str]
    weights: Floats  # (h,): their probabilities
    means: Floats  # (h, 4)
    roots: Floats  # (h, 4, 4): of the covariances
    onsets: Floats  # (h,)
    limits: Floats  # (h,)
    log_evidence: float  # the log of the slopes' density under the prior

    @classmethod
    def of(cls, hypotheses: Sequence[Hypothesis], slopes: Slopes, *, dependence: float) -> Self:
        """The slopes have `dependence` times the variance that those of independent values would have."""
        probabilities, means, deviations, onsets, limits = (
            np.array([getattr(each, name) for each in hypotheses])
            for name in ("probability", "means", "deviations", "onset", "limit")
        )
        noise = np.sqrt(dependence * slopes.variance + _MISFIT**2)
        terms = _terms(slopes.x, slopes.log_hazard, onsets=onsets[:, None], limits=limits[:, None])  # (h, bins, 4)

        # In units of the noise and of the prior's deviations, both have unit covariance.
        misses = (slopes.log_slope - np.einsum("hbk,hk->hb", terms, means)) / noise
        design = terms * deviations[:, None] / noise[:, None]
        precision = np.eye(means.shape[1]) + design.swapaxes(1, 2) @ design
        covariance = np.linalg.inv(precision)
        pull = np.einsum("hbk,hb->hk", design, misses)
        shift = np.einsum("hjk,hk->hj", covariance, pull)
        misfit = (misses**2).sum(axis=1) - (pull * shift).sum(axis=1) + np.linalg.slogdet(precision).logabsdet
        log_weights = np.log(probabilities / probabilities.sum()) - misfit / 2
        return cls(
            names=[each.name for each in hypotheses],
            weights=softmax(log_weights),
            means=means + deviations * shift,
            roots=deviations[:, :, None] * np.linalg.cholesky(covariance),
            onsets=onsets,
            limits=limits,
            log_evidence=float(logsumexp(log_weights) - np.log(np.sqrt(2 * np.pi) * noise).sum()),
        )

    @property
    def limit(self) -> float:
        """The geometric mean."""
        return float(np.exp(self.weights @ np.log(self.limits)))

    def probability_of(self, name: str) -> float:
        return float(self.weights[[each == name for each in self.names]].sum())

    def log_quantiles(self, p: Floats, *, start: float, start_p: float) -> Floats:
        """The expected log of the value that is passed with each probability `p`, none above `start_p`."""
        starts = np.full(len(self.weights), np.log(start))
        return self.weights @ self._follow(p, starts, start_p, coefficients=self.means, chosen=np.arange(len(starts)))

    def deviations(self, p: Floats, *, start: float, start_p: float, start_deviation: float) -> Floats:
        """The standard deviation of those logs, given that of the log of `start`."""
        evenly = (np.arange(_DRAWS) + 0.5) / _DRAWS
        chosen = np.searchsorted(np.cumsum(self.weights), evenly)
        generator = np.random.default_rng(0)  # a quadrature, so the same points serve every fit
        noise = generator.normal(size=self.means[chosen].shape)
        coefficients = self.means[chosen] + np.einsum("njk,nk->nj", self.roots[chosen], noise)
        starts = np.log(start) + start_deviation * generator.normal(size=_DRAWS)
        curves = self._follow(p, starts, start_p, coefficients=coefficients, chosen=chosen)
        return np.asarray(curves.std(axis=0))

    def _follow(self, p: Floats, starts: Floats, start_p: float, *, coefficients: Floats, chosen: Ints) -> Floats:
        """The log quantiles, shape (n, len(p)), under the n `chosen` hypotheses, from the logs `starts`."""
        onsets, limits = self.onsets[chosen], self.limits[chosen]

        def slope(log_x: Floats, log_hazard: float) -> Floats:
            terms = _terms(np.exp(log_x), log_hazard, onsets=onsets, limits=limits)
            return np.asarray(np.exp((terms * coefficients).sum(axis=-1)))

        wanted = np.log(-np.log(p))
        nodes, step = np.linspace(np.log(-np.log(start_p)), wanted.max(), _STEPS + 1, retstep=True)
        log_x = starts
        path = [log_x]
        for node in nodes[:-1]:
            halfway = log_x + step / 2 * slope(log_x, node)
            log_x = log_x + step * slope(halfway, node + step / 2)
            path.append(log_x)
        return np.array([np.interp(wanted, nodes, one) for one in np.transpose(path)])
