import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.io.samples import DATES, ETA, TABLE, W_DOT, S, T, assert_is_the_record, text
from tests.records.seas import mentions, series
from upcross.errors import InputError
from upcross.io import read_events, read_records
from upcross.io.formats import text as text_reader

BODY = text(header=False)
MILLIMETRES = np.round(1000 * ETA).astype(int)
REST = {"s": S, "w_dot": W_DOT}


def timed(form):
    return text(TABLE | {"t": [form(date) for date in DATES]})


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "    ", "|"]),
    number=st.sampled_from(["{}", "{:.3f}", "{:+.6e}", "{:10.4f}", '"{}"']),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    preamble=st.sampled_from(["", "# Essai à 20 °C\n\n", "Wave tank run 7\n601\n0.25 4\n", "1 2 3 4\n1,2,3,4\n"]),
    ending=st.sampled_from(["", "\n", "\n\n\n", "\nEnd of file\n", "\n\x1a"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
)
def test_the_same_table_saved_any_way_is_the_same_dataset(
    path, plain, separator, number, comma, encoding, newline, preamble, ending, case
):
    def cell(value):
        written = number.format(value)
        return written.replace(".", ",") if comma and ("," not in separator or '"' in number) else written

    table = text({case(name): values for name, values in TABLE.items()}, separator, cell=cell)
    path.write_text(preamble + table.rstrip("\n") + ending, encoding, newline=newline)
    assert read_events(path).to_bytes() == plain.to_bytes()


SAME = {
    "units row": "t,eta,s,w_dot\ns,mm,-,m/s²\n" + text({"t": T, "eta": MILLIMETRES} | REST, header=False),
    "units in names": text({"Time (ms)": T * 1000, "Elevation [cm]": (100 * ETA).round(1)} | REST),
    "units after spaces": text({"time [s]": T, "heave (mm)": MILLIMETRES} | REST, " "),
    "unit as a suffix": text({"time_s": T, "eta_mm": MILLIMETRES} | REST),
    "thousands": text({"t": T, "eta(mm)": [f"{v:,}" for v in MILLIMETRES]} | REST, "\t"),
    "header in a comment": "# time in s\n# t eta s w_dot\n" + BODY.replace(",", " "),
    "Tecplot": 'TITLE="x"\nVARIABLES = "t" "eta" "s" "w_dot"\nZONE T="a"\n' + BODY.replace(",", " "),
    "Fortran": text(separator=" ", cell=lambda value: f"{value:.5E}".replace("E", "D")),
    "eta_x": text({"t": T, "eta": ETA, "eta_x": -S, "w_dot": W_DOT}),
    "other columns": text({"": range(len(T)), "note": ['"calm, 3, 4"'] * len(T)} | dict(reversed(TABLE.items()))),
    "an empty first column": text({"": [""] * len(T)} | TABLE, "\t"),
    "row names of R": "t eta s w_dot\n" + text({"": range(1, len(T) + 1)} | TABLE, " ", header=False),
    "trailing separators": "t,eta,s,w_dot\n" + BODY.replace("\n", ",\n"),
    "unnamed flags": "t,eta,s,w_dot\n" + BODY.replace("\n", ",I\n", 400),
    "blank and comment lines": text().replace("\n20.0,", "\n\n,,,\n# gain, 2\n20.0,"),
    "header again": text().replace("\n20.0,", "\nt,eta,s,w_dot\n20.0,"),
    "cut last line": text() + "150.25,0.1",
    "epoch": text(TABLE | {"t": T + 1727103264.4}),
    "epoch in ms": text(TABLE | {"t": (1000 * T).astype(int) + 1727103264400}),
    "spreadsheet days": text(TABLE | {"t": 45000 + T / 86400}),
    "ISO": timed(lambda date: date.isoformat() + "Z"),
    "ISO with a zone": timed(lambda date: date.isoformat(" ") + "+02:00"),
    "ISO between spaces": timed(str).replace(",", " "),
    "date and time apart": timed(lambda date: f"{date:%d.%m.%Y,%H:%M:%S.%f}").replace("t,", "date,time,", 1),
    "day first": timed(lambda date: f"{date:%d/%m/%Y %H:%M:%S.%f}"),
    "month first": timed(lambda date: f"{date:%m/%d/%y %I:%M:%S.%f %p}"),
    "named month": timed(lambda date: f"{date:%d Feb %Y %H:%M:%S.%f}"),
    "named month between tabs": text(
        {"t": [f"{date:%d Feb %Y %H:%M:%S.%f}" for date in DATES], "eta": ETA} | REST, "\t"
    ),
    "time of day": timed(lambda date: f"{date:%H:%M:%S.%f}"),
}


@pytest.mark.parametrize("form", SAME)
def test_other_forms_of_the_table_are_the_same_dataset(path, plain, form):
    path.write_text(SAME[form], "utf-8")
    assert read_events(path).to_bytes() == plain.to_bytes()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (BODY, {"eta_column": "2", "slope_column": "3", "w_dot_column": "4"}),
        (text({"eta": MILLIMETRES} | REST), {"sample_rate": 4, "unit": "mm"}),
        (text({"t": T, "eta": MILLIMETRES, "s": S, "w_dot": 1000 * W_DOT}), {"unit": "mm"}),
        (text({"n": T, "A": ETA, "B": S, "C": W_DOT}), {"eta_column": "a", "slope_column": "B", "w_dot_column": 4}),
        (text({"t": T, "WG1": -ETA, "WG2": ETA} | REST), {"station": 2}),
        (
            text({"station": np.tile([7, 9], len(T))} | {name: v.repeat(2) for name, v in TABLE.items()}),
            {"station": 2},
        ),
        (text(TABLE | {"t": 1000 * T}), {"sample_rate": 4}),
    ],
    ids=["no header", "no time", "all in mm", "own names", "a probe a column", "a probe a row", "ticks"],
)
def test_options_settle_what_the_file_does_not_say(path, plain, content, options):
    path.write_text(content)
    assert read_events(path, **options).to_bytes() == plain.to_bytes()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (text({"t": T, "eta": ETA}, " ", header=False), {}),
        ("601 0.25\n" + text({"t": T, "eta": ETA}, " ", header=False), {}),
        ("Wave record\n" + text({"t": T, "eta": ETA}, "\t", header=False), {}),
        (text({"eta": ETA}, header=False), {"sample_rate": 4}),
        (text({"eta": ETA}, header=False).replace(".", ","), {"sample_rate": 4}),
        (text({"n": range(len(T)), "eta": ETA}, header=False), {"sample_rate": 4}),
        (text({"Heave (mm)": MILLIMETRES}), {"sample_rate": 4}),
        (text({"Heave (mm)": [f'"{v:,}"' for v in MILLIMETRES]}), {"sample_rate": 4}),
    ],
    ids=range(8),
)
def test_the_elevation_alone_needs_no_names(path, content, options):
    path.write_text(text({"t": T, "eta": ETA}))
    expected = read_events(path)
    path.write_text(content)
    assert read_events(path, **options).to_bytes() == expected.to_bytes()


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (BODY, {}, "4 columns and no header. Set `eta_column`"),
        (text({"time": T, "p1": ETA, "p2": ETA}), {}, "`time`, `p1`, `p2`. Set `eta_column`"),
        (text({"t": T, "heave": ETA, "elevation": ETA}), {}, "`heave`, `elevation`. Set `eta_column`"),
        (text({"eta": ETA}), {}, "Set `time_column`, or `sample_rate`"),
        (text({"n": range(len(T)), "eta": ETA}, header=False), {}, "Set `time_column`, or `sample_rate`"),
        (text(), {"eta_column": "zeta"}, "'zeta', which is not one column"),
        (text(), {"eta_column": "9"}, "Its columns are `t`, `eta`, `s`, `w_dot`"),
        (text(), {"eta_column": "s", "slope_column": "3"}, "the same column"),
        (text(), {"station": 2}, "1 station"),
        (text(), {"unit": "yd"}, "m, cm, mm or ft"),
        (text(), {"skip_seconds": -1}, "`skip_seconds` is -1"),
        (text({"t": T, "eta": MILLIMETRES}), {}, "Set `unit`"),
        (text({"t": T, "eta (V)": ETA}), {}, "not a length"),
        (text({"t": T, "eta": T}), {}, "only ever rises"),
        (text({"t": ["noon"] * len(T), "eta": ETA}), {}, "Cannot read the times"),
        (text({"t": T, "eta": [f"({-v})" if v < -1 else v for v in ETA]}), {}, "not plain numbers, such as"),
        ("t,eta\n", {}, "no columns of numbers"),
        ("", {}, "empty"),
        (text({"t": 10 * T, "eta": np.sin(T / 2)}), {}, "slower than 40 s"),
    ],
    ids=range(19),
)
def test_what_is_ambiguous_is_refused_with_the_option_to_set(path, content, options, words):
    path.write_text(content)
    with pytest.raises(InputError, match=re.escape(words)):
        read_events(path, **options)


