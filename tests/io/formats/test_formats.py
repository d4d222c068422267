import pickle
import struct
import zipfile

import h5py
import netCDF4
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import feather, parquet
from scipy.io import savemat

from tests.io import samples
from tests.io.samples import ETA, TABLE, WRITERS, T, write_numpy
from upcross.errors import InputError, TooLargeError
from upcross.io import Limits, read_events


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_the_same_dataset(path, plain, form):
    WRITERS[form](path)
    assert read_events(path).to_bytes() == plain.to_bytes()


@pytest.mark.parametrize("format", ["NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_cf_attributes_are_read_as_the_netcdf_library_reads_them(path, format):
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.createDimension("station", 3)
        file.createDimension("obs", len(T))
        clock = file.createVariable("stamp", "i4", ("obs",))
        clock.units = "milliseconds since 2020-01-01"
        clock[:] = 1000 * T
        surface = file.createVariable("WL", "i2", ("station", "obs"), fill_value=1234)
        surface.setncatts({"scale_factor": 0.002, "valid_max": np.int16(5000), "missing_value": np.int16(77)})
        surface.setncatts({"standard_name": "sea_surface_height", "units": "metres"})
        surface[:] = [0 * ETA, ETA, 0 * ETA]
        surface.set_auto_maskandscale(False)
        surface[1, [150, 300, 450]] = 1234, 77, 6000
        surface.set_auto_maskandscale(True)
        known = surface[1].filled(np.nan)
    other = path.with_name("other")
    write_numpy(other, np.savez, t=T, eta=known)
    assert np.flatnonzero(np.isnan(known)).tolist() == [150, 300, 450]
    samples.assert_is_the_record(path, known, station=2)
    assert read_events(path, station=2).to_bytes() == read_events(other).to_bytes()
    with pytest.raises(InputError, match=r"3 stations in `WL`. Set `station` from 1 to 3"):
        read_events(path)


@pytest.mark.parametrize("name", ["mode", "fp", "variables", "dimensions", "version_byte", "data", "flush", "close"])
def test_a_netcdf_attribute_may_have_any_name(path, plain, name):
    samples.write_netcdf(path, "NETCDF3_CLASSIC")
    with netCDF4.Dataset(path, "a") as file:
        file.setncattr(name, "delayed")
        file["ssh"].setncattr(name, "delayed")
    assert read_events(path).to_bytes() == plain.to_bytes()


def test_a_variable_is_named_by_its_path_and_takes_its_own_groups_slope(path, plain):
    samples.write_hdf5(path, {f"{g}/{name}": v * k for g, k in (("a", 1), ("b", 2)) for name, v in TABLE.items()}, "")
    with pytest.raises(InputError, match=r"`a/eta`, `b/eta`. Set `eta_column`"):
        read_events(path)
    assert read_events(path, eta_column="/a/eta").to_bytes() == plain.to_bytes()


def write_hdf5_with(path, owner, **attributes):
    with h5py.File(path, "w") as file:
        file.update({"run/t": T, "run/eta": 100 * ETA})
        file[owner].attrs.update(attributes)


def write_records_with_units(path):
    with h5py.File(path, "w") as file:
        file["log"] = np.rec.fromarrays([1000 * T, 100 * ETA], names="t,eta")
        file["log"].attrs["units"] = ["ms", "cm"]


def write_matlab_73_with_unit(path):
    samples.write_hdf5(path, {"t": T, "eta": 100 * ETA}, "")
    with h5py.File(path, "r+") as file:
        file["unit"] = np.frombuffer("cm".encode("utf-16-le"), "<u2")[:, None]
        file["unit"].attrs["MATLAB_class"] = np.bytes_("char")


@pytest.mark.parametrize(
    "write",
    [
        lambda path: savemat(path, {"t": T, "eta": 100 * ETA, "eta_units": "cm"}, appendmat=False),
        lambda path: savemat(path, {"run": {"t": T, "eta": 100 * ETA, "unit": "cm"}}, appendmat=False),
        lambda path: write_numpy(path, np.savez, t=T, eta=100 * ETA, unit="cm"),
        lambda path: write_hdf5_with(path, "/", elevationUnits="cm"),
        lambda path: write_hdf5_with(path, "run", Units="cm"),
        lambda path: write_hdf5_with(path, "run/eta", unit_string="cm"),
        lambda path: write_hdf5_with(path, "run/eta", long_name="surface elevation (cm)"),
        write_records_with_units,
        write_matlab_73_with_unit,
    ],
)
def test_a_unit_is_found_beside_its_array(path, write):
    write(path)
    samples.assert_is_the_record(path)


def test_a_list_of_long_names_keeps_their_ends(path):
    group = "campaign 2024/" + "a long name for a group/" * 5
    samples.write_hdf5(path, {"t": T, "probe at the bow": 2 * ETA, "probe at the stern": ETA}, group)
    with pytest.raises(InputError, match=r"`campaign 2024[^`]{,70}/probe at the bow`") as refusal:
        read_events(path)
    listed = str(refusal.value).split("`")[3]
    assert listed.endswith("stern")
    samples.assert_is_the_record(path, eta_column=listed)


@pytest.mark.parametrize("turn", [np.transpose, np.array])
def test_a_lone_matrix_is_a_table(path, plain, turn):
    savemat(path, {"xx": turn(list(TABLE.values()))}, appendmat=False)
    assert read_events(path, eta_column="2", slope_column="3", w_dot_column="4").to_bytes() == plain.to_bytes()


def test_one_of_several_sheets_is_named_by_the_elevation(path, plain):
    samples.write_xlsx(path, {"A": samples.rows_of(TABLE | {"eta": -ETA}), "B": samples.rows_of(TABLE)})
    with pytest.raises(InputError, match="Several sheets hold numbers: A, B"):
        read_events(path)
    assert read_events(path, eta_column="B/eta").to_bytes() == plain.to_bytes()


@pytest.mark.parametrize("way", ["link", "virtual", "storage"])
def test_a_file_never_makes_another_be_read(path, way):
    other = path.with_name("other")
    samples.write_hdf5(other, prefix="")
    ETA.tofile(path.with_name("raw"))
    with h5py.File(path, "w") as file:
        file["t"] = T
        if way == "link":
            file["deep/link"] = h5py.ExternalLink(str(other), "/")
            file["eta"] = h5py.SoftLink("/deep/link/eta")
        elif way == "virtual":
            layout = h5py.VirtualLayout(ETA.shape, "f8")
            layout[:] = h5py.VirtualSource(str(other), "eta", ETA.shape)
            file.create_virtual_dataset("eta", layout)
        else:
            file.create_dataset("eta", ETA.shape, "f8", external=[(str(path.with_name("raw")), 0, ETA.nbytes)])
    with pytest.raises(InputError, match="other files are never read"):
        read_events(path)


def test_pickles_are_never_opened(path):
    write_numpy(path, np.savez, t=T, eta=ETA.astype(object))
    with pytest.raises(InputError, match="pickled"):
        read_events(path)


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda path: write_numpy(path, np.savez, t=T[:-1], eta=ETA), "`eta` has 601, `t` has 600"),
        (lambda path: write_numpy(path, np.savez, eta=np.ones((9, 9, 9))), r"only `eta` \(9, 9, 9\)"),
        (lambda path: zipfile.ZipFile(path, "w").close(), "an archive that holds no records"),
        (lambda path: path.write_bytes(bytes(range(256)) * 9), "no format that upcross reads"),
        (lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(99)), "Save it as plain xlsx"),
        (lambda path: netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_DATA").close(), "CDF-5"),
        (lambda path: None, "No such file"),
    ],
)
def test_what_cannot_be_read_is_named_as_its_owner_knows_it(path, write, words):
    write(path)
    with pytest.raises(InputError, match=f"^mine.dat: .*{words}") as refusal:
        read_events([path], names=["mine.dat"])
    assert str(path.parent) not in str(pickle.loads(pickle.dumps(refusal.value)))


