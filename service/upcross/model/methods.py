"""Where the two methods differ. All the rest they share."""

import math
from dataclasses import astuple
from typing import Final

import numpy as np
from scipy.special import gammainc

from upcross.arrays import Floats, Ints
from upcross.model.fitting.calibration import scaled
from upcross.model.options import MIN_N_TAIL
from upcross.stats.extremes.conditional import ConditionalTail
from upcross.stats.location_scale import LocationScale, fit_location_scale
from upcross.stats.margins.margins import Margins, body_cdf, empirical_body, kernel_body, pareto_sides
from upcross.stats.margins.tails import Tail, weibull_exponent
from upcross.stats.vine.vine import Vine
from upcross.waves.sea import Sea
from upcross.waves.variables import GRAVITY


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

    def location_scale(self, features: Floats, margins: Margins) -> LocationScale | None:
        return None

    def bulk_ceiling(self, ky_max: Floats) -> float | None:
        return None


class SizeShape:
    """Size apart from shape, with Weibull tails for the size and the crest unless the crests refute them."""

    sized = True
    least_n_pc = 16  # r_pca looks at the largest waves only, and small ones are rougher
    tail_models = ("+size", "+I_un")
    _SMOOTHING = 0.3
    _TREES = 6
    # Breaking bends a Weibull plot of crests down beyond the data. On the nonlinear seas that the method was
    # developed on, its slope fell by this share at this steepness, and hardly at all in a mild sea.
    _BEND = 0.08
    _STEEP = 0.05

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
        return Vine.fit(fit_location_scale(features)[1], roots=roots, trees=len(roots), threads=threads)

    def bodies(self, features: Floats) -> Floats:
        return np.array([empirical_body(row) for row in features])

    def margins(self, features: Floats, bodies: Floats, n_tail: int, sea: Sea) -> Margins:
        tails = np.array([_short_sides(*pair) for pair in zip(features, bodies, strict=True)])
        for k in (0, -1):
            _bound_at_zero(tails[k, 0], features[k])
        # The fronts of large waves steepen, so the size is judged from higher thresholds than the crest.
        tails[0, 1] = _weibull_side(features[0], bodies[0], n_tail, n_tail // 2)
        # It is the crest above mean water that is close to Weibull, and among all waves, not only those that
        # reach the body.
        share = min(1.0, sea.event_rate * sea.tz) if sea.level > 0 else 1.0
        steepness = 2 * math.pi * sea.hs / (GRAVITY * sea.tz**2)
        factor = 1 - self._BEND * min(1.0, steepness / self._STEEP) ** 2
        tails[-1, 1] = _weibull_side(features[-1], bodies[-1], n_tail, n_tail, sea.level, share, factor)
        if not _explains_the_largest(tails[-1, 1], features[-1], n_tail // 4):
            for k in (0, -1):
                tails[k, 1] = pareto_sides(features[k], bodies[k], n_tail)[1]
        return Margins(bodies, tails)

    def tail(self, laplace: Floats, conditions: Ints, threshold: float) -> ConditionalTail:
        """Beyond the data, waves grow but their shapes do not change.

        The extreme values of a shape score belong to the smallest, roughest waves. A trend carried on that far
        would give their spikes to the largest.
        """
        return ConditionalTail.fit(laplace, conditions, threshold, self._SMOOTHING, held=range(1, len(laplace) - 1))

    def location_scale(self, features: Floats, margins: Margins) -> LocationScale | None:
        """Shapes follow the size and the duration together: only an entry that is both slow and long has two humps."""
        table, variables = fit_location_scale(features)
        bodies = self.bodies(variables)
        tails = np.array([margins.tails[0], *map(_short_sides, variables[1:], bodies[1:])])
        _bound_at_zero(tails[-1, 0], variables[-1])
        return LocationScale(table, Margins(bodies, tails))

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


def _explains_the_largest(side: Floats, x: Floats, count: int) -> bool:
    """A two-sided test at 1%. Under a true tail, the `count` largest are rarer than the next by a gamma sum."""
    rarities = Tail(*side[2:]).rarity(np.sort(x)[-count - 1 :] - side[1])
    return bool(0.005 < gammainc(count, np.sum(rarities - rarities[0])) < 0.995)


def _weibull_side(
    x: Floats, body: Floats, n_tail: int, fewest: int, shift: float = 0.0, share: float = 1.0, factor: float = 1.0
) -> list[float]:
    """A Weibull tail of x + shift. Its exponent is averaged over three thresholds, in place of picking one."""
    falling = np.sort(x)[::-1]
    threshold = float(falling[n_tail - 1 : n_tail + 1].mean())
    probability = 1 - float(body_cdf(body, threshold))
    counts = [min(times * fewest, len(x) // 3) for times in (1, 2, 4)]
    exponent = float(np.mean([weibull_exponent(falling[: count + 1] + shift, len(x) / share) for count in counts]))
    return [probability, threshold, *astuple(Tail.weibull(threshold + shift, probability * share, factor * exponent))]


BY_NAME: Final[dict[str, Reference | SizeShape]] = {"reference": Reference(), "size-shape": SizeShape()}
