"""Calls of one row are answered on the event loop once they are warm, and only then."""

import asyncio
import json
import threading
from contextlib import closing

import httpx
import pytest

import upcross
from tests.databases import open_store
from upcross.api.app import create_app
from upcross.api.service import Service
from upcross.api.settings import Settings
from upcross.sampling.sources import ModelSource

TRANSFORM = "/v1/models/m/versions/{}/transform"


@pytest.fixture(scope="module")
def small_model(events):
    return upcross.fit(events, n_pc=4)


class Caller:
    def __init__(self, service, z):
        self.service = service
        self.app = create_app(service)
        self.z = z
        self.threads = []  # on which rows were worked out

    def post(self, path, body=None, **headers):
        """The answer, and whether its rows were worked out on the event loop."""

        async def send():
            async with httpx.AsyncClient(transport=httpx.ASGITransport(self.app), base_url="http://localhost") as http:
                content = json.dumps(body or {"z": [self.z]})
                return await http.post(path, content=content, headers={"X-Request-ID": "same", **headers})

        self.threads.clear()
        answer = asyncio.run(send())
        return (answer.status_code, dict(answer.headers), answer.content), threading.main_thread() in self.threads


@pytest.fixture
def caller(database_url, small_model, monkeypatch):
    with closing(Service(Settings(database_url=database_url, api_key=None))) as service:
        service.store.database.migrate()
        described = small_model.describe()
        service.store.versions.add("m", small_model.to_bytes(), described)
        caller = Caller(service, [1.5] * described["transform"]["dimension"])
        transform = ModelSource.transform

        def noting_the_thread(*arguments):
            caller.threads.append(threading.current_thread())
            return transform(*arguments)

        monkeypatch.setattr(ModelSource, "transform", noting_the_thread)
        yield caller


def test_the_second_call_of_a_kind_has_the_same_answer_without_a_thread(caller):
    on_sqlite = caller.service.store.database.engine.name == "sqlite"
    for options in ("", "?points=3&eta=true&format=csv", "?height=1&member=plate&format=arrow"):
        answer, on_loop = caller.post(TRANSFORM.format(1) + options)
        assert (answer[0], on_loop) == (200, False)
        assert caller.post(TRANSFORM.format(1) + options) == (answer, on_sqlite)
    asked = {"name": "m", "input": [caller.z]}
    answer, on_loop = caller.post("/Evaluate", asked)
    assert (answer[0], on_loop) == (200, False)
    assert caller.post("/Evaluate", asked) == (answer, True)


def test_many_rows_and_bad_calls_are_treated_as_if_nothing_were_warm(caller):
    path = TRANSFORM.format(1)
    refusal, _ = caller.post(path, {"z": [[1]]})
    caller.post(path)
    assert refusal[0] == 422
    assert caller.post(path, {"z": [[1]]}) == (refusal, False)
    assert caller.post(path, accept="image/png")[0][0] == 406
    assert caller.post(f"{path}?pionts=3")[0][0] == 422
    answer, on_loop = caller.post(path, {"z": [caller.z] * 500})
    assert (answer[0], on_loop) == (200, False)


def test_the_next_call_sees_what_another_server_did_to_an_alias_or_a_version(caller, small_model, database_url):
    def version_named(reference):
        (status, headers, _), _ = caller.post(TRANSFORM.format(reference))
        return headers.get("upcross-version", status)

    with open_store(database_url) as other:
        other.versions.add("m", small_model.to_bytes(), small_model.describe())
        for number in (1, 2, 1):
            other.versions.set_alias("m", "design", number)
            assert version_named("design") == str(number)
        assert version_named(2) == "2"
        other.versions.delete("m", "2")
        assert version_named(2) == 404
