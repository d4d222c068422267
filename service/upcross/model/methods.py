"""The methods by which a model may be fitted: the paper's, and `size-shape`."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Final, Protocol

import numpy as np

from upcross.arrays import Array, Floats, Ints
from upcross.events.sea import Sea
from upcross.model.archive import Archive, StoredNames
from upcross.options import MIN_N_TAIL
from upcross.stats.conditional_extremes import ConditionalTail
from upcross.stats.joint import JointDistribution, VineMapping
from upcross.stats.location_scale import LocationScale, standardise
from upcross.stats.margins import Margin, Margins, Side, Tail, body_cdf, empirical_body, kernel_body, weibull_exponent
from upcross.stats.vine import Vine

# How many events, components and extremes a fit works with.


MIN_EVENTS: Final = 200
FULL_SIZE: Final = 2000  # with fewer events, the paper's counts are scaled down


def scaled(count: int, n_events: int, *, least: int) -> int:
    """One of the paper's counts, shrunk in proportion where there are fewer than `FULL_SIZE` events."""
    return max(least, round(count * min(1.0, n_events / FULL_SIZE)))


# All that one method may do differently from another.


class Method(Protocol):
    """How a joint distribution is fitted to the features of some events, and what of it the method stores itself.

    A method subclasses this, and writes the abstract members. The others do what the paper does. Its parts are
    called in the order below, on any thread or process, so it keeps no state. Training, sampling, the artifact
    and the API know a method by this interface alone.

    `features` has shape (d, n): the size if the method separates it, the scores, and then I_un.
    """

    description: str
    """For the API's reference. It follows the method's name in a sentence."""

    separates_size: bool = False
    """Whether the basis has the size as a feature and scores shapes, or scores the curves as they are."""

    least_n_pc: int = 1
    """The fewest components that calibration may choose."""

    tail_models: tuple[str, ...] | None = None
    """The default tail models, such as `("+I_un",)`. With None, calibration chooses them."""

    corrects_tails: bool = False
    """Whether its largest waves are then given the tails of `model.tails`. Every method's intervals come from those."""

    def fit_vine(self, features: Floats, *, threads: int | None) -> Vine:
        """The bulk's copula. If it is not of the features themselves, `fit_vine_mapping` leads back to them."""
        return Vine.fit(features, threads=threads)

    @abstractmethod
    def fit_body(self, x: Floats) -> Floats:
        """One feature's quantiles at `BODY_PROBABILITIES`, from its values, shape (n,)."""

    @abstractmethod
    def n_tails(self, n_events: int) -> Sequence[int]:
        """The values of n_tail that calibration tries. The next four parts are fitted for each."""

    @abstractmethod
    def fit_margins(self, features: Floats, bodies: Sequence[Floats], *, n_tail: int, sea: Sea) -> Margins:
        """Add tails to each feature's body."""

    def fit_tail(self, laplace: Floats, conditions: Ints, threshold: float) -> ConditionalTail:
        """The conditional models, from the features on Laplace margins, shape (d, n)."""
        return ConditionalTail.fit(laplace, conditions, threshold)

    def fit_vine_mapping(self, features: Floats, margins: Margins) -> VineMapping | None:
        """What turns the vine's draws into features; None where the margins do."""
        return None

    def bulk_ceiling(self, ky_max: Floats) -> float | None:
        """The Ky_max at which the bulk region ends, given that of the events in it; None for no such end."""
        return None

    def warnings(self, joint: JointDistribution) -> list[str]:
        """What a user should know of the choices that the method made in this fit."""
        return []

    def arrays_to_store(self, joint: JointDistribution) -> dict[str, Array]:
        """The arrays of the vine's mapping, by their names in the artifact. The other parts are stored for it."""
        return {}

    def load_vine_mapping(self, archive: Archive) -> VineMapping | None:
        """The reverse of `arrays_to_store`. The archive may come from anywhere: raise ValueError if it is wrong."""
        return None


# `reference`: the model of Hascoët's paper.


_N_TAILS = (50, 75, 100, 125, 150, 175, 200)  # Hascoët, section 6.1


class Reference(Method):
    description = "is the paper's model"

    def fit_body(self, x: Floats) -> Floats:
        return kernel_body(x)

    def n_tails(self, n_events: int) -> list[int]:
        return sorted({scaled(n_tail, n_events, least=MIN_N_TAIL) for n_tail in _N_TAILS})

    def fit_margins(self, features: Floats, bodies: Sequence[Floats], *, n_tail: int, sea: Sea) -> Margins:
        return Margins.of([Margin.with_pareto_tails(x, body, n_tail) for x, body in zip(features, bodies, strict=True)])


# `size-shape`: a wave's size apart from its shape. docs/method.md gives the reason for each part.


# Where each feature stands.
SIZE = 0
SCORES = slice(1, -1)
I_UN = -1

# These were chosen on the seas that benchmarks/README.md names.
_SMOOTHING = 0.3  # the bandwidth of the kernel that smooths the tail's residuals
_TREES = 6  # of the vine
_SHORT_TAIL = 30  # events in a tail that is not extrapolated far
_CEILING_MULTIPLE = 1.25

_STORED_TABLE = StoredNames(table="trend/table")
_STORED_MARGINS = StoredNames(bodies="trend/margins/bodies", tails="trend/margins/tails")


