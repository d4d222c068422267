"""A unit that a file states is applied, or else warned of, wherever it stands."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.io.samples import ETA, T, assert_is_the_record, read_runs, text
from tests.records.seas import mentions
from upcross.errors import InputError

CENTIMETRES = (100 * ETA).round(1)


def save(path, header, separator=",", eta=CENTIMETRES, others=0):
    columns = {"t": T, "eta": eta} | dict.fromkeys(range(others), ETA[::-1])
    path.write_text(header + "\n" + text(columns, separator, header=False), "utf-8")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=100)
@given(
    title=st.sampled_from(["", "# basin run\n", "Run 7\n", "% Probe 1\n%\n", "Time series\n\n"]),
    mark=st.sampled_from(["", "#", "# ", "%  ", "! ", "// ", "; ", "* ", "## ", "$ ", "' ", "-- "]),
    header=st.sampled_from(
        [
            [["time[s]", "eta[cm]"]],
            [["time (s)", "Level (cm)"]],
            [["Tsec", "Watlev"], ["[s]", "[cm]"]],
            [["Tsec", "Watlev"], [], ["(s)", "(cm)"]],
            [["time", "Level"], ["s", "cm"], ["Smp", "Smp"]],
            [["time", "Level"], ["Smp", "Smp"], ["sec", "cm"]],
            [["s", "cm"], ["time", "Level"]],
            [["time", "ch1"], ["t(s)", "level(cm)"]],
            [["a", "b"], ["[s]", "[cm]"]],
            [["[s]", "[cm]"]],
        ]
    ),
    below=st.sampled_from(["", "\n#", "\n# zeroed before the run" * 6]),
    separator=st.sampled_from([",", ";", "\t", " "]),
)
def test_a_header_keeps_its_unit_among_titles_and_comments(path, title, mark, header, below, separator):
    save(path, title + "\n".join(mark + separator.join(row) for row in header) + below, separator)
    assert assert_is_the_record(path).choices["unit"] == "cm (from the file)"


@pytest.mark.parametrize(
    "legend",
    [
        "# 1: t [s]\n# 2: WG1 [cm]\n# 3: force [N]",
        "% Run 4\n% Column 1 = time (s)\n% Column 2 = Sea Elevation (cm)\n% Column 3 = Heave (m)\n%",
        "col 0 - time\ncol 1 - eta in cm\ncol 2 - load",
    ],
)
def test_a_header_may_give_each_column_a_line(path, legend):
    save(path, legend, " ", others=1)
    assert assert_is_the_record(path).choices["unit"] == "cm (from the file)"


@pytest.mark.parametrize("unit", ["m x 100", "m *1e2", "m / 100"])
def test_a_unit_with_a_factor_is_asked_about(path, unit):
    save(path, f"t,eta [{unit}]")
    with pytest.raises(InputError, match="set `unit`"):
        read_runs(path)


LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nTime\t10:45:47.03\n***End_of_Header***\t\n\t\nChannels\t2\t\t\n"
    "Samples\t601\t601\t\nTime\t10:45:47.03\t10:45:47.03\t\nY_Unit_Label\tcm\tVolts\t\nX_Dimension\tTime\tTime\t\n"
    "X0\t0.0E+0\t0.0E+0\t\nDelta_X\t0.25\t0.25\t\n***End_of_Header***\t\t\t\nX_Value\tLevel\tLoad\tComment"
)


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ('"TOA5","site"\n"TIMESTAMP","Level","Batt"\n"TS","cm","Volts"\n"","Smp","Min"', ","),
        ("time,Level,Load\nwhen,cm,tonnes", ","),
        ("time,Level,Load\n,surface (cm),force", ","),
        (",surface (cm),force\ntime,Level,Load", ","),
        (",Level,Load\nt(s),surface(cm),force(kN)", ","),
        ("time,Level,Load\nUnits,cm,kN", ","),
        ("% Time  Level  Botlev\n%       [cm]   [m]", " "),
        (LABVIEW, "\t"),
    ],
    ids=range(8),
)
def test_a_unit_is_found_among_a_loggers_other_rows(path, header, separator):
    save(path, header, separator, others=1)
    assert not mentions(assert_is_the_record(path, eta_column="Level"), "`unit`")


@pytest.mark.parametrize("name", ["Level_cm_Avg", "eta [cm] raw", "ElevCm"])
def test_a_unit_inside_a_name_is_applied(path, name):
    save(path, f"t,{name}")
    assert_is_the_record(path)


@pytest.mark.parametrize(
    "header",
    [
        "# elevation in cm\nt,eta",
        "# All values in cm\nt,eta",
        "Level is given in centimetres\nt,Level",
        "# 2nd is eta [cm]",
    ],
)
def test_a_unit_in_a_remark_is_applied_with_a_warning(path, header):
    save(path, header)
    assert mentions(assert_is_the_record(path), "Set `unit` if it is not")


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ("# depth [cm]\nt eta", " "),
        ("# depth 50 cm\nt,eta", ","),
        ("Diameter,mm\nt,eta", ","),
        ("# probe elevation (cm): 30\nt,eta", ","),
        ("# elevation in mm, converted to m\nt,eta", ","),
        ("time[s],WG[cm],a name too many", ","),
        ("# depth[m] diameter[cm]", " "),
        ("t,WG 50 cm off", ","),
    ],
)
def test_a_length_that_cannot_be_tied_to_the_column_is_warned_of_and_not_applied(path, header, separator):
    save(path, header, separator, eta=ETA)
    assert mentions(assert_is_the_record(path), "Set `unit` to say which")
    assert not mentions(assert_is_the_record(path, unit="m"), "`unit`")


def test_dates_and_speeds_are_no_lengths(path):
    save(path, "# yyyy-mm-dd hh:mm:ss, dd/mm/yy, current in cm/s, comment\nt,eta", eta=ETA)
    assert not assert_is_the_record(path).warnings


def test_a_name_that_belies_the_row_of_units_is_warned_of(path):
    save(path, "t,eta_cm\ns,m", eta=ETA)
    assert mentions(assert_is_the_record(path), "its name says cm")


def test_a_loggers_volts_are_not_taken_for_metres(path):
    save(path, "TIMESTAMP,Level\nTS,mV\n,Smp")
    with pytest.raises(InputError, match="'mv', which is not a length"):
        read_runs(path)


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(("after_names", "after_rows"), [("", "_"), ("_", "_"), ("_spare", "_"), ("", "__")])
def test_a_name_of_two_words_shifts_no_other(path, separator, after_names, after_rows):
    rows = [f"{t}_7_{eta}_{eta / 2}{after_rows}" for t, eta in zip(T, ETA, strict=True)]
    lines = [f"time_Probe depth_eta_heave{after_names}", *rows]
    path.write_text("\n".join(lines).replace("_", separator))
    assert_is_the_record(path)


def test_a_name_of_two_words_does_not_make_up_for_a_missing_one(path):
    save(path, "time,Probe depth,eta", others=2)
    with pytest.raises(InputError, match="no header"):
        read_runs(path)


def test_header_row_names_the_line(path):
    save(path, "t,eta,a\nZeit,Pegel (cm),Hub", others=1)
    assert assert_is_the_record(path, header_row=2, eta_column="Pegel").choices["eta_column"] == "Pegel (cm)"


@pytest.mark.parametrize("header", ["t,eta (cm),S (psu)", "t,eta (cm),s\n,,salinity", "t,eta (cm),zeta (1/s)"])
def test_a_column_that_is_said_to_be_of_another_quantity_is_passed_over(path, header):
    save(path, header, others=1)
    notes = assert_is_the_record(path)
    assert mentions(notes, "Passed over")
    assert "slope_column" not in notes.choices
