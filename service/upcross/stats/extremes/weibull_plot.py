"""Extend a Weibull plot past its data, along a slope that prior knowledge and the data set together.

The plot is of log x against the log of its rarity, -log P(X > x). Its slope is constant for a Weibull
distribution, and a half for Rayleigh's. Here

    log slope = known(x, log rarity) + terms(x, log rarity) @ coefficients - (x / limit) ** sharpness

Each of several hypotheses has its own limit, and independent normal priors on the coefficients. The data enter
as the log spacings of the largest values, which are independent and exponential (Beirlant et al., 1999). Their
means over bins of ranks are nearly log-normal, so each hypothesis is a linear regression with a closed form.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import digamma, polygamma, softmax

from upcross.arrays import Floats
from upcross.stats.checks import require

_FIRST_BIN = 4  # spacings; the log of the mean of fewer is far from normal
_BINS = 11
_STEPS = 16  # of the midpoint rule, from the threshold to the rarest value
_DRAWS = 400  # from the posterior, for its deviation to about 3%
_FLATTEST = 20.0  # the most that a limit takes off the log of the slope, which keeps the power finite


@dataclass(frozen=True, eq=False)
class Hypothesis:
    name: str  # several may share one
    probability: float  # on any scale
    means: Floats  # (k,): of the coefficients
    deviations: Floats  # (k,)
    limit: float  # infinite for none


@dataclass(frozen=True, eq=False)
class SlopePrior:
    known: Callable[[Floats, Floats], Floats]  # from x and its log rarity, of one shape, to that shape
    terms: Callable[[Floats, Floats], Floats]  # the same, with a last axis of k
    sharpness: float
    hypotheses: Sequence[Hypothesis]
    misfit: float  # the deviation of a bin's true log slope from any such curve
    dependence: float  # how many times the variance of independent values the data have

    def log_slope(self, x: Floats, log_rarity: Floats, *, coefficients: Floats, limits: Floats) -> Floats:
        """`coefficients` has a last axis of k. All else broadcasts."""
        free = (self.terms(x, log_rarity) * coefficients).sum(axis=-1)
        return np.asarray(self.known(x, log_rarity) + free - np.minimum((x / limits) ** self.sharpness, _FLATTEST))

    def perturbed(self, generator: np.random.Generator, *, limit_deviation: float) -> Self:
        """Another prior that is as plausible. Fits to such priors scatter as the posterior does."""
        first, *_ = self.hypotheses
        shift = generator.normal(size=len(first.means))
        stretch = float(np.exp(limit_deviation * generator.normal()))
        moved = [
            replace(each, means=each.means + each.deviations * shift, limit=each.limit * stretch)
            for each in self.hypotheses
        ]
        return replace(self, hypotheses=moved)


class Slopes(NamedTuple):
    """What the data say of the slope, in bins of ranks. Each has shape (bins,)."""

    log_slope: Floats
    variance: Floats  # of that, for independent values
    x: Floats
    log_rarity: Floats


def observed_slopes(falling: Floats, *, count: int, population: float) -> Slopes:
    """From the first `count` spacings of `falling`, shape (n,), the largest of `population` positive values."""
    logs = np.log(falling[: count + 1])
    ranks = np.arange(1.0, count + 1)
    rarity = -np.log(ranks / population)
    edges = np.unique(np.r_[0, np.geomspace(_FIRST_BIN, count, _BINS).round()]).astype(np.int64)
    sizes = np.diff(edges)

    def bin_means(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, edges[:-1]) / sizes)

    slopes = bin_means(ranks * -np.diff(logs) * rarity)
    told = slopes > 0  # a bin of ties, as a resample can have, says nothing
    require(told.any(), "the values in a tail are all the same")
    return Slopes(
        log_slope=np.log(slopes[told]) - (digamma(sizes) - np.log(sizes))[told],
        variance=polygamma(1, sizes[told]),
        x=np.exp(bin_means((logs[:-1] + logs[1:]) / 2))[told],
        log_rarity=bin_means(np.log(rarity))[told],
    )


@dataclass(frozen=True, eq=False)
class SlopePosterior:
    """For h hypotheses."""

    prior: SlopePrior
    weights: Floats  # (h,): their probabilities
    means: Floats  # (h, k)
    roots: Floats  # (h, k, k): of the covariances
    limits: Floats  # (h,)

    @classmethod
    def of(cls, prior: SlopePrior, slopes: Slopes) -> Self:
        means = np.array([each.means for each in prior.hypotheses])
        deviations = np.array([each.deviations for each in prior.hypotheses])
        limits = np.array([each.limit for each in prior.hypotheses])
        noise = np.sqrt(prior.dependence * slopes.variance + prior.misfit**2)
        expected = prior.log_slope(slopes.x, slopes.log_rarity, coefficients=means[:, None], limits=limits[:, None])

        # In units of the noise and of the prior's deviations, both have unit covariance.
        misses = (slopes.log_slope - expected) / noise  # (h, bins)
        design = prior.terms(slopes.x, slopes.log_rarity) * deviations[:, None] / noise[:, None]  # (h, bins, k)
        precision = np.eye(means.shape[1]) + design.swapaxes(1, 2) @ design
        covariance = np.linalg.inv(precision)
        pull = np.einsum("hbk,hb->hk", design, misses)
        shift = np.einsum("hjk,hk->hj", covariance, pull)
        misfit = (misses**2).sum(axis=1) - (pull * shift).sum(axis=1) + np.linalg.slogdet(precision).logabsdet
        log_prior = np.log([each.probability for each in prior.hypotheses])
        return cls(
            prior=prior,
            weights=softmax(log_prior - misfit / 2),
            means=means + deviations * shift,
            roots=deviations[:, :, None] * np.linalg.cholesky(covariance),
            limits=limits,
        )

    def probability_of(self, name: str) -> float:
        return float(self.weights[[each.name == name for each in self.prior.hypotheses]].sum())

    def log_quantiles(self, p: Floats, *, start: float, start_p: float) -> Floats:
        """The expected log of the value that is passed with each probability `p`, none above `start_p`."""
        starts = np.full(len(self.weights), np.log(start))
        return self.weights @ self._follow(p, starts, start_p, coefficients=self.means, limits=self.limits)

    def deviations(self, p: Floats, *, start: float, start_p: float, start_deviation: float) -> Floats:
        """The standard deviation of those logs, given that of the log of `start`."""
        evenly = (np.arange(_DRAWS) + 0.5) / _DRAWS
        chosen = np.searchsorted(np.cumsum(self.weights), evenly)
        generator = np.random.default_rng(0)  # a quadrature, so the same points serve every fit
        noise = generator.normal(size=self.means[chosen].shape)
        coefficients = self.means[chosen] + np.einsum("njk,nk->nj", self.roots[chosen], noise)
        starts = np.log(start) + start_deviation * generator.normal(size=_DRAWS)
        curves = self._follow(p, starts, start_p, coefficients=coefficients, limits=self.limits[chosen])
        return np.asarray(curves.std(axis=0))

    def _follow(self, p: Floats, starts: Floats, start_p: float, *, coefficients: Floats, limits: Floats) -> Floats:
        """Integrate n slopes from the logs `starts`, shape (n,). Returns the log quantiles, (n, len(p))."""

        def slope(log_x: Floats, log_rarity: float) -> Floats:
            at = np.full_like(log_x, log_rarity)
            return np.exp(self.prior.log_slope(np.exp(log_x), at, coefficients=coefficients, limits=limits))

        wanted = np.log(-np.log(p))
        nodes, step = np.linspace(np.log(-np.log(start_p)), wanted.max(), _STEPS + 1, retstep=True)
        log_x = starts
        path = [log_x]
        for node in nodes[:-1]:
            halfway = log_x + step / 2 * slope(log_x, node)
            log_x = log_x + step * slope(halfway, node + step / 2)
            path.append(log_x)
        return np.array([np.interp(wanted, nodes, one) for one in np.transpose(path)])
