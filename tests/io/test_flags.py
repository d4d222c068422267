"""Samples that their publisher has flagged are missing, and counted."""

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from tests.io.samples import ETA, T, assert_is_the_record, read_runs, text, write_numpy, write_variables
from tests.records.seas import mentions
from upcross.errors import InputError
from upcross.io.flags import verdict_of

BAD = (T >= 60) & (T < 70)
MASKED = np.where(BAD, np.nan, ETA)
SINCE = {"units": "seconds since 2024-01-01"}
IODE = {"flag_values": np.int8([1, 2, 3, 4, 9]), "flag_meanings": "good not_evaluated questionable bad missing"}


def codes(bad, *good, dtype="i1"):
    """`bad` at the flagged samples, and each of `good` in turn elsewhere."""
    return np.where(BAD, bad, np.resize(good, len(T))).astype(dtype)


def save(path, flags, links="check", format="NETCDF4"):
    eta = ("time", ETA, {"ancillary_variables": links} if links else {})
    write_variables(path, {"time": ("time", T, SINCE), "eta": eta} | flags, format)


def assert_is_masked(path, **options):
    notes = assert_is_the_record(path, MASKED, **options)
    assert mentions(notes, "Took 40 samples as missing")
    return notes


FLAGS = {
    "values": (codes(3, 1, 2), IODE),
    "values as text": (codes(4, 1, 2), IODE | {"flag_values": "1b, 2b, 3b, 4b, 9b"}),
    "values of its own": (
        codes(1, 0, 4),
        {"flag_values": np.int8([0, 1, 4]), "flag_meanings": "no_qc sensor_fault ok"},
    ),
    "a value out of range": (codes(9, 1), IODE | {"valid_range": np.int8([1, 4])}),
    "a value that is not declared": (codes(7, 1), IODE | {"standard_name": "quality_flag"}),
    "no meanings": (codes(4, 1, 2), {"standard_name": "aggregate_quality_flag"}),
    "masks": (
        codes(-127, 0, 1),
        {"flag_masks": np.int8([1, -128]), "flag_meanings": "errors_fixed spike", "_FillValue": np.int8(0)},
    ),
    "masks without meanings": (codes(6, 0), {"flag_masks": np.int8([1, 2, 4]), "long_name": "QC of the surface"}),
    "masks and values": (
        codes(13, 4, 8, 9),
        {"flag_masks": np.int8([12] * 3), "flag_values": np.int8([4, 8, 12]), "flag_meanings": "good unchecked bad"},
    ),
}


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("kind", FLAGS)
def test_a_flag_that_the_variable_lists_is_applied(path, format, kind):
    save(path, {"check": ("time", *FLAGS[kind]), "spread": ("time", codes(0, 1), {})}, "spread check", format)
    assert_is_masked(path)


def test_a_buoys_secondary_flag_is_applied_and_those_of_its_spectra_are_not(path):
    secondary = {"flag_values": np.int8([0, 1, 2]), "flag_meanings": "unspecified hf_errors_fixed gps_gap_present"}
    variables = {
        "waveTime": ("wave", 1800.0 * np.arange(9), SINCE),
        "waveFlagPrimary": ("wave", np.full(9, 4, "i1"), IODE),
        "xyzSampleRate": ("", 4.0, {}),
        "xyzFlagPrimary": ("count", codes(2, 2), IODE | {"ancillary_variables": "second"}),
        "second": ("count", codes(2, 0, 1), secondary),
        "xyzZDisplacement": ("count", ETA, {"ancillary_variables": "xyzFlagPrimary"}),
    }
    write_variables(path, variables)
    assert assert_is_masked(path).warnings == ("Took 40 samples as missing, which `second` flags as gps_gap_present.",)


def test_a_flag_of_another_variable_is_not_applied(path):
    others = {"temp": ("time", T, {"ancillary_variables": "qc"}), "qc": ("time", codes(4, 1), IODE)}
    save(path, others | {"eta_2_qc": ("time", codes(4, 1), IODE), "qc_eta": ("time", codes(1, 1), IODE)}, "")
    assert not assert_is_the_record(path).warnings


def test_the_flags_are_those_of_the_station(path):
    variables = {
        "time": ("time", T, SINCE),
        "eta": ("station time", [ETA, ETA, ETA], {"ancillary_variables": "check whole"}),
        "check": ("time station", np.c_[codes(1, 1), codes(4, 1), codes(1, 1)], IODE),
        "whole": ("station", np.int8([1, 1, 4]), IODE),
    }
    write_variables(path, variables)
    assert_is_the_record(path, station=1)
    assert_is_masked(path, station=2)
    with pytest.raises(InputError, match="Every sample is flagged"):
        read_runs(path, station=3)


