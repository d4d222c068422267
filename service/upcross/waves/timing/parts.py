"""A run taken apart at the breaks in its clock, and put together again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from upcross.arrays import Floats, Singles
from upcross.waves.timing.clock import Run


def parts_of(run: Run) -> list[Singles]:
    """The series between each two breaks, of shape (k, m)."""
    stops = np.r_[run.firsts[1:] - 1, run.series.shape[1]]  # a column of NaN follows each part but the last
    return [run.series[:, first:stop] for first, stop in zip(run.firsts, stops, strict=True)]


def with_parts(run: Run, parts: Sequence[Singles], *, starts: Floats) -> Run:
    """The run with other series between its breaks, which begin at `starts` (s)."""
    clock_break = np.full((len(run.series), 1), np.nan, np.float32)
    columns = [block for part in parts for block in (clock_break, part)][1:]
    firsts = np.cumsum([0, *(part.shape[1] + 1 for part in parts[:-1])])
    return replace(run, series=np.concatenate(columns, axis=1), firsts=firsts, starts=starts)
