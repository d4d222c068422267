"""Whole files over HTTP, each opened by a reader that did not write it."""

import gc
import io
import json

import httpx
import netCDF4
import numpy as np
import pyarrow as pa
import pytest
import xarray
from pyarrow import parquet
from scipy.io import loadmat

from tests.records.seas import STEP, series
from tests.servers import until
from upcross.client import to_numpy
from upcross.errors import InputError
from upcross.io.exports import write_mat, write_netcdf

ASKED = {"n": 9000, "seed": 2**62 + 1, "offset": 5, "points": 3, "member": "cylinder", "diameter": 1.2}


@pytest.fixture(scope="module")
def fetch(server, version):
    def fetch(format, path=f"{version}/trajectories", asked=ASKED):
        return server.http.get(path, params=asked | {"format": format}).raise_for_status()

    return fetch


@pytest.fixture(scope="module")
def wanted(fetch):
    """The columns, and the metadata."""
    table = pa.ipc.open_stream(fetch("arrow").content).read_all()
    return to_numpy(table), fetch("json", asked=ASKED | {"n": 1}).json()["meta"]


def test_parquet(fetch, wanted):
    columns, meta = wanted
    answer = fetch("parquet")
    assert int(answer.headers["Content-Length"]) == len(answer.content)
    np.testing.assert_equal(to_numpy(parquet.read_table(io.BytesIO(answer.content))), columns)
    stored = parquet.read_metadata(io.BytesIO(answer.content)).metadata
    assert json.loads(stored[b"units"])["force"] == "N/m"
    assert (json.loads(stored[b"warnings"]), float(stored[b"hs_scale"])) == (meta["warnings"], meta["hs_scale"])


def test_mat(fetch, wanted):
    columns, meta = wanted
    found = loadmat(io.BytesIO(fetch("mat").content), simplify_cells=True)
    np.testing.assert_equal({name: found[name] for name in columns}, columns)
    assert (found["units"]["f"], found["meta"]["seed"]) == ("N/m", ASKED["seed"])
    assert (list(found["meta"]["warnings"]), found["meta"]["tz_scale"]) == (meta["warnings"], meta["tz_scale"])


@pytest.mark.parametrize(("seed", "kind"), [(7, "float64"), (2**53 + 1, "int64")])
def test_matlab_gets_counts_as_doubles_unless_that_would_change_them(seed, kind):
    file = io.BytesIO()
    write_mat({"index": np.arange(3), "hit": np.ones(3, bool)}, file, meta={"rows": 3, "seed": seed}, units={})
    found = loadmat(file, mat_dtype=True)
    meta = found["meta"][0, 0]
    assert [array.dtype for array in (found["index"], meta["rows"], meta["seed"])] == ["float64", "float64", kind]
    assert (found["hit"].dtype, meta["seed"].item()) == (bool, seed)


def test_netcdf(fetch, wanted, tmp_path):
    columns, meta = wanted
    (path := tmp_path / "waves.nc").write_bytes(fetch("netcdf").content)
    with xarray.open_dataset(path, engine="netcdf4") as found:
        np.testing.assert_equal({name: found[name].values for name in columns}, columns)
        assert (found["u_n"].dims, found["phase"].values.tolist()) == (("wave", "phase"), [0, 0.5, 1])
        assert set(found.coords) == {"index", "phase"}
        assert all({"units", "long_name"} <= variable.attrs.keys() for variable in found.variables.values())
        assert (found["force"].units, found.Conventions, int(found.seed)) == ("N/m", "CF-1.8", ASKED["seed"])
        assert (found.warnings.splitlines(), found.hs_scale, found.version) == (meta["warnings"], meta["hs_scale"], 1)


def test_a_flag_a_far_index_and_one_that_is_too_far(server, version, fetch, refused):
    z = {"z": [[0.3] * server.call("GET", version)["transform"]["dimension"]]}
    with netCDF4.Dataset(
        "file", memory=server.http.post(f"{version}/transform?format=netcdf", json=z).content
    ) as found:
        assert (found["valid"][:].tolist(), found["valid"].flag_meanings) == ([1], "rejected valid")
    with netCDF4.Dataset("file", memory=fetch("netcdf", asked={"n": 2, "offset": 2**40}).content) as found:
        assert found["index"][:].tolist() == [2**40, 2**40 + 1]
    assert "Lower `offset`" in refused(422, "GET", f"{version}/responses?n=2&offset={2**55}&format=netcdf")


def test_a_refused_netcdf_file_is_not_written_to_later():
    file = io.BytesIO()
    columns = {"index": np.array([2**55]), "t_we": np.ones(1)}
    with pytest.raises(InputError, match="Lower `offset`"):
        write_netcdf(columns, file, meta={}, units={"index": "1", "t_we": "s"})
    gc.collect()
    assert file.getvalue() == b""


@pytest.mark.parametrize("format", ["parquet", "mat", "netcdf", "csv"])
def test_every_route_of_rows_gives_the_same_bytes_as_a_named_file(fetch, version, site_path, dataset_id, format):
    drawn = {"n": 3, "seed": 1}
    routes = {
        f"{version}/responses": drawn,
        f"{version}/design-waves": drawn | {"response": "Ix", "p": 0.01},
        f"/v1/datasets/{dataset_id}/events": {"points": 2},
        f"{site_path}/trajectories": drawn,
        f"{site_path}/design-waves": drawn | {"response": "crest", "years": 1},
    }
    after_the_date = 128 if format == "mat" else 0
    for path, asked in routes.items():
        plain, file = (fetch(format, path + ending, asked) for ending in ("", "/file"))
        assert file.content[after_the_date:] == plain.content[after_the_date:]
    suffix = "nc" if format == "netcdf" else format
    assert (
        file.headers["Content-Disposition"]
        == f'attachment; filename="shared-field-design-waves-crest-1-years.{suffix}"'
    )


def test_a_file_past_the_limit_is_refused_with_what_would_fit(refused, version):
    assert "396,825 such rows" in refused(422, "GET", f"{version}/trajectories?n=396826&format=mat")
    assert "`format` is required" in refused(422, "GET", f"{version}/trajectories/file?n=1")


def test_a_caller_who_leaves_stops_the_writing(server, version):
    before = server.metric("upcross_rows_total")
    with server.client() as leaving, pytest.raises(httpx.ReadTimeout):
        leaving.get(f"{version}/responses?n=5000000&format=parquet&height=3&member=plate", timeout=0.3)
    until(lambda: server.metric("upcross_streams") == 0)
    counts = [-1]
    until(lambda: counts.append(server.metric("upcross_rows_total")) or counts[-1] == counts[-2], step=0.7)
    assert counts[-1] - before < 5_000_000


@pytest.mark.parametrize("format", ["netcdf", "mat", "parquet"])
def test_the_events_of_a_dataset_with_warnings_are_a_file(server, format):
    rows = np.c_[STEP * np.arange(len(eta := series(400)[0])), eta]
    dataset = server.call("POST", "/v1/datasets", 201, files={"files": "\n".join(f"{t},{x}" for t, x in rows).encode()})
    answer = server.http.get(f"/v1/datasets/{dataset['id']}/events?format={format}")
    assert answer.status_code == 200
    assert dataset["warnings"][0][:30].encode() in answer.content