def test_the_flags_are_those_of_the_station_among_the_rows(path):
    rows = {"t": np.r_[T, T], "eta": np.r_[ETA, ETA], "qc": np.r_[codes(1, 4, 1), codes(4, 1)]}
    path.write_text(text(rows | {"station": np.repeat([1, 2], len(T))}))
    assert_is_masked(path, station=2)
    counts = {"size": ("station", [len(T)] * 2, {"sample_dimension": "obs"})}
    write_variables(path, {name: ("obs", values, {}) for name, values in rows.items()} | counts)
    assert_is_masked(path, station=2)


STARTS = 10.0 * np.arange(16)
COARSE_CLOCKS = {
    "starts": {"slow": ("slow", STARTS, SINCE)},
    "middles": {"slow": ("slow", STARTS + 5, SINCE)},
    "ends": {"slow": ("slow", STARTS + 10, SINCE)},
    "another origin": {"slow": ("slow", 60 + STARTS / 60, {"units": "minutes since 2023-12-31 23:00"})},
    "bounds": {
        "slow": ("slow", STARTS + 3, SINCE | {"bounds": "edges"}),
        "edges": ("slow two", np.c_[STARTS, STARTS + 10], {}),
    },
}


@pytest.mark.parametrize("clock", COARSE_CLOCKS)
def test_a_flag_on_a_coarser_time_axis_holds_for_its_interval(path, clock):
    save(path, COARSE_CLOCKS[clock] | {"check": ("slow", np.where(STARTS == 60, 4, 1).astype("i1"), IODE)})
    assert len(assert_is_masked(path).warnings) == 1


def test_a_flag_for_each_block_of_samples_needs_no_time(path):
    write_numpy(path, np.savez, t=T[:600], eta=ETA[:600], eta_qc=np.arange(15) == 6)
    assert_is_the_record(path, MASKED[:600])


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        (("slow", np.int8([1, 4, 1, 1, 1, 1, 1]), IODE), "cannot be matched to the samples"),
        (
            ("time", codes(0, 0, 1), {"flag_masks": np.int8(1), "flag_meanings": "low_battery", "long_name": "Status"}),
            "many",
        ),
        (("time", np.arange(len(T)) % 100, {"long_name": "signal quality"}), "Kept the samples"),
        (("time", ETA, {"long_name": "signal quality"}), "measures and not flags"),
    ],
)
def test_a_flag_that_cannot_be_applied_is_warned_of(path, flag, words):
    save(path, {"check": flag})
    assert mentions(assert_is_the_record(path), words)


@pytest.mark.parametrize(
    ("name", "bad", "good"),
    [
        ("WP1_qc_agg", 3, [1, 2]),
        ("QC flag", 1, [0]),
        ("quality", 0, [1]),
        ("Status", "Suspect", ["Good", "OK"]),
        ("flag", "X", [""]),
    ],
)
def test_a_column_of_flags_is_known_by_its_name(path, name, bad, good):
    columns = {"t": T, "WP1": ETA, "WP10_qc": codes(1, 4, 1), "batt_flag": codes(1, 4, 1)}
    columns[name] = codes(bad, *good, dtype=type(bad))
    path.write_text(text(columns))
    assert_is_masked(path)
    parquet.write_table(pa.table(columns), path)
    assert_is_masked(path)


def test_a_spotters_unnamed_flag_is_applied_however_rare(path):
    flags = np.where(np.arange(len(T)) == 3, "V", "")
    path.write_text("t,outz(mm)\n" + text({"t": T, "z": (1000 * ETA).round(), "": flags}, header=False))
    assert_is_the_record(path, np.where(flags == "V", np.nan, ETA))


def test_flags_on_the_highest_waves_are_warned_of(path):
    path.write_text(text({"t": T, "eta": ETA, "qc": np.where(ETA.max() > ETA, 1, 3)}))
    assert mentions(read_runs(path)[1], "the loads are too low")


def test_an_elevation_may_be_named_as_checked(path):
    path.write_text(text({"t": T, "level_qc": ETA}))
    assert_is_the_record(path)


MEANINGS = {
    "usable": "PASS quality_good probably_good_data not_evaluated no_qc_performed unspecified UNKNOWN value_changed "
    "no_error hf_transmission_errors_fixed spike_test_passed no_spike",
    "faulty": "FAIL suspect_or_of_high_interest bad_data_that_are_potentially_correctable probably_bad_value not_good "
    "no_data missing_value interpolated_value sensor_nonfunctional outside_valid_range errors_not_fixed not_valid",
    "unknown": "low_battery calibration_mode value_less_than_valid_min sensor_no_2 V 7",
}


@pytest.mark.parametrize("verdict", MEANINGS)
def test_the_words_of_the_usual_schemes_are_understood(verdict):
    assert [meaning for meaning in MEANINGS[verdict].split() if verdict_of(meaning) != verdict] == []
