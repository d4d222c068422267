"""netCDF and HDF5 as the CF conventions and real writers lay them out."""

import h5py
import netCDF4
import numpy as np
import pytest

from tests.io.samples import DATES, ETA, T, assert_is_the_record, read_runs, write_variables
from upcross.errors import InputError, TooLargeError
from upcross.io import Limits, read_records

SINCE = {"units": "seconds since 2024-01-01"}
OTHER = ETA[::-1] / 2
both_formats = pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])


def characters(texts):
    return np.array(texts, "S32").view("S1").reshape(len(texts), -1)


CLOCKS = {
    "another instrument's": {"time": ("time", T, SINCE), "time_baro": ("baro", T[::9], SINCE)},
    "one of the same length": {"a": ("baro", 2 * T, SINCE), "b": ("time", T, SINCE)},
    "a second on the same dimension": {"gps_time": ("time", 2 * T, SINCE), "time": ("time", T, SINCE)},
    "bounds": {
        "when": ("time", T, SINCE | {"bounds": "edges"}),
        "edges": ("time two", np.c_[T, T + 0.25], SINCE),
    },
    "bounds that are not declared": {"utc": ("time", T, SINCE), "time_bnds": ("time two", np.c_[T, T + 0.25], {})},
    "minutes from": {"when": ("time", T / 60, {"units": "minutes from 2024-01-01"})},
    "hours after": {"when": ("time", T / 3600, {"Units": "Hours after 2024-01-01"})},
    "an axis": {"when": ("time", T, {"axis": "T"})},
    "characters": {"time": ("time length", characters([date.isoformat() for date in DATES]), {})},
    "a rate": {"waveTime": ("wave", 1800 * T[:20], SINCE), "xyzSampleRate": ("", 4.0, {"units": "hertz"})},
}


@both_formats
@pytest.mark.parametrize("clocks", CLOCKS)
def test_the_time_is_that_of_the_elevations_own_dimension(path, format, clocks):
    write_variables(path, CLOCKS[clocks] | {"z": ("time", ETA, {"units": "m"})}, format)
    assert not assert_is_the_record(path).warnings


@both_formats
def test_a_coordinate_in_seconds_is_the_time_and_one_in_metres_is_no_elevation(path, format):
    variables = {"n": ("n", T, {"units": "s"}), "z": ("z", -T[:9], {"units": "m"}), "h": ("n", ETA, {})}
    write_variables(path, variables, format)
    assert_is_the_record(path)


def test_a_coordinate_that_only_counts_is_not_taken_before_a_time(path):
    write_variables(path, {"time": ("time", 4 * T, {}), "utc": ("time", T, SINCE), "eta": ("time", ETA, {})})
    with pytest.raises(InputError, match="Set `time_column`"):
        read_runs(path)


@both_formats
def test_as_many_stations_as_samples_are_told_apart_by_their_dimensions(path, format):
    square = np.outer(np.arange(40) == 2, ETA[:40])
    write_variables(path, {"time": ("time", T[:40], SINCE), "eta": ("station time", square, {})}, format)
    assert_is_the_record(path, ETA[:40], station=3)


def stacked(layout):
    """Two stations along one dimension. The second holds the record."""
    t = np.r_[T[:400], T]
    eta = np.r_[OTHER[:400], ETA]
    station = np.repeat(np.int32([0, 1]), [400, len(T)])
    order = np.arange(len(t)) if layout == "counts" else np.argsort(t, kind="stable")
    marks = {
        "counts": {"row_size": ("station", np.int32([400, len(T), 0]), {"sample_dimension": "obs"})},
        "indices": {"which": ("obs", station[order], {"instance_dimension": "station"})},
        "indices named station": {"station": ("obs", station[order], {"instance_dimension": "place"})},
        "names": {
            "buoy": ("obs length", characters(np.array(["b", "a"])[station[order]]), {"cf_role": "timeseries_id"})
        },
    }
    return marks[layout] | {"time": ("obs", t[order], SINCE), "eta": ("obs", eta[order], {})}


