"""One record, saved in each format."""

import datetime
import gzip
import io
import tarfile
import zipfile

import h5py
import netCDF4
import numpy as np
import openpyxl
import pyarrow as pa
from pyarrow import feather, parquet
from scipy.io import savemat

from tests.records.seas import STEP, series
from upcross.io.files import _read
from upcross.io.table import Limits
from upcross.options import RecordOptions
from upcross.records.notes import ReadingNotes

ETA, S, W_DOT = series(150).astype(float).round(3)
T = STEP * np.arange(len(ETA))
TABLE = {"t": T, "eta": ETA, "s": S, "w_dot": W_DOT}
MIDNIGHT = datetime.datetime(2024, 2, 2)
DATES = [MIDNIGHT + datetime.timedelta(seconds=t - 60) for t in T]  # they cross it


def text(columns=TABLE, separator=",", header=True, cell=str):
    rows = [[cell(value) for value in row] for row in zip(*columns.values(), strict=True)]
    return "".join(separator.join(row) + "\n" for row in [list(columns)] * header + rows)


def write_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def rows_of(columns):
    return [list(columns), *zip(*columns.values(), strict=True)]


def write_netcdf(path, format):
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.createDimension("time", None)
        time = file.createVariable("time", "f8", ("time",))
        time.units = "days since 1950-01-01 00:00:00"
        time[:] = 27000 + T / 86400
        eta = file.createVariable("ssh", "i2", ("time",), fill_value=-30000)
        eta.setncatts({"units": "cm", "scale_factor": 0.1, "add_offset": 100.0})
        eta[:] = 100 * ETA
        file.createVariable("eta_x", "f4", ("time",))[:] = -S
        w_dot = file.createVariable("w_dot", "f8", ("time",))
        w_dot.units = "m s-2"
        w_dot[:] = W_DOT


def write_variables(path, variables, format="NETCDF4"):
    """netCDF from {name: (the names of its dimensions, its values as stored, its attributes)}."""
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, (dimensions, values, attributes) in variables.items():
            values = np.asarray(values)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            stored = file.createVariable(
                name, values.dtype, dimensions.split(), fill_value=attributes.get("_FillValue")
            )
            stored[...] = values
            stored.setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})


def write_hdf5(path, columns=TABLE, prefix="probe/"):
    with h5py.File(path, "w") as file:
        for name, values in columns.items():
            file.create_dataset(prefix + name, data=values, compression="gzip")


def write_matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in TABLE.items():
            file.create_dataset(name, data=values[None]).attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("z", data=np.full((40, 1), 97, "u2")).attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_stream(path, table, **options):
    with pa.ipc.new_stream(str(path), table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=200)


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def write_tar(path, members, mode="w"):
    with tarfile.open(path, mode) as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))


def write_numpy(path, save, *arrays, **named):
    buffer = io.BytesIO()
    save(buffer, *arrays, **named)
    path.write_bytes(buffer.getvalue())


WRITERS = {
    "csv": lambda path: path.write_text(text()),
    "quoted": lambda path: path.write_text(text(TABLE | {"t": DATES}, cell=lambda value: f'"{value}"')),
    "spaces": lambda path: path.write_text("# a title\n" + text(separator="  "), "utf-16"),
    "gzip": lambda path: path.write_bytes(gzip.compress(text().encode())),
    "parquet": lambda path: parquet.write_table(pa.table(TABLE | {"t": DATES}), path, row_group_size=200),
    "parquet of text": lambda path: parquet.write_table(
        pa.table({name: [str(v) for v in values] for name, values in (TABLE | {"t": DATES}).items()}), path
    ),
    "feather": lambda path: feather.write_feather(pa.table(TABLE), path, compression="zstd"),
    "arrow stream": lambda path: write_stream(path, pa.table(TABLE)),
    "xlsx": lambda path: write_xlsx(
        path, {"Notes": [["Basin", 3]], "Run": [["Run 7"], [], *rows_of(TABLE | {"t": DATES})]}
    ),
    "npz": lambda path: write_numpy(path, np.savez_compressed, **TABLE),
    "npz with a rate": lambda path: write_numpy(path, np.savez, eta=ETA, s=S, w_dot=W_DOT, fs=4),
    "npy": lambda path: write_numpy(path, np.save, np.rec.fromarrays(TABLE.values(), names=list(TABLE))),
    "mat": lambda path: savemat(path, TABLE | {"note": "text", "z": np.ones(20) * 1j}, appendmat=False),
    "mat structure": lambda path: savemat(path, {"run": TABLE}, appendmat=False, do_compression=True),
    "mat 7.3": write_matlab_73,
    "netcdf 3": lambda path: write_netcdf(path, "NETCDF3_CLASSIC"),
    "netcdf 4": lambda path: write_netcdf(path, "NETCDF4"),
    "hdf5": write_hdf5,
}


def read_runs(files, **options):
    """What the readers make of some files, before any cleaning: the runs, and the notes on them."""
    notes = ReadingNotes()
    contents = _read(files, names=None, options=RecordOptions(**options), limits=Limits(), notes=notes)
    return [run for _, content in contents for run in content.runs], notes


def assert_is_the_record(files, expected=ETA, **options):
    """The files give one unbroken run of the `expected` elevation in m, at the right step. Returns the notes."""
    (run,), notes = read_runs(files, **options)
    assert run.step == STEP
    np.testing.assert_allclose(run.series[0], expected, atol=1e-6)
    return notes
