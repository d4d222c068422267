"""The memory that a worker needs for a job. `benchmarks/worker_memory.py` measures it, and docs/dask.md explains."""

import math
from dataclasses import dataclass
from typing import Self

from upcross.options import Theory
from upcross.site.built_in_models import WAVES

# The limit that is advised keeps every measured peak under 80% of it, where Dask pauses a worker.
_BASE = 1e9  # bytes: Python, the libraries, and compiling the kernels
_PER_EVENT = 10_000  # bytes; the peak is in the FPCA, which holds several copies of the curves in double precision
_PER_RESAMPLED_EVENT = 2000  # more, in a bootstrap: the resample is one more copy of the events
_FREE_COMPONENTS = 50  # up to about here the vine takes less than the FPCA. Calibration chooses no more
_PER_COMPONENT = 20e6  # bytes, for each further one: the tables of a full vine, which pass from stage to stage
_PER_EVENT_AND_COMPONENT = 100  # bytes: the values and ranks of two of the vine's trees

# Well under every measured peak, since a job is refused on these.
_LEAST_BASE = 150e6
_LEAST_PER_EVENT = 4500


@dataclass(frozen=True)
class Need:
    """Of one worker, in bytes. With less than `least`, the job is sure to pass its limit."""

    work: str  # the subject of a sentence
    advised: float
    least: float

    @classmethod
    def of_training(cls, n_events: int, n_pc: int | None) -> Self:
        return cls._of_fit(f"Training on {n_events:,} events", n_events, n_pc, per_event=_PER_EVENT)

    @classmethod
    def of_bootstrap(cls, n_events: int, n_pc: int) -> Self:
        work = f"A bootstrap of {n_events:,} events"
        return cls._of_fit(work, n_events, n_pc, per_event=_PER_EVENT + _PER_RESAMPLED_EVENT)

    @classmethod
    def of_site(cls, *, trained: Theory | None) -> Self:
        """`trained` is the theory of the models that it has to train, if any.

        They may have far fewer events than it aims for, so its least does not count on them.
        """
        return cls(
            "Building this site", advised=_BASE + (_PER_EVENT * WAVES[trained] if trained else 0), least=_LEAST_BASE
        )

    @classmethod
    def _of_fit(cls, work: str, n_events: int, n_pc: int | None, *, per_event: int) -> Self:
        further = max(0, (n_pc or 0) - _FREE_COMPONENTS)
        advised = _BASE + n_events * per_event + further * (_PER_COMPONENT + n_events * _PER_EVENT_AND_COMPONENT)
        return cls(work, advised=advised, least=_LEAST_BASE + n_events * _LEAST_PER_EVENT)

    @property
    def gigabytes(self) -> float:
        """The advised limit, rounded up to a tenth."""
        return math.ceil(self.advised / 1e8) / 10

    def __str__(self) -> str:
        return f"{self.work} needs {self.gigabytes:g} GB for each worker."


def sentence(need: Need | None) -> str:
    """To stand before another sentence of a message."""
    return "" if need is None else f"{need} "


def out_of_memory(need: Need | None) -> str:
    return f"A worker ran out of memory. {sentence(need)}Give it more, or use fewer events or a smaller n_pc."
