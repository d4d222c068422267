"""A site's slams on one body, as a source of weighted waves. Row i is a function of the seed, the height and i."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from upcross.arrays import Columns, Floats, Ints, Mask
from upcross.errors import InputError, SamplingError
from upcross.loads import simulated_waves
from upcross.loads.body import Body
from upcross.loads.cutting import cut
from upcross.model.distribution import BLOCK_ROWS
from upcross.model.sampling.weighted_draws import ESTIMATES_STREAM
from upcross.site.answers.model_warnings import ModelWarnings
from upcross.site.models.governing import SECONDS_A_YEAR
from upcross.site.waves.kernels import proxies
from upcross.site.waves.tries import Drawn, Tries
from upcross.stats.uniforms import uniforms
from upcross.threads import thread_map
from upcross.warnings import Warnings, bearing_on
from upcross.waves.responses import PROXIES, Response, Waves
from upcross.waves.sea import Sea
from upcross.waves.variables import CURVES, POINTS

_ESTIMATE_BLOCKS = 64  # a Monte Carlo error of about 0.3% in a 100-year load
_ROWS_AT_ONCE = 8 * BLOCK_ROWS  # so that each model gets about a block
_WORTH_A_CALL = 1024  # tries that cost about as much as calling every model at all
_EXPECTED_SUCCESSES = 50  # in the most tries that a row is given, which it then needs with probability 1e-22


class Sample(NamedTuple):
    """Slams from a sweep. Each array has shape (n,)."""

    values: dict[str, Floats]
    rates: Floats  # a year, that each stands for
    parts: Ints


@dataclass(frozen=True, eq=False)
class SiteSource:
    """A `RowSource`. The mean of its rows' weights is the rate of slams a year."""

    tries: Tries
    body: Body
    responses: Mapping[str, Response]
    known_warnings: Warnings
    model_warnings: ModelWarnings

    @property
    def sea(self) -> Sea:
        return replace(self.tries.sea, level=self.body.height, event_rate=self.tries.slam_rate / SECONDS_A_YEAR)

    @property
    def is_reached(self) -> bool:
        return self.tries.success > 0

    def warnings(self, *, governing_hs: float | None = None, model_shares: Floats | None = None) -> Warnings:
        """Both arguments are of the exceedances behind an answer. For rows, the Hs in m is the site's scale."""
        known = simulated_waves.at_height(self.known_warnings, self.body.height, hs=governing_hs or self.sea.hs)
        return [*bearing_on(known), *self.model_warnings.of(model_shares)]

    def weighted_rows(self, index: Ints, *, seed: int, trajectories: bool, threads: int | None = None) -> Columns:
        self.require_reached()
        out: Columns = {name: np.empty(len(index)) for name in ("weight", "hs", "tz", "t_we", *self.responses)}
        out |= {name: np.empty((len(index), POINTS), np.float32) for name in CURVES if trajectories}
        spans = [
            np.arange(first, min(first + _ROWS_AT_ONCE, len(index))) for first in range(0, len(index), _ROWS_AT_ONCE)
        ]
        thread_map(lambda rows: self._fill(out, rows, index, seed), spans, threads)
        return {"index": index, **out}

    def sample(self, *, seed: int) -> Sample:
        """A large one that reaches the longest return period, and is the same on every call."""

        def read(drawn: Drawn) -> Sample:
            values = self._columns(drawn, drawn.hits, names=self.responses)
            return Sample(values, drawn.weights[drawn.hits], drawn.parts[drawn.hits])

        found = self.tries.sweep(read, blocks=_ESTIMATE_BLOCKS, seed=seed, stream=ESTIMATES_STREAM)
        return Sample(
            values={name: np.concatenate([part.values[name] for part in found]) for name in self.responses},
            rates=np.concatenate([part.rates for part in found]) / (_ESTIMATE_BLOCKS * BLOCK_ROWS),
            parts=np.concatenate([part.parts for part in found]),
        )

    def require_reached(self) -> None:
        if not self.is_reached:
            raise InputError(
                f"A height of {self.body.height:g} m is past what this site's waves can reach, so there are no slams "
                "to describe. Give a lower `height`: `return-values` with none has the crests."
            )

    def _fill(self, out: Columns, rows: Ints, index: Ints, seed: int) -> None:
        """A row is its first try that hits. Once few rows are left, several tries of each are made in one call."""
        tries = self.tries
        made = 0
        while len(rows) > 0:
            if made * tries.success > _EXPECTED_SUCCESSES:
                raise SamplingError(f"Row {index[rows[0]]} missed the body {made} times in a row. Lower `height`.")
            enough = math.ceil(math.log(4 * len(rows)) / -math.log1p(-min(tries.success, 0.99)))
            each = max(1, min(_WORTH_A_CALL // len(rows), enough))
            numbers = [uniforms(seed, made + number, index[rows], tries.dimension) for number in range(each)]
            hits = np.zeros((each, len(rows)), bool)
            if each == 1:  # each model's waves are then used while they are still in the cache
                for drawn in tries.draw(numbers[0]):
                    hits[0, drawn.columns] = drawn.hits
                    self._put(out, rows[drawn.columns[drawn.hits]], drawn, drawn.hits)
            else:
                by_model = list(tries.draw(np.hstack(numbers)))
                for drawn in by_model:
                    hits.flat[drawn.columns] = drawn.hits
                firsts = (hits & (hits.cumsum(axis=0) == 1)).ravel()
                for drawn in by_model:
                    kept = firsts[drawn.columns]
                    self._put(out, rows[drawn.columns[kept] % len(rows)], drawn, kept)
            rows = rows[~hits.any(axis=0)]
            made += each

    def _put(self, out: Columns, rows: Ints, drawn: Drawn, kept: Mask) -> None:
        mixture = self.tries.mixture
        states = mixture.states[drawn.parts[kept]]
        out["weight"][rows] = drawn.weights[kept] * self.tries.success
        out["hs"][rows] = mixture.climate.hs[states]
        out["tz"][rows] = mixture.climate.tz[states]
        for name, values in self._columns(drawn, kept, names=out.keys() - {"weight", "hs", "tz"}).items():
            out[name][rows] = values

    def _columns(self, drawn: Drawn, kept: Mask, *, names: Collection[str]) -> Columns:
        """Those of `t_we`, the responses and the curves, for the slams of the `kept` waves.

        The kernels give the proxies and the crest, several times as fast as the table would. At mean water they
        take all the waves, which costs less than copying most of them.
        """
        sea = self.tries.sea
        crests = drawn.crests[kept]
        waves = replace(drawn.waves, body=self.body)
        if self.body.height > 0:
            waves = cut(waves, kept, self.body)
        chosen = slice(None) if self.body.height > 0 else kept
        found = proxies(waves.u_n, waves.s, waves.t_we, sea.tz_scale / sea.hs_scale, sea.tz_scale)[:, chosen]
        columns: Columns = dict(zip(PROXIES, found, strict=True)) | {"crest": crests, "t_we": waves.t_we[chosen]}
        others = [name for name in names if name not in columns]
        if others:
            columns |= {name: getattr(waves, name)[chosen] for name in CURVES}
            slams = Waves.of(columns, waves.sea, self.body)
            columns |= {name: self.responses[name].evaluate(slams) for name in others if name not in CURVES}
        return {name: columns[name] for name in names}
