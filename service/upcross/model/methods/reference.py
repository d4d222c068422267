"""`reference`: the model of Hascoët's paper."""

from collections.abc import Sequence

from upcross.arrays import Floats
from upcross.model.counts import MIN_N_TAIL, scaled
from upcross.model.methods.interface import Method
from upcross.stats.margins.margins import Margin, Margins, kernel_body
from upcross.waves.sea import Sea

_N_TAILS = (50, 75, 100, 125, 150, 175, 200)  # Hascoët, section 6.1


class Reference(Method):
    description = "is the paper's model"

    def fit_body(self, x: Floats) -> Floats:
        return kernel_body(x)

    def n_tails(self, n_events: int) -> list[int]:
        return sorted({scaled(n_tail, n_events, least=MIN_N_TAIL) for n_tail in _N_TAILS})

    def fit_margins(self, features: Floats, bodies: Sequence[Floats], *, n_tail: int, sea: Sea) -> Margins:
        return Margins.of([Margin.with_pareto_tails(x, body, n_tail) for x, body in zip(features, bodies, strict=True)])
