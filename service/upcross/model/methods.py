"""Where the two methods differ. All the rest they share."""

import math
from dataclasses import astuple
from typing import Final

import numpy as np

from upcross.arrays import Floats, Ints
from upcross.model.calibration import scaled
from upcross.model.options import MIN_N_TAIL
from upcross.stats.conditional import ConditionalTail
from upcross.stats.margins import Margins, body_cdf, empirical_body, kernel_body, pareto_sides
from upcross.stats.tails import Tail, weibull_exponent
from upcross.stats.vine import Vine
from upcross.waves.sea import Sea


class Reference:
    """The paper's model."""

    sized = False
    least_n_pc = 1
    tail_models: tuple[str, ...] | None = None  # chosen by calibration

    def n_tails(self, n_events: int) -> list[int]:
        return sorted({scaled(n_tail, n_events, MIN_N_TAIL) for n_tail in range(50, 201, 25)})

    def vine(self, features: Floats, threads: int | None) -> Vine:
        return Vine.fit(features, threads=threads)

    def bodies(self, features: Floats) -> Floats:
        return np.array([kernel_body(row) for row in features])

    def margins(self, features: Floats, bodies: Floats, n_tail: int, sea: Sea) -> Margins:
        return Margins(bodies, np.array([pareto_sides(*pair, n_tail) for pair in zip(features, bodies, strict=True)]))

    def tail(self, laplace: Floats, conditions: Ints, threshold: float) -> ConditionalTail:
        return ConditionalTail.fit(laplace, conditions, threshold)

    def ratio(self, features: Floats) -> Margins | None:
        return None

    def bulk_ceiling(self, ky_max: Floats) -> float | None:
        return None


class SizeShape:
    """Size apart from shape, with Weibull tails for the size and the crest."""

    sized = True
    least_n_pc = 16  # r_pca looks at the largest waves only, and small ones are rougher
    tail_models = ("+size", "+I_un")
    _SMOOTHING = 0.3
    _TREES = 6
    # A Weibull plot of crests bends down beyond the data. On the seas that the method was developed on, its
    # slope from there on was 0.8 to 0.95 of the fitted one.
    _CREST_FACTOR = 0.92

    def n_tails(self, n_events: int) -> list[int]:
        """5% of up to 8,000 events. A smaller share of more, which lets the data outweigh the Weibull form."""
        return [max(MIN_N_TAIL, round(min(n_events / 20, math.sqrt(20 * n_events))))]

    def vine(self, features: Floats, threads: int | None) -> Vine:
        """A truncated C-vine. Kendall's tau cannot choose it: the size sets the scores' spread, not their sign.

        Its second root is I_un over the size, which is the duration. I_un itself follows the size too closely
        for a pair's grid, and the shortest and longest entries would be several per cent out.
        """
        d = len(features)
        roots = [0, d - 1, *range(1, d - 1)][: self._TREES]
        return Vine.fit(np.vstack([features[:-1], features[-1] / features[0]]), roots, len(roots), threads)

    def bodies(self, features: Floats) -> Floats:
        return np.array([empirical_body(row) for row in features])

    def margins(self, features: Floats, bodies: Floats, n_tail: int, sea: Sea) -> Margins:
        tails = np.array([_short_sides(*pair) for pair in zip(features, bodies, strict=True)])
        for k in (0, -1):
            _bound_at_zero(tails[k, 0], features[k])
        tails[0, 1] = _weibull_side(features[0], bodies[0], n_tail)
        # It is the crest above mean water that is close to Weibull, and among all waves, not only those that
        # reach the body.
        share = min(1.0, sea.event_rate * sea.tz) if sea.level > 0 else 1.0
        shift = max(sea.level, -float(np.median(features[-1])) * 0.9)
        tails[-1, 1] = _weibull_side(features[-1], bodies[-1], n_tail, shift, share, self._CREST_FACTOR)
        return Margins(bodies, tails)

    def tail(self, laplace: Floats, conditions: Ints, threshold: float) -> ConditionalTail:
        """Beyond the data, waves grow but their shapes do not change.

        The extreme values of a shape score belong to the smallest, roughest waves. A trend carried on that far
        would give their spikes to the largest.
        """
        return ConditionalTail.fit(laplace, conditions, threshold, self._SMOOTHING, held=range(1, len(laplace) - 1))

    def ratio(self, features: Floats) -> Margins | None:
        t_we = features[-1] / features[0]
        body = empirical_body(t_we)
        sides = _short_sides(t_we, body)
        _bound_at_zero(sides[0], t_we)
        return Margins(body[None], sides[None])

    def bulk_ceiling(self, ky_max: Floats) -> float | None:
        """A quarter above the highest Ky_max among the events of the bulk.

        Now and then the vine gives a middling wave the spike of a ripple, and so a load past any in the data.
        Those few would set the rarest quantiles, where importance sampling does not look for them.
        """
        return 1.25 * float(ky_max.max())


def _short_sides(x: Floats, body: Floats) -> Floats:
    """Pareto tails on few events: they only have to carry the body a little past the data."""
    return pareto_sides(x, body, scaled(30, len(x), MIN_N_TAIL))


def _bound_at_zero(side: Floats, x: Floats) -> None:
    side[2:] = astuple(Tail.power(side[1], x[x < side[1]]))


def _weibull_side(
    x: Floats, body: Floats, n_tail: int, shift: float = 0.0, share: float = 1.0, factor: float = 1.0
) -> list[float]:
    """A Weibull tail of x + shift. Its exponent is averaged over three thresholds, in place of picking one."""
    falling = np.sort(x)[::-1]
    threshold = float(falling[n_tail - 1 : n_tail + 1].mean())
    probability = 1 - float(body_cdf(body, threshold))
    counts = [min(times * n_tail, len(x) // 3) for times in (1, 2, 4)]
    exponent = float(np.mean([weibull_exponent(falling[: count + 1] + shift, len(x) / share) for count in counts]))
    return [probability, threshold, *astuple(Tail.weibull(threshold + shift, probability * share, factor * exponent))]


BY_NAME: Final[dict[str, Reference | SizeShape]] = {"reference": Reference(), "size-shape": SizeShape()}
