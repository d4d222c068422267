"""The client through a proxy that cuts, loses and refuses."""

import json
from itertools import repeat

import pyarrow as pa
import pytest

from tests.client.proxy import cut, ended_after_one_batch, lost, refused, whole
from tests.servers import QUICK, Server
from upcross.client import Client, ServerError, UnreachableError


@pytest.fixture
def through(proxy, version):
    with Client(proxy.url) as client:
        yield client


@pytest.fixture
def impatient(proxy, version):
    with Client(proxy.url, retry_seconds=0.2) as client:
        yield client


def test_a_cut_stream_is_resumed_at_its_offset_with_the_seed_that_the_server_picked(proxy, through, remote):
    faults = [cut(0.0001), cut(0.3), ended_after_one_batch, lost, refused(502), cut(0), cut(0.7)]
    proxy.spoil("/trajectories", faults)
    table = through.model("shared", 1).sample(12_000, offset=100, sampling="importance", eta=True)

    seed = int(table.schema.metadata[b"seed"])
    assert table.equals(remote.sample(12_000, seed=seed, offset=100, sampling="importance", eta=True), True)
    assert len(proxy.seen) == len(faults) + 1
    assert {int(asked["offset"]) + int(asked["n"]) for asked in proxy.seen} == {12_100}
    assert int(proxy.seen[-1]["n"]) < 4000


def test_a_resumed_stream_keeps_its_version_when_latest_moves(proxy, through, client, remote):
    client.import_model("moving", remote.to_bytes())
    proxy.spoil("/responses", [ended_after_one_batch])
    batches = through.model("moving").batches(20_000, seed=1, trajectories=False)
    next(batches)
    client.import_model("moving", remote.to_bytes())
    paths = []
    proxy.spoil("/responses", [lambda handler: (paths.append(handler.path), whole(handler))])
    list(batches)
    assert [path.partition("?")[0] for path in paths] == ["/v1/models/moving/versions/1/responses"]


def test_a_stream_is_not_continued_from_another_model_of_the_same_name(proxy, through):
    def other_database(handler):
        version = handler.forward().json() | {"sha256": "0" * 64}
        handler.answer(200, {}, json.dumps(version).encode())

    proxy.spoil("/trajectories", [ended_after_one_batch])
    batches = through.model("shared", 1).batches(5000)
    next(batches)
    proxy.spoil("/versions/1", [other_database])
    with pytest.raises(ServerError, match="no longer the one"):
        next(batches)


def test_rows_other_than_those_asked_for_are_refused(proxy, through):
    def from_the_start(handler):
        handler.path = handler.path.replace("offset=5", "offset=0")
        whole(handler)

    proxy.spoil("/trajectories", [from_the_start])
    with pytest.raises(ServerError, match="not those asked for"):
        through.model("shared", 1).sample(10, offset=5)


def test_a_stream_that_never_gets_further_raises(proxy, impatient):
    proxy.spoil("/trajectories", repeat(cut(0.01)))
    with pytest.raises(UnreachableError, match="after 0 of its 5,000 rows"):
        impatient.model("shared", 1).sample(5000)


def test_rows_with_no_offset_are_fetched_again_whole(proxy, through, client, dataset_id):
    proxy.spoil("/events", [cut(0.5), ended_after_one_batch])
    assert through.events(dataset_id, points=1001).equals(client.events(dataset_id, points=1001))
    assert len(proxy.seen) == 3


def test_a_training_whose_answer_is_lost_is_started_once(proxy, through, dataset_id):
    proxy.spoil("/train", [lost, cut(0.5)])
    assert through.train("answer-lost", dataset_id, **QUICK).version == 1
    assert len(proxy.seen) == 3
    assert [job["model"] for job in through.jobs()].count("answer-lost") == 1


def test_an_upload_whose_answer_is_lost_is_taken_once(proxy, through, client, run_files):
    before = len(list(client.datasets()))
    proxy.spoil("/datasets", [refused(429), refused(503), lost, refused(504), cut(0.5)])
    assert through.upload(run_files[0]) == next(client.datasets())
    assert len(list(client.datasets())) == before + 1


def test_an_import_whose_answer_is_lost_makes_one_version_and_the_next_another(proxy, through, remote):
    proxy.spoil("/import", [lost])
    assert [through.import_model("imported-once", remote.to_bytes()).version for _ in range(2)] == [1, 2]


def test_a_write_that_is_never_answered_says_that_it_may_have_been_done(proxy, impatient):
    proxy.spoil("/aliases/unanswered", repeat(lost))
    with pytest.raises(UnreachableError, match="may have acted"):
        impatient.set_alias("shared", "unanswered", 99)


def test_retry_after_is_honoured(proxy, through, monkeypatch):
    pauses = []
    monkeypatch.setattr("time.sleep", pauses.append)
    proxy.spoil("/versions/1", [refused(503, **{"Retry-After": "7"})])
    assert through.model("shared", 1).version == 1
    assert pauses == [7]


@pytest.mark.parametrize("status", [200, 404, 503])
def test_an_answer_that_is_not_of_upcross_is_named_as_such(proxy, impatient, status):
    model = impatient.model("shared", 1)
    proxy.spoil("", repeat(refused(status)))
    for call in (model.describe, lambda: model.sample(1)):
        with pytest.raises(ServerError, match=f"answered {status} .* not as upcross does"):
            call()


@pytest.mark.slow
def test_a_stream_outlives_its_server_and_keys_come_from_the_environment(remote, monkeypatch):
    with Server(api_key="writer", read_key="reader") as server:
        with Client(server.url) as keyless, pytest.raises(ServerError, match=r"needs a key.*UPCROSS_API_KEY"):
            keyless.model("kept")
        monkeypatch.setenv("UPCROSS_URL", server.url)
        monkeypatch.setenv("UPCROSS_READ_KEY", "reader")
        with Client(key="writer") as writer, Client(retry_seconds=300) as reader:
            writer.import_model("kept", remote.to_bytes())
            batches = reader.model("kept").batches(60_000, seed=4)
            received = [next(batches)]
            server.kill()
            server.port = int(server.url.rpartition(":")[2])
            server.launch()
            received += batches
    assert remote.sample(60_000, seed=4).equals(pa.Table.from_batches(received))