@both_formats
@pytest.mark.parametrize("layout", ["counts", "indices", "indices named station", "names"])
def test_stations_along_one_dimension_are_never_pooled(path, format, layout):
    write_variables(path, stacked(layout), format)
    assert_is_the_record(path, station=2)
    assert_is_the_record(path, OTHER[:400], station=1)
    with pytest.raises(InputError, match=r"2 stations.*Set `station`"):
        read_runs(path)


def test_counts_that_do_not_fit_the_samples_are_refused(path):
    write_variables(path, stacked("counts") | {"row_size": ("station", [700, 700], {"sample_dimension": "obs"})})
    with pytest.raises(InputError, match="in `row_size`, do not fit the 1,001"):
        read_runs(path, station=1)


@both_formats
@pytest.mark.parametrize(
    "limits",
    [
        {"valid_range": np.uint16([0, 60_000]).view("i2")},
        {"valid_min": np.int16(0), "valid_max": np.int32(60_000)},
        {"missing_value": np.int16(-2)},
    ],
)
def test_the_limits_of_unsigned_values_are_unsigned(path, format, limits):
    packed = np.round(1000 * ETA + 32_769 - 1000 * ETA[5]).astype("u2")  # one is the default fill of a signed short
    packed[300] = 65_534
    packing = {"_Unsigned": "true", "scale_factor": 0.001, "add_offset": ETA[5] - 32.769}
    write_variables(path, {"time": ("time", T, SINCE), "eta": ("time", packed.view("i2"), packing | limits)}, format)
    assert_is_the_record(path, np.r_[ETA[:300], np.nan, ETA[301:]])


@both_formats
@pytest.mark.parametrize("behind", ["time", "eta"])
def test_records_that_were_never_written_are_missing(path, format, behind):
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.createDimension("time", None)
        for name, values in {"time": T, "eta": ETA}.items():
            file.createVariable(name, "f8", ("time",))[:] = values[:-5] if name == behind else values
    assert_is_the_record(path, ETA[:-5] if behind == "time" else np.r_[ETA[:-5], [np.nan] * 5])


@pytest.mark.parametrize("size", [512, 4096, 2**16])
def test_hdf5_may_follow_a_user_block(path, size):
    with h5py.File(path, "w", userblock_size=size) as file:
        file.update(t=T, eta=ETA)
    with path.open("r+b") as file:
        file.write(b"<logger>basin 2</logger>\n".ljust(size))
    assert assert_is_the_record(path).choices["format"] == "HDF5"


@pytest.mark.parametrize("dtype", [h5py.string_dtype(), "S30"], ids=["any length", "fixed"])
@pytest.mark.parametrize("as_rows", [False, True])
def test_hdf5_may_hold_its_times_as_text(path, dtype, as_rows):
    rows = np.array(
        [(date.isoformat(), eta) for date, eta in zip(DATES, ETA, strict=True)], [("at", dtype), ("z", "f8")]
    )
    with h5py.File(path, "w") as file:
        file.update({"log": rows} if as_rows else {"at": rows["at"], "z": rows["z"]})
        file["site"] = np.array(["Écosse".encode("latin-1")] * 9, dtype)
    assert_is_the_record(path)


def test_strings_count_against_the_limit_at_their_whole_length(path):
    with h5py.File(path, "w") as file:
        file["eta"] = ETA
        file["time"] = [date.isoformat() + " " * 1000 for date in DATES]
    with pytest.raises(TooLargeError):
        read_records(path, limits=Limits(decompressed_bytes=500_000))


@pytest.mark.timeout(20, method="thread")
def test_a_damaged_heap_of_strings_is_refused_and_not_read_for_ever(path):
    with h5py.File(path, "w") as file:
        file.update(eta=ETA, time=[date.isoformat() for date in DATES])
    data = bytearray(path.read_bytes())
    heap = data.find(b"GCOL")
    data[heap + 100 : heap + 300] = bytes(200)
    path.write_bytes(data)
    with pytest.raises(InputError, match="heap of strings is broken"):
        read_runs(path)


def test_a_scale_of_a_deleted_dataset_does_no_harm(path):
    with h5py.File(path, "w") as file:
        file.update(gone=ETA, t=T, eta=ETA)
        file["t"].make_scale()
        file["gone"].dims[0].attach_scale(file["t"])
        del file["gone"]
    assert_is_the_record(path)