@pytest.mark.parametrize(
    "line", ["75.0,,0,0", "75.0,NaN,0,0", "75.0,-999,0,0", "75.0,ERR,0,0", "75.0,0.4", "75.0,1,5,0,0"]
)
def test_a_bad_line_is_a_missing_sample(path, line):
    lines = text().splitlines()
    lines[301] = line
    path.write_text("\n".join(lines))
    assert_is_the_record(path, np.r_[ETA[:300], np.nan, ETA[301:]])
    assert read_records(path).warnings


def test_a_column_that_ends_in_a_long_outage_is_still_read(path):
    path.write_text(text(TABLE | {"eta": [*ETA[:280], *[""] * 321]}))
    assert [len(part.eta) for part in read_records(path).stretches] == [280]


def test_runs_come_from_a_column_and_from_files(path, tmp_path):
    eta = np.r_[ETA, series(150, 1)[0].round(3)]
    path.write_text(text({"run": ["b"] * len(T) + ["a"] * len(T), "t": np.tile(T, 2), "eta": eta}))
    for name, part in zip("ba", np.split(eta, 2), strict=True):
        (tmp_path / name).write_text(text({"t": T, "eta": part}))
    events = read_events(path)
    assert set(events.run) == {1, 2}
    assert events.to_bytes() == read_events([tmp_path / "b", tmp_path / "a"]).to_bytes()
    (tmp_path / "a").write_text(text())
    with pytest.raises(InputError, match="b and a do not hold the same"):
        read_events([tmp_path / "b", tmp_path / "a"])


def test_each_choice_is_recorded(path):
    path.write_text(text({"millis": 7 + 250 * np.arange(len(T)), "Epoch Time(s)": T, "outz(mm)": MILLIMETRES}, ";"))
    events = read_events(path, unit="cm", depth=500)
    expected = {"separator": "semicolons", "time_column": "Epoch Time(s)", "eta_column": "outz(mm)", "unit": "cm"}
    assert events.choices.items() >= expected.items()
    assert mentions(events, "The file says that the elevation is in mm")


def test_a_damaged_first_row_is_not_passed_over_in_silence(path):
    path.write_text(text().replace("\n0.0,", "\nabout 0.0,", 1))
    assert "'about 0.0," in " ".join(read_events(path).warnings)


def test_blocks_join_without_a_seam(path, plain, monkeypatch):
    monkeypatch.setattr(text_reader, "BLOCK", 1000)
    path.write_text("# a long preamble\n" * 200 + SAME["month first"])
    assert read_events(path).to_bytes() == plain.to_bytes()
