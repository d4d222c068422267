from tests.servers import SEA, until
from upcross.design.bootstrap import Bootstrap
from upcross.model.fitting.replicates import run_replicate
from upcross.model.model import Model
from upcross.waves.events.extraction import extract_events
from upcross.waves.physics.simulation import simulate_sea


def test_a_bootstrap_gives_design_values_their_intervals(server, dataset_id, refused):
    version = server.train("resampled", dataset_id)
    assert "POST to this path" in refused(404, "GET", f"{version}/bootstrap")
    assert server.call("GET", f"{version}/quantiles?p=0.001")["intervals"] is None

    options = {"seed": 7, "block_length": 5}
    job = server.call("POST", f"{version}/bootstrap", 202, json={"replicates": 4, **options})
    assert (job["kind"], server.finish(job["id"])) == ("bootstrap", version)

    events = extract_events(simulate_sea(**SEA))
    model = Model.from_bytes(server.http.get(f"{version}/artifact").content)
    expected = Bootstrap([run_replicate(events, model, number, **options) for number in range(4)])
    summary = server.call("GET", f"{version}/bootstrap")
    assert (summary["replicates"], summary["failed"], summary["job_id"]) == (4, 0, job["id"])
    assert summary["responses"] == expected.summary(len(events))
    quantiles = server.call("GET", f"{version}/quantiles?p=0.01&p=0.001&confidence=0.5")
    assert quantiles["intervals"] == expected.intervals([0.01, 0.001], 0.5)
    storm = server.call("GET", f"{version}/storm-maximum")
    assert [storm["intervals"]["Ix"]["upper"]] == expected.intervals([storm["p"]], 0.9)["Ix"]["upper"]
    unfiltered = server.call("GET", f"{version}/quantiles?p=0.001&breaking_filter=false")
    assert unfiltered["intervals"] is None
    assert any("filter off" in warning for warning in unfiltered["warnings"])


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
