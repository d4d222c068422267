"""Each example, run as its README says, and checked by a way of its own."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from tests.cli.commands import environment
from upcross.client import to_numpy

EXAMPLES = Path(__file__).parents[2] / "examples"
slam = runpy.run_path(str(EXAMPLES / "cylinder_slamming.py"))["slam"]


def run_example(server, name, *arguments):
    command = [sys.executable, EXAMPLES / name, "shared", *arguments]
    return subprocess.check_output(command, env=environment(server.url), text=True).splitlines()


@pytest.mark.parametrize("diameter", [0.5, 20.0])
def test_the_slam_is_that_of_campbell_and_weynberg(diameter):
    def force(t):  # of a wave with u_n = 4 cos(t), which has come 4 sin(t) at t
        p = 4 * np.sin(t)
        coefficient = 5.15 * (diameter / (diameter + 19 * p) + 0.107 * p / diameter)
        return 0.5 * 1025 * coefficient * diameter * (4 * np.cos(t)) ** 2

    peak, impulse = slam(4 * np.cos(np.linspace(0, np.pi / 2, 101))[None], np.array([np.pi / 2]), diameter)[:, 0]
    assert peak == pytest.approx(force(0))
    assert impulse == pytest.approx(integrate.quad(force, 0, np.arcsin(min(1, diameter / 4)))[0], rel=1e-3)


def test_the_storm_load_is_the_median_of_storms_drawn_plainly(server, remote):
    median = run_example(server, "cylinder_slamming.py", "--diameter", "2", "--waves", "50000")[2].split()
    storms = 200
    per_storm = round(3 * 3600 * remote.describe()["event_rate"])
    batches = map(to_numpy, remote.batches(storms * per_storm, seed=2))
    loads = np.concatenate([slam(waves["u_n"], waves["t_we"], 2.0) for waves in batches], axis=1) / 1000
    below = (np.array(median[1:], float) > loads.reshape(2, storms, per_storm).max(axis=2).T).mean(axis=0)
    assert median[0] == "0.5"
    assert below == pytest.approx([0.5, 0.5], abs=4 * 0.5 / np.sqrt(storms))


def test_subset_simulation_agrees_with_importance_sampling(server, remote):
    lines = run_example(server, "subset_simulation.py", "--runs", "8")[1:]
    (subset, subset_error), (weighted, weighted_error) = (map(float, re.findall(r"\S+e-\d+", line)) for line in lines)
    assert 1e-6 < weighted < 1e-3
    assert subset_error < 0.2 * weighted
    assert abs(subset - weighted) < stats.t.ppf(0.999, 8 - 1) * np.hypot(subset_error, weighted_error)


def test_the_c_program_counts_what_curl_streams_and_refuses_a_cut_stream(server, version, remote, tmp_path):
    if not (shutil.which("cc") and shutil.which("curl")):
        pytest.skip("needs a C compiler and curl")
    program = tmp_path / "count_slams"
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["cc", *flags, "-o", program, EXAMPLES / "count_slams.c", "-lm"], check=True)
    url = f"{server.url}{version}/trajectories?n=1000&seed=1&format=csv"
    stream = subprocess.check_output(["curl", "-sSf", "--noproxy", "*", url])

    pressure = 0.5 * 1.025 * 5.15 * to_numpy(remote.sample(1000, seed=1))["u_n"].max(axis=1).astype(float) ** 2
    assert subprocess.check_output([program, "1000", "20"], input=stream).decode() == (
        f"{(pressure > 20).sum()} of 1000 waves pass 20 kPa; the largest gives {pressure.max():.2f} kPa\n"
    )
    short = subprocess.run([program, "1000", "20"], input=stream[:-3], capture_output=True)
    assert (short.returncode, short.stdout) == (1, b"")
    assert b"cut" in short.stderr
