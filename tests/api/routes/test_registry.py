import io
import json
import zipfile

import pytest

from tests.servers import QUICK
from upcross.api.schemas.jobs import TrainRequest
from upcross.api.schemas.models import Version
from upcross.model.methods import METHODS
from upcross.model.model import Model


@pytest.fixture(scope="module")
def artifact(server, version):
    return server.http.get(f"{version}/artifact").content


@pytest.mark.slow
def test_the_schemas_name_what_the_model_has(server, version, artifact):
    shown = server.call("GET", version)
    described = Model.from_bytes(artifact).describe()
    assert set(described) <= set(Version.model_fields)
    assert {name: shown[name] for name in described} == described


@pytest.mark.parametrize("method", METHODS)
def test_training_is_a_job_that_ends_in_a_version(server, dataset_id, refused, method):
    body = QUICK | {"dataset_id": dataset_id, "method": method, "breaking_limit": None}
    answer = server.http.post(f"/v1/models/{method}/train", json=body)
    assert (answer.status_code, answer.json()["version"]) == (202, None)
    job = server.call("GET", answer.headers["Location"], params={"wait": 280})
    assert (job["status"], job["progress"], job["version"], job["error"]) == ("succeeded", 1, 1, None)
    version = server.call("GET", f"/v1/models/{method}/versions/latest")
    assert {name: version[name] for name in body} == body
    assert job == server.call("GET", "/v1/jobs")["items"][0]
    assert "already succeeded" in refused(409, "POST", f"/v1/jobs/{job['id']}/cancel")
    assert "Delete the versions" in refused(409, "DELETE", f"/v1/datasets/{dataset_id}")


def test_a_repeated_key_starts_no_second_job(server, dataset_id, refused):
    body = QUICK | {"dataset_id": dataset_id}
    key = {"Idempotency-Key": "once"}
    first, second = (server.call("POST", "/v1/models/once/train", 202, json=body, headers=key) for _ in "12")
    assert first["id"] == second["id"]
    assert first["id"] in refused(409, "POST", "/v1/models/once/train", json=body | {"n_pc": 5}, headers=key)
    server.finish(first["id"])


def test_a_cancelled_training_makes_no_version(server, dataset_id, refused):
    ahead = server.submit("ahead", dataset_id)
    job_id = server.submit("cancelled", dataset_id, n_pc=20)
    assert server.call("POST", f"/v1/jobs/{job_id}/cancel")["status"] == "cancelled"
    server.finish(ahead)
    server.train("behind", dataset_id)
    assert "no model" in refused(404, "GET", "/v1/models/cancelled/versions")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"npc": 4}, "Did you mean `n_pc`"),
        ({"n_pc": "4"}, "integer"),
        ({"n_pc": True}, "integer"),
        ({"n_tail": 1000}, "needs at least 4,000 events"),
        ({"tail_models": ["pc1"]}, "Write a side"),
        ({"method": "best"}, "'reference' or 'size-shape'"),
    ],
)
def test_an_impossible_training_is_refused_at_once(refused, dataset_id, options, cause):
    assert cause in refused(422, "POST", "/v1/models/m/train", json={"dataset_id": dataset_id} | options)


def test_too_few_events_or_no_dataset_are_refused_at_once(server, refused):
    short = server.simulate(duration=300)
    assert "needs at least" in refused(422, "POST", "/v1/models/m/train", json={"dataset_id": short})
    assert "no dataset" in refused(404, "POST", "/v1/models/m/train", json={"dataset_id": "absent"})


def test_an_imported_version_samples_alike_but_cannot_be_resampled(server, version, artifact, refused):
    answer = server.http.post("/v1/models/moved/import", files={"file": artifact})
    moved = answer.headers["Location"]
    assert (answer.status_code, answer.json()["dataset_id"]) == (201, None)
    here, there = (server.http.get(f"{path}/trajectories?n=5&seed=1&format=csv") for path in (version, moved))
    assert (here.status_code, here.text) == (200, there.text)
    assert "imported" in refused(409, "POST", f"{moved}/bootstrap")


