"""Two methods that the project does not have, each as short as the interface allows."""

from dataclasses import dataclass

from upcross.model.methods import METHODS, Method
from upcross.stats.margins import Margin, Margins, empirical_body


class Plain(Method):
    """It separates the size as `size-shape` does, but has none of that method's other parts."""

    description = "is for the tests"
    separates_size = True
    tail_models = ("+size",)

    def fit_body(self, x):
        return empirical_body(x)

    def n_tails(self, n_events):
        return [n_events // 20]

    def fit_margins(self, features, bodies, *, n_tail, sea):
        return Margins.of([Margin.with_pareto_tails(x, body, n_tail) for x, body in zip(features, bodies, strict=True)])


@dataclass
class MedianCrests:
    """Every wave of the bulk gets the median I_un."""

    margins: Margins

    @property
    def n_features(self):
        return len(self.margins)

    @property
    def nbytes(self):
        return self.margins.nbytes

    def features(self, u):
        u = u.copy()
        u[-1] = 0.5
        return self.margins.quantile(u)


class Storing(Plain):
    """It keeps arrays of its own in the artifact, and does not separate the size."""

    separates_size = False
    tail_models = None

    def fit_vine_mapping(self, features, margins):
        return MedianCrests(margins)

    def warnings(self, joint):
        return ["Common crests are all alike."]

    def arrays_to_store(self, joint):
        return {"own/bodies": joint.vine_mapping.margins.bodies, "own/tails": joint.vine_mapping.margins.tails}

    def load_vine_mapping(self, archive):
        return MedianCrests(Margins(archive.array("own/bodies"), archive.array("own/tails")))


def register():
    METHODS["plain"] = Plain()
