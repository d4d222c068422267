import numpy as np
import pyarrow as pa
import pytest

from tests.servers import until


def bootstrap(server, version, **options):
    job = server.call("POST", f"{version}/bootstrap", 202, json=options)
    assert (job["kind"], server.finish(job["id"])) == ("bootstrap", version)
    summary = server.call("GET", f"{version}/bootstrap")
    assert (summary["failed"], summary["job_id"]) == (0, job["id"])
    assert {name: summary[name] for name in options} == options
    return summary


@pytest.mark.slow
def test_a_bootstrap_gives_design_values_their_intervals(server, dataset_id, refused):
    version = server.train("resampled", dataset_id)
    assert "POST to this path" in refused(404, "GET", f"{version}/bootstrap")
    assert server.call("GET", f"{version}/quantiles?p=0.001")["interval_source"] == "model"

    summary = bootstrap(server, version, replicates=19, seed=7)
    facts = server.call("GET", version)
    p = 1 / facts["n_events"]
    assert summary["p"] == p
    hours = np.log(0.9) / np.log(1 - p) / facts["event_rate"] / 3600
    half = server.call("GET", f"{version}/quantiles?p=0.1&p={p}&confidence=0.5")
    storm = server.call("GET", f"{version}/storm-maximum?hours={hours}&confidence=0.8")
    for name, spread in summary["responses"].items():
        # Nineteen values cut their distribution into twenty parts of 5% each.
        cuts = dict(zip(range(5, 100, 5), sorted(set(spread["values"])), strict=True))
        assert (spread["lower"], spread["upper"]) == pytest.approx((cuts[5], cuts[95]))
        assert [ends[1] for ends in half["intervals"][name].values()] == pytest.approx([cuts[25], cuts[75]])
        assert list(storm["intervals"][name].values()) == pytest.approx([cuts[10], cuts[90]])
        assert cuts[5] < half["values"][name][1] < cuts[95]

    unfiltered = server.call("GET", f"{version}/quantiles?p=0.001&breaking_filter=false")
    assert (half["interval_source"], storm["interval_source"]) == ("bootstrap", "bootstrap")
    assert unfiltered["interval_source"] == "model"
    same, other = (bootstrap(server, version, replicates=2, seed=seed)["responses"]["Ix"] for seed in (7, 8))
    assert set(same["values"]) < set(summary["responses"]["Ix"]["values"])
    assert not set(other["values"]) & set(summary["responses"]["Ix"]["values"])


@pytest.mark.slow
def test_blocks_widen_the_intervals_of_events_that_come_in_order_of_size(server, dataset_id):
    events = pa.ipc.open_stream(server.http.get(f"/v1/datasets/{dataset_id}/events?format=arrow").content).read_all()
    events = events.sort_by("Iy").drop_columns(["run", "t_start"])
    file = pa.BufferOutputStream()
    with pa.ipc.new_stream(file, events.schema) as writer:
        writer.write_table(events)
    ordered = server.call("POST", "/v1/datasets", 201, files={"files": file.getvalue().to_pybytes()})
    version = server.train("ordered", ordered["id"])

    def width(block_length):
        bootstrap(server, version, replicates=9, block_length=block_length)
        ends = server.call("GET", f"{version}/quantiles?p=0.5&confidence=0.8")["intervals"]["Iy"]
        return ends["upper"][0] - ends["lower"][0]

    assert width(49) > 3 * width(1)  # 49 neighbours count as one event, so about seven times


def test_a_long_bootstrap_lets_a_training_pass_and_can_be_cancelled(server, dataset_id, refused):
    version = server.train("interrupted", dataset_id)
    assert "block_length" in refused(422, "POST", f"{version}/bootstrap", json={"block_length": 500})
    job_id = server.call("POST", f"{version}/bootstrap", 202, json={"replicates": 10_000})["id"]
    until(lambda: server.job(job_id)["progress"] > 0)
    server.train("interrupting", dataset_id)
    assert server.job(job_id, wait=0.2)["stage"].endswith("of 10000 replicates")
    assert job_id in refused(409, "DELETE", version)
    assert server.call("POST", f"/v1/jobs/{job_id}/cancel")["status"] == "cancelled"
    until(lambda: any(entry["job"] == job_id for entry in server.events("job ended")))
    refused(404, "GET", f"{version}/bootstrap")
    server.call("DELETE", version, 204)