def test_an_artifact_that_is_cut_or_newer_is_refused(artifact, refused):
    newer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(artifact)) as old, zipfile.ZipFile(newer, "w") as new:
        new.writestr("manifest.json", json.dumps(json.loads(old.read("manifest.json")) | {"format_version": 99}))
    path = "/v1/models/refused/import"
    assert "format_version 99" in refused(422, "POST", path, files={"file": newer.getvalue()})
    assert "artifact" in refused(422, "POST", path, files={"file": artifact[:-100]})
    refused(404, "GET", "/v1/models/refused/versions")


def test_aliases_and_deletion(server, artifact, refused):
    model = "/v1/models/aliased"
    for _ in range(2):
        server.call("POST", f"{model}/import", 201, files={"file": artifact})
    assert server.call("PUT", f"{model}/aliases/approved", json={"version": 1})["version"] == 1
    assert server.http.get(f"{model}/versions/approved/responses?n=1").headers["Upcross-Version"] == "1"
    assert [item["aliases"] for item in server.call("GET", f"{model}/versions")["items"]] == [["approved"], []]
    summary = {"name": "aliased", "latest": 2, "n_versions": 2, "aliases": {"approved": 1}}
    assert summary in server.call("GET", "/v1/models")["items"]

    assert "approved" in refused(409, "DELETE", f"{model}/versions/1")
    assert "cannot be set" in refused(422, "PUT", f"{model}/aliases/latest", json={"version": 1})
    assert "starting with a letter" in refused(422, "PUT", f"{model}/aliases/2", json={"version": 1})
    refused(404, "PUT", f"{model}/aliases/approved", json={"version": 3})
    server.call("DELETE", f"{model}/aliases/approved", 204)
    server.call("DELETE", f"{model}/versions/1", 204)
    assert "latest is version 2" in refused(404, "GET", f"{model}/versions/1/responses?n=1")


def test_a_list_is_walked_by_its_cursor(server, refused):
    for _ in range(3):
        server.simulate(duration=300)
    first = server.call("GET", "/v1/datasets?limit=2")
    rest = server.call("GET", "/v1/datasets", params={"cursor": first["next"], "limit": 1000})
    assert first["items"] + rest["items"] == server.call("GET", "/v1/datasets?limit=1000")["items"]
    assert rest["next"] is None
    assert "`cursor`" in refused(422, "GET", "/v1/datasets?cursor=abc")


@pytest.mark.parametrize("spelling", [{"breaking_limit": None}, {"no_breaking_limit": True, "breaking_limit": 0.6}])
def test_no_breaking_limit_has_two_spellings_and_is_in_every_answers_warnings(server, dataset_id, spelling):
    path = server.train("unlimited", dataset_id, **spelling)
    version = server.call("GET", path)
    assert version["breaking_limit"] is None
    for answer in (version, server.call("GET", f"{path}/responses?n=1")["meta"]):
        assert sum("has no breaking limit" in warning for warning in answer["warnings"]) == 1


def test_a_job_tells_a_limit_that_was_given_from_one_that_was_left_out():
    given, left_out = (TrainRequest(dataset_id="a", **limit).fit_options() for limit in ({"breaking_limit": 0.6}, {}))
    assert (given["breaking_limit"], left_out["breaking_limit"]) == (0.6, "auto")


def test_a_limit_and_no_limit_together_are_refused(refused, dataset_id):
    both = {"dataset_id": dataset_id, "no_breaking_limit": True, "breaking_limit": 0.9}
    assert "Leave one out" in refused(422, "POST", "/v1/models/unlimited/train", json=both)


def test_a_version_warns_if_its_sea_is_unlike_the_last_under_its_name(server, version, dataset_id):
    def unlike(path):
        return [warning for warning in server.call("GET", path)["warnings"] if "is unlike" in warning]

    assert unlike(server.train("drifting", dataset_id, tail_models=[])) == []
    assert unlike(server.train("drifting", server.simulate(seed=1))) == []
    (warning,) = unlike(server.train("drifting", server.simulate(hs=3.0)))
    assert "version 2" in warning
    assert "Hs is " in warning
    assert "depth" not in warning
    artifact = server.http.get(f"{version}/artifact").content
    server.call("POST", "/v1/models/drifting/import", 201, files={"file": artifact})
    assert len(unlike("/v1/models/drifting/versions/4")) == 1
