import json

import numpy as np
import pytest

from tests.io import solver
from tests.records.seas import mentions
from upcross.errors import InputError
from upcross.io import read_records


@pytest.mark.parametrize("records", solver.VOLUMES)
def test_each_layout_gives_the_waves_own_acceleration(path, records):
    solver.write_kinematics(path, records)
    read = read_records(path, station=2)
    (run,) = read.stretches
    eta, s, w_dot = solver.surface(solver.X[1], run.start + run.step * np.arange(240))
    assert (read.depth, read.kinematics, read.warnings) == (30, "given", ())
    assert run.eta == pytest.approx(eta - eta.mean(), abs=1e-6)
    assert run.s == pytest.approx(s, abs=1e-7)
    # A linear wave meets the kinematic condition, which the derivation uses, only to second order.
    assert run.w_dot == pytest.approx(w_dot, abs=2 * 9.81 * (solver.A * solver.K) ** 3)


def test_a_run_that_stopped_mid_record_is_read_as_far_as_it_goes(path):
    solver.write_kinematics(path)
    path.write_bytes(path.read_bytes()[:-3000])
    records = read_records(path, station=1)
    assert len(records.stretches[0].eta) == 238
    assert mentions(records, "cut short")


def test_the_stations_are_listed(path):
    solver.write_kinematics(path)
    for station in (None, 3):
        with pytest.raises(InputError, match=r"2 stations, at x = 400, 430 m.*from 1 to 2"):
            read_records(path, station=station)


def test_binary_files_are_read_as_the_solvers_own_reader_reads_them(reference_data):
    folder = reference_data / "oceanwave3d"
    known = json.loads((folder / "expected_bin.json").read_text())["Kinematics01"]
    runs = [read_records(folder / "Kinematics01.bin", station=number).stretches[0] for number in (1, 2)]
    assert (runs[0].start, runs[0].step, len(runs[0].eta)) == (pytest.approx(84), 0.28, known["nt"])
    for station, run in enumerate(runs):
        samples = [sample for sample in known["samples"] if sample["station0"] == station]
        steps = [sample["step0"] for sample in samples]
        assert -run.s[steps] == pytest.approx([sample["etax"] for sample in samples], rel=1e-6)
        assert np.diff(run.eta[steps]) == pytest.approx(np.diff([sample["eta"] for sample in samples]), abs=1e-6)


def test_the_solvers_layouts_agree_with_each_other(reference_data):
    runs = [read_records(reference_data / "oceanwave3d" / f"Kinematics_{n}rec.bin").stretches[0] for n in (9, 10, 14)]
    for run in runs[1:]:
        shift = round((run.start - runs[0].start) / run.step)
        assert run.w_dot[5:250] == pytest.approx(runs[0].w_dot[5 + shift : 250 + shift], abs=1e-3)


def test_hdf5_is_read_as_h5dump_reads_it(reference_data):
    folder = reference_data / "oceanwave3d"
    lines = (folder / "expected_h5.txt").read_text().splitlines()
    known = {line.split()[0]: float(line.split()[-1]) for line in lines if "(400" in line}
    records = read_records(folder / "WaveKinematicsZone000.h5")
    (run,) = records.stretches
    at = (known["time"] - run.start) / run.step
    wt, wx, wz = (known[f"velocity_derivative_w{axis}"] for axis in "txz")
    assert at == pytest.approx(round(at))
    assert run.s[round(at)] == pytest.approx(-known["surface_elevation_derivative_etax"])
    assert run.w_dot[round(at)] == pytest.approx(wt + known["velocity_u"] * wx + known["velocity_w"] * wz)
    assert records.depth == pytest.approx(30.55)


def test_the_files_depth_is_scaled_with_it(path):
    solver.write_kinematics(path)
    assert read_records(path, station=2, scale=4).depth == 4 * solver.DEPTH
