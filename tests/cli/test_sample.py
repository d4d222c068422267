import json
import signal
import stat
import subprocess
import threading

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy.io import loadmat

from tests.cli.commands import UPCROSS, environment, on_terminal, run
from tests.client.proxy import cut, ended_after_one_batch, refused
from tests.servers import until
from upcross.client import to_numpy

SAMPLE = ["sample", "shared", "--version", 1, "-n", 9000, "--seed", 2**62 + 1, "--points", 3]
ASKED = {"n": 9000, "seed": 2**62 + 1, "points": 3}


@pytest.mark.parametrize(
    ("suffix", "read"), [("parquet", parquet.read_table), ("ARROW", lambda path: pa.ipc.open_file(path).read_all())]
)
def test_a_columnar_file_holds_the_rows_and_their_metadata(server, remote, tmp_path, suffix, read):
    flags = ["--eta", "--offset", 7, "--sampling", "importance", "--no-breaking-filter"]
    run(server.url, *SAMPLE, *flags, "-o", path := tmp_path / f"waves.{suffix}")
    found = read(path)
    wanted = remote.sample(**ASKED, eta=True, offset=7, sampling="importance", breaking_filter=False)
    np.testing.assert_equal(to_numpy(found), to_numpy(wanted))
    assert found.schema.metadata.items() >= wanted.schema.metadata.items()
    assert found.field("u_n").metadata[b"units"] == b"m/s"


def read_csv(text):
    header, *lines = text.splitlines()
    return header, np.loadtxt(lines, delimiter=",")


def read_ndjson(text):
    return list(map(json.loads, text.splitlines()))


@pytest.mark.parametrize(("format", "read"), [("csv", read_csv), ("json", json.loads), ("ndjson", read_ndjson)])
@pytest.mark.slow
def test_text_says_what_the_servers_would_even_after_a_cut(server, proxy, version, tmp_path, format, read):
    proxy.spoil("/trajectories", [ended_after_one_batch, cut(0.5)])
    run(proxy.url, *SAMPLE, "-o", path := tmp_path / f"waves.{format}")
    assert len(proxy.seen) == 3
    served = server.http.get(f"{version}/trajectories", params=ASKED | {"format": format}).text
    np.testing.assert_equal(read(path.read_text()), read(served))


def test_a_mat_file_has_a_row_for_each_wave_and_the_exact_seed(server, remote, tmp_path):
    run(server.url, *SAMPLE, "-o", path := tmp_path / "waves.mat")
    found = loadmat(path)
    for name, values in to_numpy(remote.sample(**ASKED)).items():
        stored = values.astype(float) if name == "index" else values
        np.testing.assert_array_equal(found[name], stored.reshape(9000, -1), strict=True)
    meta = loadmat(path, simplify_cells=True)["meta"]
    assert (meta["seed"], meta["model"]) == (ASKED["seed"], "shared")
    assert np.atleast_1d(meta["warnings"]).tolist() == remote.describe()["warnings"]


def test_a_netcdf_file_is_the_servers_and_a_count_may_have_an_exponent(server, version, tmp_path):
    run(server.url, "sample", "shared", "--version", 1, "-n", "1.5e3", "--seed", 1, "-o", path := tmp_path / "waves.nc")
    assert path.read_bytes() == server.http.get(f"{version}/trajectories?n=1500&seed=1&format=netcdf").content


def test_a_pipe_gets_rows_alone_and_the_seed_is_told(server, remote):
    done = run(server.url, "sample", "shared", "--version", 1, "-n", 50, "--responses", "--format", "arrow", text=False)
    found = pa.ipc.open_stream(done.stdout).read_all()
    seed = int(found.schema.metadata[b"seed"])
    assert f"seed {seed}." in done.stderr.decode()
    assert found.equals(remote.sample(50, seed=seed, trajectories=False))


def test_a_terminal_is_spared_binary_output(server):
    assert "parquet is not text" in on_terminal(server.url, "sample", "shared", "-n", 1, "--format", "parquet")


def test_a_reader_that_stops_early_causes_no_complaint(server, version):
    command = [UPCROSS, "sample", "shared", "-n", "1000000"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment(server.url), text=True, **pipes) as process:
        assert process.stdout.readline().startswith("index,t_we,")
        process.stdout.close()
        said = process.stderr.read().splitlines()
    assert [line for line in said[1:] if not line.startswith("warning:")] == []


def test_a_stream_that_fails_leaves_the_old_file(proxy, version, tmp_path):
    (path := tmp_path / "waves.parquet").write_text("old")
    proxy.spoil("/trajectories", [ended_after_one_batch, refused(500)])
    assert "answered 500" in run(proxy.url, *SAMPLE, "-o", path, status=1).stderr
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


def test_a_stream_that_fails_in_a_pipe_is_not_closed_as_if_whole(proxy, version):
    proxy.spoil("/trajectories", [ended_after_one_batch, refused(500)])
    written = run(proxy.url, *SAMPLE, "--format", "parquet", status=1, text=False).stdout
    assert len(written) > 100_000
    with pytest.raises(pa.ArrowInvalid):
        parquet.read_metadata(pa.BufferReader(written))


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_being_stopped_leaves_no_part_of_a_file(proxy, version, tmp_path, how):
    released = threading.Event()
    proxy.spoil("/trajectories", [ended_after_one_batch, lambda _: released.wait(100)])
    command = [UPCROSS, *map(str, SAMPLE), "-o", tmp_path / "waves.arrow"]
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), "env": environment(proxy.url)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process:
        until(lambda: len(proxy.seen) == 2)
        assert len(list(tmp_path.iterdir())) == 1
        process.send_signal(how)
        said = process.communicate()[1]
    released.set()
    assert (process.returncode, list(tmp_path.iterdir())) == (128 + how, [])
    assert ("waves.arrow was not written" in said) == (how == signal.SIGINT)


def test_a_link_and_its_files_permissions_are_kept(server, version, tmp_path):
    (target := tmp_path / "target").touch(0o600)
    (link := tmp_path / "link.arrow").symlink_to(target)
    run(server.url, *SAMPLE, "-o", link)
    assert link.is_symlink()
    assert (target.read_bytes()[:6], stat.S_IMODE(target.stat().st_mode)) == (b"ARROW1", 0o600)
