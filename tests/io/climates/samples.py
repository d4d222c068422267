"""One series of sea states, which crosses the turn of the century, and the ways to save it."""

import datetime
import gzip

import netCDF4
import numpy as np
import pyarrow as pa
from pyarrow import parquet
from scipy.io import savemat

from tests.io.samples import rows_of, text, write_numpy, write_xlsx

COUNT = 240
DATES = [datetime.datetime(1999, 12, 20) + datetime.timedelta(hours=3 * step) for step in range(COUNT)]
SECONDS = np.array([date.replace(tzinfo=datetime.UTC).timestamp() for date in DATES])
HS = (2.5 + 2 * np.sin(np.arange(COUNT) / 7)).round(2)
TZ = (4 + HS + np.cos(np.arange(COUNT))).round(2)
TP = (1.3 * TZ).round(2)
TABLE = {"time": DATES, "hs": HS, "tz": TZ}


def stamped(header, stamp, separator=",", rows=slice(None)):
    """The series under `header`, with its times as `strftime` writes `stamp`."""
    lines = [f"{date:{stamp}}{separator}{hs}{separator}{tz}" for date, hs, tz in zip(DATES, HS, TZ, strict=True)]
    return "\n".join([header, *lines[rows], ""])


def write_netcdf(path, format="NETCDF4", points=(1, 1), calendar="gregorian"):
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, size in zip(("time", "latitude", "longitude"), (COUNT, *points), strict=True):
            file.createDimension(name, size)
            file.createVariable(name, "i4", (name,))[:] = np.arange(size)
        file["time"].setncatts({"units": "hours since 1900-01-01 00:00:00.0", "calendar": calendar})
        file["time"][:] = SECONDS / 3600 + 613_608
        names = {
            "a": ("sea_surface_wave_significant_height", HS),
            "hs": ("sea_surface_swell_wave_significant_height", HS / 2),
            "b": ("sea_surface_wave_mean_period_from_variance_spectral_density_second_frequency_moment", TZ),
        }
        for name, (meaning, values) in names.items():
            variable = file.createVariable(name, "i2", ("time", "latitude", "longitude"), fill_value=-32767)
            variable.setncatts({"standard_name": meaning, "scale_factor": 0.01})
            variable[:] = values[:, None, None] + np.arange(np.prod(points)).reshape(points)


WRITERS = {
    "csv": lambda path: path.write_text(text(TABLE)),
    "utf-16": lambda path: path.write_text(text(TABLE, ";").replace(".", ","), "utf-16"),
    "gzip": lambda path: path.write_bytes(gzip.compress(text(TABLE).encode())),
    "parquet": lambda path: parquet.write_table(pa.table(TABLE), path),
    "xlsx": lambda path: write_xlsx(path, {"Notes": [["Depth", 30]], "Waves": [["Site 7"], [], *rows_of(TABLE)]}),
    "npz": lambda path: write_numpy(path, np.savez, time=SECONDS, hs=HS, tz=TZ),
    "mat": lambda path: savemat(path, {"time": SECONDS / 86400 + 719_529, "Hs": HS, "Tz": TZ}, appendmat=False),
    "netcdf 3": lambda path: write_netcdf(path, "NETCDF3_CLASSIC"),
    "netcdf 4": write_netcdf,
}