class SizeShape(Method):
    """Size apart from shape. Weibull tails carry the size and the crest past the data, and are then corrected."""

    description = "models a wave's size apart from its shape"
    separates_size = True
    corrects_tails = True
    least_n_pc = 16  # r_pca looks at the largest waves only, and small ones are rougher
    tail_models = ("+size", "+I_un")

    def fit_vine(self, features: Floats, *, threads: int | None) -> Vine:
        """A truncated C-vine. Kendall's tau cannot choose it: the size sets the scores' scatter, not their sign.

        Its second root is I_un over the size, which is the duration. I_un itself follows the size too closely
        for a pair's grid, and the shortest and longest entries would be several per cent out.
        """
        d = len(features)
        roots = [0, d - 1, *range(1, d - 1)][:_TREES]
        return Vine.fit(standardise(features).variables, roots=roots, trees=len(roots), threads=threads)

    def fit_body(self, x: Floats) -> Floats:
        return empirical_body(x)

    def n_tails(self, n_events: int) -> list[int]:
        """5% of up to 8,000 events. A smaller share of more, which leaves more to the data and less to the priors."""
        return [max(MIN_N_TAIL, round(min(n_events / 20, math.sqrt(20 * n_events))))]

    def fit_margins(self, features: Floats, bodies: Sequence[Floats], *, n_tail: int, sea: Sea) -> Margins:
        size = _positive_margin(features[SIZE], bodies[SIZE])
        i_un = _positive_margin(features[I_UN], bodies[I_UN])
        scores = map(_short_tailed_margin, features[SCORES], bodies[SCORES])

        # The fronts of large waves steepen, so the size's exponent is from higher thresholds than the crest's.
        size_side = _weibull_side(features[SIZE], size.body, n_tail=n_tail, fewest=n_tail // 2)
        # It is the crest above mean water that is close to Weibull, and among all waves, not only those that
        # reach the body.
        crest_side = _weibull_side(
            features[I_UN],
            i_un.body,
            n_tail=n_tail,
            fewest=n_tail,
            shift=sea.level,
            share=min(1.0, sea.event_rate * sea.tz) if sea.level > 0 else 1.0,
        )
        return Margins.of([replace(size, upper=size_side), *scores, replace(i_un, upper=crest_side)])

    def fit_tail(self, laplace: Floats, conditions: Ints, threshold: float) -> ConditionalTail:
        """Beyond the data, the scores keep their distribution, and only the correction changes a shape.

        The extreme values of a shape score belong to the smallest, roughest waves. A tendency carried on that far
        would give their spikes to the largest.
        """
        return ConditionalTail.fit(
            laplace, conditions, threshold, smoothing=_SMOOTHING, held=range(1, len(laplace) - 1)
        )

    def fit_vine_mapping(self, features: Floats, margins: Margins) -> LocationScale:
        """Shapes follow the size and the duration together: only an entry that is both slow and long has two humps."""
        table, variables = standardise(features)
        _, *residuals, durations = variables
        residual_margins = [_short_tailed_margin(x, empirical_body(x)) for x in residuals]
        duration = _positive_margin(durations, empirical_body(durations))
        return LocationScale(table, Margins.of([margins[SIZE], *residual_margins, duration]))

    def bulk_ceiling(self, ky_max: Floats) -> float:
        """A quarter above the highest Ky_max among the events of the bulk.

        Now and then the vine gives a middling wave the spike of a ripple, and so a load past any in the data.
        Those few would set the rarest quantiles, where importance sampling does not look for them.
        """
        return _CEILING_MULTIPLE * float(ky_max.max())

    def arrays_to_store(self, joint: JointDistribution) -> dict[str, Array]:
        mapping = joint.vine_mapping
        assert isinstance(mapping, LocationScale)
        return _STORED_TABLE.arrays_of(mapping) | _STORED_MARGINS.arrays_of(mapping.margins)

    def load_vine_mapping(self, archive: Archive) -> LocationScale:
        margins = Margins(**_STORED_MARGINS.fields_in(archive))
        return LocationScale(margins=margins, **_STORED_TABLE.fields_in(archive))


def _short_tailed_margin(x: Floats, body: Floats) -> Margin:
    """Pareto tails on few events: they only have to carry the body a little past the data."""
    return Margin.with_pareto_tails(x, body, scaled(_SHORT_TAIL, len(x), least=MIN_N_TAIL))


def _positive_margin(x: Floats, body: Floats) -> Margin:
    """The same, with a lower tail that ends at zero."""
    margin = _short_tailed_margin(x, body)
    threshold = margin.lower.threshold
    return replace(margin, lower=replace(margin.lower, tail=Tail.power(threshold, x[x < threshold])))


def _weibull_side(x: Floats, body: Floats, *, n_tail: int, fewest: int, shift: float = 0.0, share: float = 1.0) -> Side:
    """A Weibull tail of x + `shift` for the `n_tail` largest of `x`, which is the top `share` of a population.

    Its exponent is the mean of those of the `fewest` largest, of twice and of four times as many.
    """
    falling = np.sort(x)[::-1]
    threshold = float(falling[n_tail - 1 : n_tail + 1].mean())
    probability = 1 - float(body_cdf(body, threshold))
    counts = [min(times * fewest, len(x) // 3) for times in (1, 2, 4)]
    exponent = float(np.mean([weibull_exponent(falling[: count + 1] + shift, len(x) / share) for count in counts]))
    tail = Tail.weibull(threshold=threshold + shift, probability=probability * share, exponent=exponent)
    return Side(probability, threshold, tail)


# The ways to fit a model. Each is one module that implements `Method`, and one line of `METHODS`.


METHODS: Final[dict[str, Method]] = {
    "reference": Reference(),
    "size-shape": SizeShape(),
}
DEFAULT_METHOD: Final = "size-shape"
