"""Records to test on, and a way to pass them through the cleaning again."""

from functools import cache

import numpy as np
from pyarrow import parquet

from upcross.physics.simulation import simulate_sea
from upcross.records.notes import ReadingNotes
from upcross.records.preparation import prepare
from upcross.records.records import Records, Stretch
from upcross.records.timing import steady_run

DEPTH = 60.0  # m; of the sea that `series` gives
STEP = 0.25  # s


@cache
def _series(seconds, seed):
    # This cutoff makes the step a quarter of a second.
    (run,) = simulate_sea(4, 10, DEPTH, cutoff=np.pi / 2, duration=seconds, seed=seed).stretches
    return np.array([run.eta, run.s, run.w_dot])


def series(seconds=1200, seed=0):
    """`eta`, `s` and `w_dot` of one run of Hs 4 m and Tp 10 s, shape (3, n), up to 4,000 s."""
    return _series(seconds, seed).copy()


def prepared(*runs, step=STEP, depth=DEPTH, **options):
    """`Records` from runs of shape (3, n), or of shape (1, n) for the elevation alone."""
    given = ("s", "w_dot")[: len(runs[0]) - 1]
    steady = [steady_run(np.asarray(run, np.float32), 1 / step) for run in runs]
    return prepare(steady, given, ReadingNotes(), depth=depth, **options)


def trusted(records):
    """Of each sample that was read, run after run, whether a stretch holds it as recorded."""
    runs = {run.run: (run, np.zeros(len(run.eta), bool)) for run in records.recorded}
    for part in records.stretches:
        run, kept = runs[part.run]
        first = run.index(part.start)
        kept[first : first + len(part.eta)] = True if part.bridged is None else ~part.bridged
    return np.concatenate([kept for _, kept in runs.values()])


def runs_of(records, rows=3, every=1):
    """The stretches of `records` as arrays: all three series or only the first, and each `every`-th sample."""
    return [np.array([part.eta, part.s, part.w_dot][:rows])[:, ::every] for part in records.stretches]


def oceanwave3d_records(reference_data):
    """The solver's plain table, read without upcross's readers."""
    table = parquet.read_table(reference_data / "oceanwave3d" / "station-840.parquet")
    run, *columns = (table[name].to_numpy() for name in ("run", "eta", "s", "w_dot"))
    stretches = [Stretch(int(k), 0.0, 0.14, *(values[run == k] for values in columns)) for k in np.unique(run)]
    return Records(tuple(stretches), 30.55)


def mentions(result, words):
    """The warnings of records or events that hold `words`."""
    return [warning for warning in result.warnings if words in warning]
