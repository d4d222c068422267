"""Kinematics written by OceanWave3D (Engsig-Karup, Bingham and Lindberg), in binary and in HDF5."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from upcross.arrays import Array, Floats
from upcross.errors import InputError
from upcross.io.formats.variables import SHORTEST, Variable
from upcross.io.table import Column, Source, Table, table_of
from upcross.physics.kinematics import differentiate
from upcross.records.notes import listing
from upcross.warnings import Code

# A binary file is Fortran records: a header, the stations, the sigma coordinates, and then the records of each
# step. A step has three records on the surface, and then those of the volume, which run upwards at each station.
_MARKER = struct.Struct("<i")  # before and after each record: the bytes between the two
_HEADER = struct.Struct("<9idi")  # the fields of `_Header`
_HEADER_RECORD_BYTES = _HEADER.size + 2 * _MARKER.size
_DOUBLE_BYTES = 8

# The numbers that describe a station, and the places of those that are read.
_STATION_NUMBERS = 5
_X_AT = 0
_DEPTH_AT = 2

# Places among the surface records.
_SURFACE_RECORDS = 3
_ETA_AT = 0
_ETA_X_AT = 1

# Places among the volume records. That of uz goes by the records in a step, which is all that tells the writers apart.
_U_AT = 1
_W_AT = 3
_UZ_AT = {9: 4, 10: 5, 14: 4, 16: 7}
_LATE_WRITER_RECORDS = 14  # this writer's first stored step comes one later
_MOST_VOLUME_RECORDS = 20  # counting stops here, past what any known writer gives

_STENCIL = 7  # sigma points, from the surface down, that give dw/dz
_FEWEST_SIGMA = 3  # the lowest is not used, and a slope takes two
_STATIONS_LISTED = 20  # in a message

# Wide bounds, which only a damaged file exceeds.
_LONGEST_DT = 1e3  # s
_LEAST_DEPTH = 1e-6  # m
_GREATEST_DEPTH = 1e6  # m

# Variables of an HDF5 file.
_ETA = "surface_elevation"
_ETA_X = "surface_elevation_derivative_etax"
_U = "velocity_u"
_W = "velocity_w"
_W_T = "velocity_derivative_wt"
_W_X = "velocity_derivative_wx"
_W_Z = "velocity_derivative_wz"
_Z = "position_z"


class _Header(NamedTuple):
    """Which of the solver's points and time steps were stored."""

    x_first: int
    x_last: int
    x_stride: int
    y_first: int
    y_last: int
    y_stride: int
    t_first: int
    t_last: int
    t_stride: int
    dt: float  # s; the solver's time step
    n_sigma: int  # points in the vertical

    @property
    def is_possible(self) -> bool:
        return (
            min(self.x_stride, self.y_stride, self.t_stride) >= 1
            and self.x_first <= self.x_last
            and self.y_first <= self.y_last
            and self.n_sigma >= _FEWEST_SIGMA
            and 0 < self.dt < _LONGEST_DT
        )

    @property
    def n_stations(self) -> int:
        along_x = (self.x_last - self.x_first) // self.x_stride + 1
        along_y = (self.y_last - self.y_first) // self.y_stride + 1
        return along_x * along_y

    @property
    def surface_record_bytes(self) -> int:
        return _record_bytes(self.n_stations)

    @property
    def volume_record_bytes(self) -> int:
        return _record_bytes(self.n_stations * self.n_sigma)

    def step_bytes(self, volume_records: int) -> int:
        """Bytes in the surface records of a step and in this many of its volume records."""
        return _SURFACE_RECORDS * self.surface_record_bytes + volume_records * self.volume_record_bytes


