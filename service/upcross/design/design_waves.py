"""Waves whose response is at a given level."""

from collections.abc import Callable
from typing import Final

import numpy as np

from upcross.arrays import Columns, Floats, Ints
from upcross.errors import InputError
from upcross.waves.columns import present
from upcross.waves.responses import load_proxies
from upcross.waves.sea import Sea
from upcross.waves.variables import CURVES, RESPONSES

MAX_DESIGN_WAVES: Final = 1000
_BAND = 0.02  # of the level; scaling u_n by at most 1% then puts a wave exactly on it
_JURY = 200  # waves, among which the most typical is chosen
_STEP = 2**15
_MOST_DRAWS = 2**21

Draw = Callable[[Ints, bool], Columns]
"""Importance-sampled rows by index, with or without their trajectories."""


def design_waves(draw: Draw, sea: Sea, response: str, level: float, n: int, seed: int) -> Columns:
    """The most typical wave at `level`, and then `n - 1` random ones."""
    if level <= 0:
        raise InputError(f"That level of {response} is {level:.3g}, which is no load. Ask for a smaller p.")
    search = _Search(draw, response, level, seed)
    jury = search.choose(_JURY, least=1)
    typical = jury[_most_typical(draw(jury, True))]
    others = search.choose(n, least=n)
    waves = draw(np.r_[typical, others[others != typical][: n - 1]], True)
    del waves["weight"]
    # Every response is proportional to the square of u_n. The breaking limit is on w_dot, which stays.
    waves["u_n"] = (waves["u_n"] * np.sqrt(level / waves[response])[:, None]).astype(np.float32)
    waves |= zip(RESPONSES, load_proxies(waves["u_n"], waves["s"], waves["t_we"], sea), strict=True)
    return present(waves | {"index": np.arange(n)}, eta=True, level=sea.level)


class _Search:
    """Walks along the importance sequence, keeping the rows in a narrow band around the level."""

    def __init__(self, draw: Draw, response: str, level: float, seed: int) -> None:
        self._draw = draw
        self._response = response
        self._level = level
        self._seed = seed
        self._index: Ints = np.empty(0, np.int64)
        self._weights: Floats = np.empty(0)
        self._drawn = 0

    def choose(self, count: int, least: int) -> Ints:
        """Up to `count` distinct rows, in random order and with probability proportional to their weight."""
        while self._effective_size() < count and self._drawn < (_MOST_DRAWS if least > 1 else _MOST_DRAWS // 8):
            rows = self._draw(np.arange(self._drawn, self._drawn + _STEP), False)
            near = np.abs(rows[self._response] / self._level - 1) < _BAND
            self._index = np.r_[self._index, rows["index"][near]]
            self._weights = np.r_[self._weights, rows["weight"][near]]
            self._drawn += _STEP
        if len(self._index) < least:
            raise InputError(
                f"Only {len(self._index)} of {self._drawn:,} draws come within {_BAND:.0%} of {self._response} = "
                f"{self._level:.4g}. Ask for fewer waves, or for a p nearer to 0.01."
            )
        # Ordered Pareto sampling (Rosén, 1997) keeps to the weights even when it takes most of the rows.
        chance = np.minimum(count * self._weights / self._weights.sum(), 1 - 1e-9)
        generator = np.random.default_rng(self._seed)
        luck = generator.random(len(chance))
        return generator.permutation(self._index[np.argsort(luck / (1 - luck) * (1 - chance) / chance)[:count]])

    def _effective_size(self) -> float:
        return float(self._weights.sum() ** 2 / max(self._weights @ self._weights, 1e-300))


def _most_typical(waves: Columns) -> int:
    """The wave nearest the mean, with each curve and the duration counting alike."""
    distance = np.zeros(len(waves["t_we"]))
    for name in (*CURVES, "t_we"):
        squares = np.square(waves[name] - waves[name].mean(axis=0)).reshape(len(distance), -1).sum(axis=1)
        distance += squares / max(squares.mean(), 1e-30)
    return int(np.argmin(distance))
