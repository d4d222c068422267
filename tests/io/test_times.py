"""However the time is written, a record is one unbroken run."""

import datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.io.samples import DATES, ETA, T, assert_is_the_record, read_runs, text, write_numpy, write_xlsx
from tests.records.seas import mentions


def since_midnight(date):
    return 3600 * date.hour + 60 * date.minute + date.second + date.microsecond / 1e6


# Each is a header, and how a date is written under it. Milliseconds stand for %3f.
FORMS = [
    ("Time", "%H%M%S.%f"),
    ("Time", "%H%M%S%3f"),
    ("Time", "%H.%M%S%f"),
    ("Time", "%Y%m%d.%H%M%S%3f"),
    ("Time", "%Y%m%d%H%M%S.%3f"),
    ("Time", "%y%m%d%H%M%S.%3f"),
    ("", "%H%M%S.%f"),
    ("Date,Time", "%Y%m%d,%H%M%S.%f"),
    ("Date,Time", "%Y-%m-%d,%H%M%S.%f"),
    ("Date,Time", "2024-02-01,%H:%M:%S.%f"),
    ("year,month,day,hour,minute,second", "%Y,%m,%d,%H,%M,%S.%f"),
    ("YY,MM,DD,hh,mm,ss,ms", "%y,%m,%d,%H,%M,%S,%3f"),
    ("h,m,s", "%H,%M,%S.%f"),
    ("min,sec", "%M,%S.%f"),
    ("Std,Min,Sek", "%H,%M,%S.%f"),
    ("date,hour,min,sec", "%d/%m/%Y,%H,%M,%S.%f"),
    ("hhmm,seconds", "%H%M,%S.%f"),
    ("time,sec", "%Y-%m-%d %H:%M,%S.%f"),
    ("time,msec", "%H:%M:%S,%3f"),
    ("", "%Y,%m,%d,%H,%M,%S.%f"),
    ("", "%m,%d,%Y,%H,%M,%S,%3f"),
    ("time", "%M:%S.%f"),
    ("time", "%I:%M:%S.%f"),
    ("time", "%-M:%S.%f"),
    ("time", "%H:%M:%S:%3f"),
    ("time", "%H.%M.%S.%f"),
    ("time", "%-j days %H:%M:%S.%f"),
    ("time", "%Y%m%dT%H%M%S.%f"),
    ("time", "%Y%m%d %H:%M:%S.%f"),
    ("", "101,%Y,%j,%H%M,%S.%f"),
    ("", "%M,%S.%f"),
]


def save(path, header, form, dates=DATES):
    stamps = [date.strftime(form.replace("%3f", f"{date.microsecond // 1000:03}")) for date in dates]
    path.write_text(text({header: stamps, "eta": ETA}, header=bool(header)))


@pytest.mark.parametrize(("header", "form"), FORMS)
def test_a_clock_that_passes_midnight_is_one_run(path, header, form):
    save(path, header, form)
    assert not assert_is_the_record(path).warnings


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=6)
@given(st.sampled_from(FORMS), st.datetimes(datetime.datetime(2001, 1, 1), datetime.datetime(2060, 1, 1)))
def test_a_clock_is_one_run_whenever_it_starts(path, form, start):
    save(path, *form, [start.replace(microsecond=0) + datetime.timedelta(seconds=t) for t in T])
    assert_is_the_record(path)


@pytest.mark.parametrize(("header", "form"), [FORMS[0], ("h,m,s", "%H,%M,%S.%f")])
def test_a_gap_of_whole_minutes_is_still_a_gap(path, header, form):
    save(path, header, form, [date + datetime.timedelta(minutes=5 * (i >= 300)) for i, date in enumerate(DATES)])
    (run,), _ = read_runs(path)
    assert run.starts.tolist() == [0, 375]


@pytest.mark.parametrize("per_day", [1, 86400])
def test_a_count_that_starts_again_at_midnight_is_one_run(path, per_day):
    path.write_text(text({"time": [since_midnight(date) * per_day / 86400 for date in DATES], "eta": ETA}))
    assert not assert_is_the_record(path).warnings


def test_fractions_of_a_day_could_be_hours_and_are_warned_of(path):
    path.write_text(text({"time": 0.5 + T / 86400, "eta": ETA}))
    assert mentions(assert_is_the_record(path), "fractions of a day")


@pytest.mark.parametrize("start", [0, 100], ids=["clock", "dates of the first days"])
def test_a_spreadsheets_clock_passes_midnight(path, start):
    first_day = datetime.datetime(1900, 1, 1)
    dates = [first_day + datetime.timedelta(seconds=t - (start or 60)) for t in T]
    cells = [date if start and date >= first_day else date.time() for date in dates]
    write_xlsx(path, {"Run": [["time", "eta"], *zip(cells, ETA, strict=True)]})
    assert_is_the_record(path)


def test_a_buoys_y_is_no_year(path):
    stamps = [f"{date:%Y,%m,%d,%H,%M,%S},{date.microsecond // 1000}" for date in DATES]
    path.write_text(text({"# year,month,day,hour,min,sec,msec": stamps, "x (m)": -ETA, "y(m)": -ETA, "z(m)": ETA}))
    assert not assert_is_the_record(path).warnings


def test_runs_that_each_start_at_zero_are_not_joined(path):
    path.write_text(text({"a": [1] * 480, "b": [1] * 480, "c": np.tile(T[:240], 2), "eta": ETA[:480]}))
    assert [run.series.shape[1] for run in read_runs(path, eta_column=4)[0]] == [240, 240]


def test_seconds_that_count_on_are_the_whole_time(path):
    write_numpy(path, np.savez, minute=T[:400] // 60, seconds=np.r_[T[:240], T[:160]], eta=ETA[:400])
    assert_is_the_record(path, ETA[:400])
    path.write_text(text({"minute": T // 60, "seconds": T, "eta": ETA}))
    assert_is_the_record(path)


@pytest.mark.parametrize(
    ("title", "name", "seconds"),
    [("", "time_min", 60), ("", "t (decimal hours)", 3600), ("# time in ms\n", "t", 1e-3), ("", "t(min from 0)", 60)],
)
def test_a_unit_of_time_in_words_is_applied(path, title, name, seconds):
    path.write_text(title + text({name: T / seconds, "eta": ETA}))
    assert_is_the_record(path)


def test_a_unit_of_time_that_is_not_known_is_warned_of(path):
    path.write_text(text({"time (ticks)": T, "eta": ETA}))
    assert mentions(assert_is_the_record(path), "'ticks', is not known")


def test_a_wave_that_starts_slowly_is_not_taken_for_the_time(path):
    eta = np.r_[1e-13 * np.arange(2500.0) ** 3, ETA]
    path.write_text(text({"t": 0.25 * np.arange(len(eta)), "eta": eta}, header=False))
    assert_is_the_record(path, eta)


@pytest.mark.parametrize("start", [0, 1.7e9])
def test_rows_of_zeros_after_the_record_are_dropped(path, start):
    path.write_text(text({"t": T + start, "eta": ETA}, header=False) + "0.0,0.0\n" * 900)
    assert assert_is_the_record(path).warnings == ("Dropped 900 rows of zeros after the end of the record.",)