@dataclass(frozen=True)
class _BinaryFile:
    data: Array  # every byte
    header: _Header
    stations: Floats  # (n_stations, 5)
    sigma: Floats  # (n_sigma,), rising to the surface
    steps_start: int  # the byte at which the first step begins
    volume_records: int  # in a step

    @property
    def records(self) -> int:
        """In a step."""
        return _SURFACE_RECORDS + self.volume_records

    @property
    def step_bytes(self) -> int:
        return self.header.step_bytes(self.volume_records)

    @property
    def n_steps(self) -> int:
        return (len(self.data) - self.steps_start) // self.step_bytes

    @property
    def is_cut_short(self) -> bool:
        header = self.header
        spare_bytes = (len(self.data) - self.steps_start) % self.step_bytes
        return spare_bytes > 0 or self.n_steps < (header.t_last - header.t_first) // header.t_stride

    def has_one_layout(self) -> bool:
        """Whether every step begins with a surface record and ends with a volume record."""
        opening = self._along_time(0, _MARKER.format)
        closing = self._along_time(self.step_bytes - _MARKER.size, _MARKER.format)
        markers = 2 * _MARKER.size
        return bool(
            (opening == self.header.surface_record_bytes - markers).all()
            and (closing == self.header.volume_record_bytes - markers).all()
        )

    def times(self) -> Floats:
        """Of each step, in s."""
        header = self.header
        earliest = header.t_first if self.records == _LATE_WRITER_RECORDS else header.t_first - 1
        first = earliest + -earliest % header.t_stride  # rounded up to a whole stride
        return np.asarray((first + header.t_stride * np.arange(self.n_steps)) * header.dt)

    def surface(self, record: int, station: int) -> Floats:
        """Shape (n_steps,)."""
        offset = record * self.header.surface_record_bytes + _MARKER.size + _DOUBLE_BYTES * station
        return self._along_time(offset, "<f8")[:, 0]

    def profile(self, record: int, station: int, points: int) -> Floats:
        """The highest `points` of a volume record, shape (n_steps, points). The last is on the surface."""
        lowest = (station + 1) * self.header.n_sigma - points
        offset = self.header.step_bytes(record) + _MARKER.size + _DOUBLE_BYTES * lowest
        return self._along_time(offset, "<f8", points)

    def _along_time(self, offset: int, dtype: str, width: int = 1) -> Floats:
        """`width` numbers from `offset` bytes into each step."""
        stored = np.ndarray(
            (self.n_steps, width),
            dtype,
            buffer=self.data,
            offset=self.steps_start + offset,
            strides=(self.step_bytes, _DOUBLE_BYTES),
        )
        return np.array(stored, np.float64)


def is_binary_kinematics(head: bytes) -> bool:
    marker = _MARKER.pack(_HEADER.size)
    return head.startswith(marker) and head.startswith(marker, _MARKER.size + _HEADER.size)


def read_kinematics_binary(source: Source) -> Table:
    file = _open_binary(source)
    if file.n_steps < SHORTEST or file.records not in _UZ_AT:
        raise InputError(
            f"It is OceanWave3D kinematics with {file.n_steps} whole steps of {file.records} records. "
            "Give a longer run, from a version that writes 9, 10, 14 or 16 records a step."
        )
    source.budget.require("rows", file.n_steps)
    station = _choose_station(file, source)
    if not file.has_one_layout():
        raise ValueError("its steps are not all of one layout")
    eta = file.surface(_ETA_AT, station)
    eta_x = file.surface(_ETA_X_AT, station)
    depth = float(file.stations[station, _DEPTH_AT])
    w_dot = _surface_acceleration(file, station, water_height=depth + eta, eta_x=eta_x)
    if file.is_cut_short:
        source.notes.count(
            Code.data_left_out("Read the whole steps of {} OceanWave3D file(s) cut short before the run's end."), 1
        )
    format = f"OceanWave3D binary, {file.records} records a step"
    return _table(format, t=file.times(), eta=eta, eta_x=eta_x, w_dot=w_dot, depth=depth)


def _open_binary(source: Source) -> _BinaryFile:
    data = np.memmap(source.path, np.uint8, "r")
    header = _Header(*_HEADER.unpack_from(data.data, _MARKER.size))
    if not header.is_possible:
        raise ValueError("its header is impossible")
    station_numbers = _STATION_NUMBERS * header.n_stations
    sigma_start = _HEADER_RECORD_BYTES + _record_bytes(station_numbers)
    stations = _record(data, _HEADER_RECORD_BYTES, station_numbers)
    sigma = _record(data, sigma_start, header.n_sigma)
    if stations is None or sigma is None or not (np.diff(sigma) > 0).all():
        raise ValueError("its stations or levels are damaged")
    steps_start = sigma_start + _record_bytes(header.n_sigma)
    volume_records = 0
    while volume_records < _MOST_VOLUME_RECORDS:
        if _record(data, steps_start + header.step_bytes(volume_records), header.n_stations * header.n_sigma) is None:
            break
        volume_records += 1
    return _BinaryFile(
        data=data,
        header=header,
        stations=stations.reshape(-1, _STATION_NUMBERS),
        sigma=sigma,
        steps_start=steps_start,
        volume_records=volume_records,
    )


