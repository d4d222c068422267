"""All that one method may do differently from another."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Protocol

from upcross.arrays import Array, Floats, Ints
from upcross.model.archive import Archive
from upcross.stats.extremes.conditional import ConditionalTail
from upcross.stats.joint import JointDistribution, VineMapping
from upcross.stats.margins.margins import Margins
from upcross.stats.vine.vine import Vine
from upcross.waves.sea import Sea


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
