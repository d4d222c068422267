"""From files to records and events."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from upcross.errors import InputError
from upcross.readers.limits import Limits
from upcross.waves.events import Events
from upcross.waves.extraction import extract_events
from upcross.waves.records import Records, Stretch

Files = str | PathLike[str] | Sequence[str | PathLike[str]]


def read_records(
    files: Files, *, skip_seconds: float = 0.0, depth: float | None = None, **options: Any
) -> Records:
    """Read plain tables, as CSV or Parquet."""
    stretches: list[Stretch] = []
    for path in map(Path, [files] if isinstance(files, str | PathLike) else files):
        try:
            with path.open("rb") as file:
                table = parquet.read_table(path) if file.read(4) == b"PAR1" else csv.read_csv(path)
            t, *series = (table[name].to_numpy().astype(float) for name in ("t", "eta", "s", "w_dot"))
        except (pa.ArrowException, KeyError, ValueError) as error:
            raise InputError("A file is not a table of `t, eta, s, w_dot`. Give those columns.") from error
        run = table["run"].to_numpy() if "run" in table.column_names else np.ones(len(t))
        for label in np.unique(run):
            rows = np.flatnonzero(run == label)
            rows = rows[t[rows] >= t[rows[0]] + skip_seconds]
            if len(rows) > 1:
                step = float(np.ptp(t[rows]) / (len(rows) - 1))
                stretches.append(Stretch(len(stretches) + 1, t[rows[0]], step, *(x[rows] for x in series)))
    return Records(tuple(stretches), depth)


def read_events(
    files: Files,
    *,
    names: Sequence[str] | None = None,
    limits: Limits = Limits(),  # noqa: B008
    level: float = 0.0,
    hs_scale: float | None = None,
    tz_scale: float | None = None,
    **options: Any,
) -> Events:
    """Read records and extract their events."""
    return extract_events(read_records(files, **options), level=level, hs_scale=hs_scale, tz_scale=tz_scale)
