"""Whatever the bytes, reading gives sound events or an `InputError`.

Set UPCROSS_FUZZ to the number of damaged copies of each format to try, for a longer search.
"""

import contextlib
import os
import random

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.io.formats.test_extracted import table
from tests.io.formats.test_openfast import CHANNELS
from tests.io.openfast import write_outb
from tests.io.samples import (
    ETA,
    WRITERS,
    T,
    read_runs,
    text,
    write_numpy,
    write_stream,
    write_tar,
    write_variables,
    write_zip,
)
from tests.io.solver import write_kinematics
from tests.io.test_flags import COARSE_CLOCKS, FLAGS, IODE, SINCE
from upcross.errors import InputError
from upcross.io import read_events

COPIES = int(os.environ.get("UPCROSS_FUZZ", 15))
with_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=4 * COPIES)


def outcome(path, **options):
    """The refusal, or None once the events are found sound."""
    try:
        events = read_events(path, names=["upload"], **options)
    except InputError as error:
        refusal = error
    else:
        assert all(np.isfinite(values).all() for values in events.columns().values())
        assert (events.u_n[:, :-1] > 0).all()
        assert not events.u_n[:, -1].any()
        assert events.to_bytes()  # which refuses a sea that is not finite
        return None
    assert str(path.parent) not in str(refusal)
    return refusal


def damaged(data, luck):
    data = bytearray(data)
    for _ in range(luck.choice([1, 1, 3, 20])):
        # Most of a format's structure lies near one end.
        at = luck.choice([luck.randrange(len(data) + 1), luck.randrange(600), max(len(data) - luck.randrange(600), 0)])
        size = luck.choice([1, 1, 4, 8, 100])
        data[at : at + size] = luck.choice([luck.randbytes(size), b"\xff" * size, bytes(size), b"", data[:size] * 2])
    return data[: luck.randrange(len(data) + 1)] if luck.random() < 0.15 else data


FLAGGED = COARSE_CLOCKS["bounds"] | {
    "time": ("time", T, SINCE),
    "eta": ("time", ETA, {"ancillary_variables": "slow_qc bits"}),
    "slow_qc": ("slow", np.int8([1] * 15 + [4]), IODE),
    "bits": ("time", *FLAGS["masks and values"]),
}
MORE_WRITERS = {
    "openfast": lambda path: write_outb(path, T, CHANNELS),
    "openfast with times": lambda path: write_outb(path, T, CHANNELS, file_id=1),
    "zip": lambda path: write_zip(path, {"a.csv": text(), "b.csv": ""}),
    "tar": lambda path: write_tar(path, {"a.csv": text().encode(), "b.csv": b""}),
    "flags": lambda path: write_variables(path, FLAGGED, "NETCDF3_CLASSIC"),
    "flags in netcdf 4": lambda path: write_variables(path, FLAGGED),
}


@pytest.mark.parametrize("form", [*WRITERS, "kinematics", "events"])
def test_a_damaged_file_is_read_or_refused(path, plain, form):
    others = {"kinematics": write_kinematics, "events": lambda path: write_stream(path, table(plain))}
    (WRITERS | others)[form](path)
    options = {"station": 1} if form == "kinematics" else {}
    assert outcome(path, **options) is None
    whole = path.read_bytes()
    luck = random.Random(form)
    for _ in range(COPIES):
        path.write_bytes(damaged(whole, luck))
        refusal = outcome(path, **options)
        if form in ("csv", "quoted", "spaces"):  # here an unforeseen error could only be upcross's own
            assert refusal is None or refusal.__cause__ is None


@pytest.mark.parametrize("form", MORE_WRITERS)
def test_a_damaged_file_gives_runs_or_is_refused(path, form):
    """The readers alone, which is quicker. The test above takes what they give through the cleaning."""
    MORE_WRITERS[form](path)
    assert read_runs(path)[0]
    whole = path.read_bytes()
    luck = random.Random(form)
    for _ in range(COPIES):
        path.write_bytes(damaged(whole, luck))
        with contextlib.suppress(InputError):
            runs, _ = read_runs(path)
            assert all(run.step > 0 and not np.isinf(run.series).any() for run in runs)


CELLS = [
    "t",
    "eta",
    "s",
    "run",
    "0",
    "1",
    "-0,5",
    "2.5",
    "1D9",
    "nan",
    "",
    '"',
    "#",
    "2024-01-31",
    "12:00:01",
    "é",
    "(m)",
]


@with_files
@given(
    lines=st.lists(st.lists(st.sampled_from(CELLS) | st.text(max_size=3), max_size=5), max_size=12),
    separator=st.sampled_from(",;\t "),
    repeats=st.sampled_from([1, 30]),
    options=st.sampled_from([{}, {"sample_rate": 2, "eta_column": "1"}, {"time_column": "1", "eta_column": "2"}]),
)
def test_no_text_trips_the_parser(path, lines, separator, repeats, options):
    rows = [separator.join(cells) for cells in lines]
    path.write_text("\n".join(rows[:2] + rows[2:] * repeats), "utf-8")
    refusal = outcome(path, **options)
    assert refusal is None or refusal.__cause__ is None


@with_files
@given(
    seed=st.integers(0, 10**6),
    count=st.sampled_from([8, 13, 40, 700]),
    step=st.sampled_from([1e-4, 0.01, 0.5, 4.9]),
    size=st.sampled_from([1e-30, 1e-5, 1.0, 1e11, 1e300]),
    shape=st.sampled_from([lambda x: x, np.cumsum, np.sign, lambda x: x**9, lambda x: np.sin(np.arange(len(x)) / 2)]),
    holes=st.sampled_from([0, 0.02, 0.5]),
    given=st.booleans(),
    options=st.sampled_from([{}, {"depth": 1e-6}, {"depth": 1e9}, {"low_pass": 0.3}, {"level": 0.5}]),
)
def test_no_signal_trips_the_cleaning(path, seed, count, step, size, shape, holes, given, options):
    rng = np.random.default_rng(seed)
    eta = np.where(rng.random(count) < holes, np.nan, size * shape(rng.normal(size=count)))
    t = step * (np.arange(count) + holes * rng.normal(size=count))
    write_numpy(path, np.savez, t=t, eta=eta, **({"s": eta[::-1], "w_dot": 0 * t} if given else {}))
    refusal = outcome(path, unit="m", **options)
    assert refusal is None or refusal.__cause__ is None