@pytest.mark.parametrize("form", WRITERS)
def test_the_limits_hold_in_every_format_and_across_files(path, form):
    WRITERS[form](path)
    with pytest.raises(TooLargeError, match="1,000 rows"):
        read_events([path, path], limits=Limits(rows=1000))
    if form != "npy":
        with pytest.raises(TooLargeError, match="3 columns"):
            read_events(path, limits=Limits(columns=3))


ZEROS = np.zeros(300_000)
BOMBS = {
    "parquet": lambda path: parquet.write_table(pa.table({"t": ZEROS, "eta": ZEROS}), path),
    "feather": lambda path: feather.write_feather(pa.table({"eta": ZEROS}), path, compression="zstd"),
    "arrow stream": lambda path: samples.write_stream(path, pa.table({"eta": ["0" * 10**4] * 200}), compression="lz4"),
    "gzip": lambda path: path.write_bytes(samples.gzip.compress(ZEROS.tobytes())),
    "npz": lambda path: write_numpy(path, np.savez_compressed, eta=ZEROS),
    "mat": lambda path: savemat(path, {"eta": ZEROS}, appendmat=False, do_compression=True),
    "hdf5": lambda path: samples.write_hdf5(path, {"t": ZEROS, "eta": ZEROS}),
    "xlsx": lambda path: samples.write_xlsx(path, {"A": [[str(i) + "0" * 30_000] for i in range(50)]}),
}


@pytest.mark.parametrize("form", BOMBS)
def test_a_small_file_that_unpacks_past_the_limit_is_refused(path, form):
    BOMBS[form](path)
    assert path.stat().st_size < 100_000
    with pytest.raises(TooLargeError, match="1,000,000 decompressed bytes"):
        read_events(path, limits=Limits(decompressed_bytes=1_000_000))


def test_sizes_that_a_file_only_claims_are_never_allocated(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("eta", (10**13,), "f8", chunks=(1000,))
    with pytest.raises(TooLargeError):
        read_events(path, sample_rate=4)
    header = b"{'descr': '<f8', 'fortran_order': False, 'shape': (10000000000000,)}\n"
    path.write_bytes(b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header)
    with pytest.raises(InputError, match="cut short"):
        read_events(path, sample_rate=4)
