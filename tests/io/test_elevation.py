"""The wave is read from a probe's column, and never from a body's beside it."""

import re

import numpy as np
import pytest

from tests.io.samples import (
    ETA,
    W_DOT,
    T,
    assert_is_the_record,
    read_runs,
    text,
    write_hdf5,
    write_numpy,
    write_variables,
)
from tests.records.seas import mentions
from upcross.errors import InputError
from upcross.io import read_records

BODY = (0.3 * ETA[::-1]).round(3)


def save(path, names, wave):
    """The column named `wave` holds the record, and every other a body's motion."""
    path.write_text(text({"time": T} | {name: ETA if name == wave else BODY for name in names.split(",")}))


@pytest.mark.parametrize("body", ["Heave", "Z [m]"])
@pytest.mark.parametrize(
    "probe",
    ["WaveElev", "Wave1Elev", "Watlev", "swlz [m]", "Sea Elevation (m)", "WP1", "WAVE.180", "eta_2", "zeta", "gauge"],
)
def test_a_probe_is_taken_before_a_body(path, body, probe):
    save(path, f"Surge,{body},{probe},Wave force", probe)
    notes = assert_is_the_record(path)
    assert not notes.warnings
    assert body in notes.choices["body_motion"]


def test_a_probe_is_taken_before_a_body_in_another_group(path):
    write_hdf5(path, {"time": T, "body/z": BODY, "probes/WG1": ETA}, "")
    assert_is_the_record(path)


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ("Heave,WP1,WP2", {}),
        ("Heave,wave", {}),
        ("Heave,wave", {"station": 1}),
        ("z,Level upstream", {}),
        ("Wave1Elev,wave_behind", {}),
        ("Surge [m],Heave [m],Sonde [m]", {}),
        ("ch0,WaveA,WaveB", {"station": 2}),
    ],
)
def test_where_the_probe_is_not_plain_the_caller_is_asked(path, names, options):
    save(path, names, None)
    with pytest.raises(InputError, match="Set `eta_column`"):
        read_runs(path, **options)


@pytest.mark.parametrize(
    ("names", "station", "wave"),
    [
        ("Surge,Heave,WaveA,WaveB", 2, "WaveB"),
        ("ch0,WP1,WP2", 2, "WP2"),
        ("WP1,WP2,inc", 3, "inc"),
        ("heave,elevation", 1, "elevation"),
    ],
)
def test_station_counts_the_probes(path, names, station, wave):
    save(path, names, wave)
    assert_is_the_record(path, station=station)


@pytest.mark.parametrize(("names", "wave"), [("x,y,z", "z"), ("heave,north,west", "heave"), ("outx,outz", "outz")])
def test_a_buoys_heave_is_the_wave(path, names, wave):
    save(path, names, wave)
    assert not assert_is_the_record(path).warnings


@pytest.mark.parametrize(
    ("names", "wave", "words"),
    [
        ("ch1,Heave,Pitch", "Heave", "If a wave probe is among `ch1`, `Pitch`, set `eta_column`"),
        ("eta,WP2", "eta", "Passed over `WP2`"),
        ("AirGap", "AirGap", "change its sign"),
    ],
)
def test_a_doubtful_choice_is_warned_of(path, names, wave, words):
    save(path, names, wave)
    assert mentions(assert_is_the_record(path), words)


def test_a_long_name_tells_the_probe_from_the_body(path):
    variables = {"z": ("n", BODY, {"long_name": "heave"}), "h": ("n", ETA, {"long_name": "Sea surface elevation"})}
    write_variables(path, variables | {"t": ("n", T, {})})
    assert not assert_is_the_record(path).warnings


def test_a_standard_name_may_say_that_heave_is_down(path):
    write_variables(path, {"t": ("n", T, {}), "heave": ("n", -ETA, {"standard_name": "platform_heave_down"})})
    assert_is_the_record(path)


@pytest.mark.parametrize(("positive", "sign"), [("down", -1), ("DOWN", -1), ("up", 1)])
def test_a_variable_that_is_positive_down_is_turned_over(path, positive, sign):
    variables = {"z": ("n", sign * ETA, {"positive": positive}), "w_dot": ("n", sign * W_DOT, {"positive": positive})}
    write_variables(path, variables | {"t": ("n", T, {})})
    (run,), notes = read_runs(path)
    np.testing.assert_allclose(run.series, [ETA, W_DOT], atol=1e-6)
    assert ("sign" in notes.choices) == (sign < 0)


@pytest.mark.parametrize("name", ["heave (m, positive down)", "z [m +ve downwards]", "heave (m; down positive)"])
def test_a_column_that_is_positive_down_is_turned_over(path, name):
    path.write_text(text({"t": T, name: -ETA}, "\t"))
    assert_is_the_record(path)


def test_a_remark_that_something_is_positive_down_is_warned_of(path):
    path.write_text("# axes: x forward, z positive down\n" + text({"t": T, "z": ETA}))
    assert mentions(assert_is_the_record(path), "though the file says '# axes: x forward, z positive down'")


def test_a_gauge_that_starts_still_is_the_only_other_column(path):
    eta = np.r_[np.zeros(2000), ETA]
    path.write_text(text({"Time": 0.25 * np.arange(len(eta)), "gauge": eta}))
    assert_is_the_record(path, eta)


@pytest.mark.parametrize("order", ["C", "F"], ids=["one after the other", "in turn"])
def test_the_points_of_a_swash_table_are_its_stations(path, order):
    ones = np.ones(len(T))
    columns = {"% Tsec": [T] * 3, "Xp": np.outer([9, 9, 5], ones), "Yp": np.outer([0, 1, 0], ones)}
    columns["Watlev"] = [BODY, ETA, BODY]
    path.write_text(text({name: np.ravel(values, order) for name, values in columns.items()}, " "))
    assert not assert_is_the_record(path, station=2).warnings
    with pytest.raises(InputError, match=re.escape("3 stations. Set `station`")):
        read_runs(path)


def test_a_station_that_is_not_named_as_a_probe_is_warned_of(path):
    save(path, "Watlev,Botlev", "Botlev")
    assert mentions(assert_is_the_record(path, station=2), "Took `Botlev` for station 2")


def test_many_stations_in_turn_are_not_taken_for_a_wave(path):
    stations = np.tile(np.arange(20), 50)
    write_numpy(path, np.savez, gauge=stations, t=T[:50].repeat(20), z=ETA[:50].repeat(20) * (stations == 6))
    assert_is_the_record(path, ETA[:50], station=7)
    with pytest.raises(InputError, match=re.escape("20 stations. Set `station`")):
        read_runs(path)


def test_the_columns_that_were_not_used_are_named(path):
    columns = {"time": T, "eta": ETA, "eta_qc": np.ones(len(T), int)}
    path.write_text(text(columns))
    assert "unused_columns" not in read_records(path).choices
    path.write_text(text(columns | {"tilt": BODY, "Fz [N]": W_DOT}))
    assert read_records(path).choices["unused_columns"] == "tilt, Fz [N]"
