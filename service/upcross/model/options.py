"""The options of a fit."""

import math
import re
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Final, Literal

import numpy as np

from upcross.errors import FitError, InputError
from upcross.events.events import Events
from upcross.model.methods import DEFAULT_METHOD, METHODS, MIN_EVENTS
from upcross.model.tail_curves import i_uns
from upcross.options import MAX_N_PC, MIN_N_TAIL, Theory
from upcross.physics.variables import GRAVITY

# The limit of the breaking filter, where the caller gives none. All accelerations are downward, and in g.


USUAL_BREAKING_LIMIT: Final = 0.6
"""The hardest fall in the paper's own data (Hascoët, eq. 34)."""

FREE_FALL_LIMIT: Final = 1.2
"""The sharpest crests fall freely, at 1 g, and the components that rebuild one overshoot that by up to a fifth."""

_LARGE_SHARE = 0.05  # of the events, by their crests. A ripple's acceleration may be noise


def default_breaking_limit(events: Events, *, follows_records: bool) -> float:
    """The paper's, unless that would throw away waves which this sea has."""
    if events.theory == Theory.nonlinear:
        return FREE_FALL_LIMIT
    if events.theory == Theory.second_order or not follows_records:  # in the first, only the filter breaks a wave
        return USUAL_BREAKING_LIMIT
    crests = i_uns(events)
    hardest_fall = -events.w_dot[crests >= np.quantile(crests, 1 - _LARGE_SHARE)].min() / GRAVITY
    return FREE_FALL_LIMIT if hardest_fall >= USUAL_BREAKING_LIMIT else USUAL_BREAKING_LIMIT


# What a caller may choose about a fit.


MAX_SEED: Final = 2**63 - 1
LAST_INDEX: Final = 2**62  # of a row
_EVENTS_FOR_EACH = {"n_pc": 5, "n_tail": 4}


def require_whole(name: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r}. Give a whole number from {least:,} to {most:,}.")


@dataclass(frozen=True)
class FitOptions:
    """A hyperparameter left as None is calibrated. `breaking_limit` is in g, "auto", or None for no limit."""

    method: str = DEFAULT_METHOD
    n_pc: int | None = None
    n_tail: int | None = None
    tail_models: tuple[str, ...] | None = None
    breaking_limit: float | Literal["auto"] | None = "auto"
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method is {self.method!r}. Choose {' or '.join(map(repr, METHODS))}.")
        if self.n_pc is not None:
            require_whole("n_pc", self.n_pc, 1, MAX_N_PC)
        if self.n_tail is not None:
            require_whole("n_tail", self.n_tail, MIN_N_TAIL, 10**6)
        require_whole("seed", self.seed, 0, MAX_SEED)
        limit = self.breaking_limit
        is_named = limit is None or (isinstance(limit, str) and limit == "auto")
        if not is_named and not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
            raise InputError(f"breaking_limit is {limit!r}. Give a positive multiple of g, such as 0.6, or None.")
        if self.tail_models is not None:
            self._check_tail_models(self.tail_models)

    def _check_tail_models(self, names: tuple[str, ...]) -> None:
        others = ("I_un", "size") if METHODS[self.method].separates_size else ("I_un",)
        if not names or len(set(names)) < len(names):
            raise InputError(f"tail_models is {list(names)}. Name one feature or more, each side once.")
        for name in names:
            if not re.fullmatch(rf"[+-](pc[1-9][0-9]{{0,2}}|{'|'.join(others)})", name):
                raise InputError(
                    f"tail_models holds {name!r}. Write a side, + or -, and then a feature of the {self.method} "
                    f"method: pc1, pc2, ..., {' or '.join(others)}. An example is '+I_un'."
                )
        if self.least_n_pc > (self.n_pc or MAX_N_PC):
            raise InputError(
                f"tail_models names pc{self.least_n_pc}, but the model has at most {self.n_pc or MAX_N_PC} "
                "components. Name a lower one, or raise n_pc."
            )

    def breaking_limit_for(self, events: Events) -> float | None:
        """In g; None for no limit."""
        if self.breaking_limit == "auto":
            return default_breaking_limit(events, follows_records=METHODS[self.method].corrects_tails)
        return self.breaking_limit

    @property
    def least_n_pc(self) -> int:
        """The highest component that `tail_models` names."""
        features = [name.lstrip("+-") for name in self.tail_models or ()]
        return max((int(name.removeprefix("pc")) for name in features if name.startswith("pc")), default=1)

    def check(self, n_events: int) -> None:
        """Raise `FitError` if so few events cannot support these options."""
        if n_events < MIN_EVENTS:
            raise FitError(
                f"The dataset has {n_events} events, and a fit needs at least {MIN_EVENTS}; a few thousand give "
                "a useful tail. Add longer records or more runs of the same sea. For a body above mean water, leave "
                "`level` out, and give `height` when you ask for its loads."
            )
        asked = {"n_pc": self.n_pc or self.least_n_pc, "n_tail": self.n_tail or 0}
        for name, value in asked.items():
            per = _EVENTS_FOR_EACH[name]
            if value * per > n_events:
                raise FitError(
                    f"{name} = {value} needs at least {value * per:,} events, and the dataset has {n_events:,}. "
                    f"Set {name} to {n_events // per} or less, leave it out to have it calibrated, or add records."
                )