def _record_bytes(numbers: int) -> int:
    """Bytes in a record of this many doubles, with its two markers."""
    return _DOUBLE_BYTES * numbers + 2 * _MARKER.size


def _record(data: Array, start: int, numbers: int) -> Floats | None:
    """The doubles of the record that begins at byte `start`, or None unless it is whole and holds that many."""
    end = start + _record_bytes(numbers)
    if end > len(data):
        return None
    for at in (start, end - _MARKER.size):
        (stated_bytes,) = _MARKER.unpack_from(data.data, at)
        if stated_bytes != _DOUBLE_BYTES * numbers:
            return None
    return np.frombuffer(data, "<f8", count=numbers, offset=start + _MARKER.size)


def _choose_station(file: _BinaryFile, source: Source) -> int:
    places = [f"{x:g}" for x in file.stations[:_STATIONS_LISTED, _X_AT]]
    if len(file.stations) > _STATIONS_LISTED:
        places.append("...")
    return source.options.station_index(len(file.stations), f", at x = {listing(places, len(places))} m")


def _surface_acceleration(file: _BinaryFile, station: int, *, water_height: Floats, eta_x: Floats) -> Floats:
    """`w_dot` at each step. `water_height` is from the bed to the surface, in m."""
    points = min(_STENCIL, file.header.n_sigma - 1)
    u = file.profile(_U_AT, station, points)
    w = file.profile(_W_AT, station, points)
    uz = file.profile(_UZ_AT[file.records], station, points)
    # The stored dw/dz is wrong or absent in every layout, so it is taken from the profile of w.
    powers = np.vander(file.sigma[-points:] - file.sigma[-1], increasing=True)
    slope_weights = np.linalg.solve(powers.T, np.eye(points)[1])
    wz = w @ slope_weights / water_height
    # w_t + u w_x + w w_z, where w at the surface moves with it, w_x = u_z, and w - eta_t = u eta_x.
    step = file.header.dt * file.header.t_stride
    return np.asarray(differentiate(w[:, -1], step) + u[:, -1] * (uz[:, -1] + eta_x * wz))


def holds_kinematics(variables: Mapping[str, Variable]) -> bool:
    needed = {"time", _ETA, _ETA_X, _U, _W, _W_T, _W_X, _W_Z, _Z}
    return needed <= variables.keys() and len(variables[_ETA].shape) == 3


def read_kinematics_hdf5(variables: Mapping[str, Variable], source: Source) -> Table:
    """Surface variables have shape (time, x, y). Those of the volume have a last axis, from the bed upwards."""
    steps, nx, ny = variables[_ETA].shape
    source.budget.require("rows", max(steps, variables["time"].length))
    j, i = divmod(source.options.station_index(nx * ny), nx)
    t = variables["time"].load((slice(None),))
    written = t > 0  # the first rows are placeholders

    def surface(name: str) -> Array:
        return np.asarray(variables[name].load((slice(None), i, j))[written])

    def top_of_volume(name: str) -> Array:
        return np.asarray(variables[name].load((slice(None), i, j, -1))[written])

    eta = surface(_ETA)
    eta_x = surface(_ETA_X)
    u = top_of_volume(_U)
    w = top_of_volume(_W)
    wt = top_of_volume(_W_T)
    wx = top_of_volume(_W_X)
    wz = top_of_volume(_W_Z)
    bed = variables[_Z].load((int(np.argmax(written)), i, j, 0))
    return _table(
        "OceanWave3D HDF5",
        t=t[written],
        eta=eta,
        eta_x=eta_x,
        w_dot=wt + u * wx + w * wz,
        depth=-float(bed),
        eta_name=_ETA,
        eta_x_name=_ETA_X,
    )


def _table(
    format: str,
    *,
    t: Floats,
    eta: Floats,
    eta_x: Floats,
    w_dot: Floats,
    depth: float,
    eta_name: str = "eta",
    eta_x_name: str = "eta_x",
) -> Table:
    if not _LEAST_DEPTH < depth < _GREATEST_DEPTH:
        raise ValueError("its depth is impossible")
    series = {
        Column("time", unit="s"): t,
        Column(eta_name, unit="m"): eta,
        Column(eta_x_name): eta_x,
        Column("w_dot", unit="m/s2"): w_dot,
    }
    doubles = {column: np.asarray(values, np.float64) for column, values in series.items()}
    return table_of(format, doubles, depth=round(depth, 9))
