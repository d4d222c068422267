"""Kinematics written by OceanWave3D (Engsig-Karup, Bingham and Lindberg), in binary and in HDF5."""

import struct
from collections.abc import Mapping

import numpy as np

from upcross.arrays import Floats
from upcross.errors import InputError
from upcross.readers.formats.variables import Variable
from upcross.readers.table import Column, Source, Table, table_of
from upcross.waves.events.entries import differentiate
from upcross.waves.notes import listing

_HEADER = struct.Struct("<9idi")  # first, last and stride in x, y and time; dt; levels
# By records in a step, which is all that tells the writers apart: the place of uz among the volume records.
_UZ_AT = {9: 4, 10: 5, 14: 4, 16: 7}
_U_AT = 1
_W_AT = 3
_FORK = 14  # this writer's first stored step comes one later
_STENCIL = 7  # levels under the surface that give dw/dz

_ETA = "surface_elevation"
_ETA_X = "surface_elevation_derivative_etax"
_VOLUME = ("velocity_u", "velocity_w", *(f"velocity_derivative_w{axis}" for axis in "txz"), "position_z")


def is_binary_kinematics(head: bytes) -> bool:
    marker = struct.pack("<i", _HEADER.size)
    return head[:4] == marker and head[52:56] == marker


def read_kinematics_binary(source: Source) -> Table:
    """Fortran records: a header, the stations, the sigma levels, and then the fields of each step."""
    data = np.memmap(source.path, np.uint8, "r")
    x0, x1, dx, y0, y1, dy, t0, t1, stride, dt, levels = _HEADER.unpack_from(data.data, 4)
    if min(dx, dy, stride) < 1 or x1 < x0 or y1 < y0 or levels < 3 or not 0 < dt < 1e3:
        raise ValueError("its header is impossible")
    count = ((x1 - x0) // dx + 1) * ((y1 - y0) // dy + 1)
    surface = 8 * count + 8  # bytes in a record, with its two markers
    volume = 8 * count * levels + 8

    def record(at: int, size: int) -> Floats | None:
        if at + size > len(data) or any(
            struct.unpack_from("<i", data.data, end)[0] != size - 8 for end in (at, at + size - 4)
        ):
            return None
        return np.frombuffer(data, "<f8", size // 8 - 1, at + 4)

    places = record(56, 40 * count + 8)
    sigma = record(64 + 40 * count, 8 * levels + 8)
    if places is None or sigma is None or not (np.diff(sigma) > 0).all():
        raise ValueError("its stations or levels are damaged")
    start = 72 + 40 * count + 8 * levels
    fields = 0
    while fields < 20 and record(start + 3 * surface + fields * volume, volume) is not None:
        fields += 1
    size = 3 * surface + fields * volume
    steps = (len(data) - start) // size
    if steps < 8 or 3 + fields not in _UZ_AT:
        raise InputError(
            f"It is OceanWave3D kinematics with {steps} whole steps of {3 + fields} records. "
            "Give a longer run, from a version that writes 9, 10, 14 or 16 records a step."
        )
    source.budget.require("rows", steps)
    where = listing([f"{x:g}" for x in places[: 5 * 20 : 5]] + ["..."] * (count > 20), 21)
    station = source.options.station_index(count, f", at x = {where} m")

    def along_time(offset: int, kind: str, width: int = 1) -> Floats:
        return np.array(np.ndarray((steps, width), kind, data, start + offset, (size, 8)), np.float64)

    if (along_time(0, "<i4") != surface - 8).any() or (along_time(size - 4, "<i4") != volume - 8).any():
        raise ValueError("its steps are not all of one layout")
    top = min(_STENCIL, levels - 1)
    eta, eta_x = (along_time(index * surface + 4 + 8 * station, "<f8")[:, 0] for index in (0, 1))
    u, w, uz = (
        along_time(3 * surface + index * volume + 4 + 8 * ((station + 1) * levels - top), "<f8", top)
        for index in (_U_AT, _W_AT, _UZ_AT[3 + fields])
    )
    depth = float(places[5 * station + 2])
    # The stored dw/dz is wrong or absent in every layout, so it is taken from the profile of w.
    weights = np.linalg.solve(np.vander(sigma[-top:] - sigma[-1], increasing=True).T, np.eye(top)[1])
    wz = w @ weights / (depth + eta)
    # w_t + u w_x + w w_z, where w at the surface moves with it, w_x = u_z, and w - eta_t = u eta_x.
    w_dot = differentiate(w[:, -1], dt * stride) + u[:, -1] * (uz[:, -1] + eta_x * wz)

    first = -(-(t0 - (3 + fields != _FORK)) // stride) * stride
    if (len(data) - start) % size or steps < (t1 - t0) // stride:
        source.notes.count("Read the whole steps of {} OceanWave3D file(s) cut short before the run's end.", 1)
    t = (first + stride * np.arange(steps)) * dt
    return _table(f"OceanWave3D binary, {3 + fields} records a step", t, eta, eta_x, w_dot, depth)


def holds_kinematics(variables: Mapping[str, Variable]) -> bool:
    return {"time", _ETA, _ETA_X, *_VOLUME} <= variables.keys() and len(variables[_ETA].shape) == 3


def read_kinematics_hdf5(variables: Mapping[str, Variable], source: Source) -> Table:
    steps, nx, ny = variables[_ETA].shape
    source.budget.require("rows", max(steps, variables["time"].length))
    j, i = divmod(source.options.station_index(nx * ny), nx)
    t = variables["time"].load((slice(None),))
    written = t > 0  # the first rows are placeholders
    eta, eta_x = (variables[name].load((slice(None), i, j))[written] for name in (_ETA, _ETA_X))
    u, w, wt, wx, wz = (variables[name].load((slice(None), i, j, -1))[written] for name in _VOLUME[:-1])
    bed = variables["position_z"].load((int(np.argmax(written)), i, j, 0))
    return _table("OceanWave3D HDF5", t[written], eta, eta_x, wt + u * wx + w * wz, -float(bed), _ETA, _ETA_X)


def _table(format: str, t: Floats, eta: Floats, eta_x: Floats, w_dot: Floats, depth: float, *names: str) -> Table:
    if not 1e-6 < depth < 1e6:
        raise ValueError("its depth is impossible")
    eta_name, slope_name = names or ("eta", "eta_x")
    columns = (Column("time", "s"), Column(eta_name, "m"), Column(slope_name), Column("w_dot", "m/s2"))
    series = (np.asarray(values, np.float64) for values in (t, eta, eta_x, w_dot))
    return table_of(format, dict(zip(columns, series, strict=True)), round(depth, 9))
