import io
import json

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv, parquet

from tests.servers import SEA
from upcross.physics.simulation import simulate_sea


def table_of_a_run(seed):
    (run,) = simulate_sea(4.0, 9.0, 80.0, duration=1500, seed=seed).stretches
    t = run.step * np.arange(len(run.eta))
    series = {name: getattr(run, name).astype(np.float64) for name in ("eta", "s", "w_dot")}
    return pa.table({"t": t, **series})


@pytest.fixture(scope="module")
def table():
    return table_of_a_run(0)


def saved(table, write):
    file = io.BytesIO()
    write(table, file)
    return file.getvalue()


def upload(server, *contents, **options):
    files = [("files", (f"run-{number}.dat", content)) for number, content in enumerate(contents)]
    return server.call("POST", "/v1/datasets", 201, files=files, data=options)


def test_a_dataset_is_made_listed_and_deleted(server, refused):
    answer = server.http.post("/v1/datasets/simulate", json=SEA | {"name": "<b>é</b>", "duration": 2000})
    dataset = answer.json()
    path = answer.headers["Location"]
    assert (dataset["name"], dataset["kinematics"], dataset["depth"]) == ("<b>é</b>", "given", 100)
    assert dataset["cutoff"] == pytest.approx((2 * 9.81 / 6) ** 0.5)
    assert dataset["event_rate"] == pytest.approx(dataset["n_events"] / dataset["duration"], rel=0.02)
    assert server.call("GET", path) == dataset == server.call("GET", "/v1/datasets?limit=1")["items"][0]
    server.call("DELETE", path, 204)
    assert dataset["id"] in refused(404, "GET", path)


def test_csv_and_parquet_give_the_same_events(server, table):
    text, binary = (upload(server, saved(table, write)) for write in (csv.write_csv, parquet.write_table))
    assert text["sha256"] == binary["sha256"]
    assert text["name"] == "run-0.dat"
    assert list((server.folder / "tmp").glob("upcross-*")) == []


def test_options_reach_the_reader(server, table):
    content = saved(table, parquet.write_table)
    plain = upload(server, content)
    other = saved(table_of_a_run(1), parquet.write_table)
    changed = upload(server, content, other, skip_seconds=500, depth=80, level=0.5, hs_scale=4, name="two")
    assert changed["duration"] == pytest.approx(2 * (plain["duration"] - 500), abs=2)
    assert [changed[name] for name in ("depth", "level", "hs_scale", "name")] == [80, 0.5, 4, "two"]
    larger = upload(server, content, scale=4)
    assert (larger["hs"], larger["tz"]) == pytest.approx((4 * plain["hs"], 2 * plain["tz"]))


def test_events_in_arrow_can_be_uploaded_again(server, dataset_id):
    dataset = server.call("GET", f"/v1/datasets/{dataset_id}")
    answer = server.http.get(f"/v1/datasets/{dataset_id}/events?format=arrow")
    events = pa.ipc.open_stream(answer.content).read_all()
    assert len(events) == dataset["n_events"] == int(answer.headers["Upcross-Rows"])
    assert {"run", "t_start", "Kx_max", "u_n"} < set(events.column_names)
    assert upload(server, answer.content)["sha256"] == dataset["sha256"]


@pytest.mark.slow
def test_a_nonlinear_sea_is_known_as_one_after_a_download_and_is_resampled_by_its_runs(server):
    sea = {"hs": 5, "tz": 9, "depth": 40, "theory": "nonlinear", "duration": 9000}
    dataset = server.call("POST", "/v1/datasets/simulate", 201, json=sea)
    assert (dataset["theory"], dataset["cutoff"]) == ("nonlinear", None)
    assert (dataset["hs"], dataset["tz"]) == pytest.approx((5, 9), rel=0.02)
    again = upload(server, server.http.get(f"/v1/datasets/{dataset['id']}/events?format=arrow").content)
    assert (again["theory"], again["sha256"]) == ("nonlinear", dataset["sha256"])

    version = server.train("nonlinear", again["id"])
    server.finish(server.call("POST", f"{version}/bootstrap", 202, json={"replicates": 2})["id"])
    assert server.call("GET", f"{version}/bootstrap")["block_length"] == dataset["n_events"] // 10


def test_a_datasets_warnings_reach_its_versions_and_their_answers(server):
    dataset = server.call("GET", f"/v1/datasets/{server.simulate(hs=10.0)}")
    version = server.train("steep", dataset["id"])
    assert dataset["warnings"]
    for warnings in (
        server.call("GET", version)["warnings"],
        server.call("GET", f"{version}/responses?n=1")["meta"]["warnings"],
        server.call("GET", f"{version}/quantiles?p=0.1")["warnings"],
    ):
        assert set(dataset["warnings"]) <= set(warnings)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"dpeth": "30"}, "Did you mean `depth`"),
        ({"depth": ["30", "40"]}, "given 2 times"),
        ({"depth": "nan"}, "finite"),
        ({"unit": "yd"}, "'m', 'cm', 'mm' or 'ft'"),
        ({"name": "a\0b"}, "control characters"),
    ],
)
def test_a_bad_option_is_refused(refused, table, data, cause):
    assert cause in refused(422, "POST", "/v1/datasets", files={"files": saved(table, csv.write_csv)}, data=data)


@pytest.mark.parametrize("content", [b"", b"PAR1" + bytes(100), b"\x89HDF\r\n\x1a\n" + bytes(range(256))])
def test_a_damaged_file_is_refused_by_its_name_and_leaves_nothing(server, refused, content):
    before = server.call("GET", "/v1/datasets")
    assert "bad.dat" in refused(422, "POST", "/v1/datasets", files={"files": ("../../bad.dat", content)})
    assert server.call("GET", "/v1/datasets") == before


def test_regular_waves_fail_their_training_with_a_reason(server):
    phase = 0.7 * (t := np.arange(0, 4000, 0.25))
    waves = pa.table({"t": t, "eta": np.sin(phase), "s": 0.05 * np.cos(phase), "w_dot": -0.49 * np.sin(phase)})
    dataset = upload(server, saved(waves, parquet.write_table))
    job = server.job(server.submit("regular", dataset["id"]), wait=280)
    assert job["status"] == "failed"
    assert "regular" in job["error"]
    server.call("GET", "/v1/models/regular/versions", 404)


def test_a_form_that_stops_short_is_refused(refused, table):
    head = b'--edge\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n'
    headers = {"Content-Type": "multipart/form-data; boundary=edge"}
    content = head + saved(table, csv.write_csv)
    assert "cut short" in refused(400, "POST", "/v1/datasets", content=content, headers=headers)


def test_a_body_in_the_wrong_form_is_told_the_right_one(refused):
    assert "`files` is required" in refused(422, "POST", "/v1/datasets", json={})
    path = "/v1/datasets/simulate"
    headers = {"Content-Type": "application/json"}
    assert "Content-Type: application/json" in refused(422, "POST", path, content=json.dumps(SEA))
    assert "not valid JSON" in refused(422, "POST", path, content="{", headers=headers)
    assert "finite" in refused(422, "POST", path, content='{"hs": NaN, "tp": 9, "depth": 9}', headers=headers)
    assert "Second-order theory" in refused(422, "POST", path, json=SEA | {"hs": 30})
