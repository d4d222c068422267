"""Registries that the first release left in the midst of its work, on both databases."""

import json
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.databases import execute
from tests.fixtures.interrupt import METHODS, REPLICATES, SMALL
from tests.servers import Server
from upcross_store import Store

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format-1-interrupted"
MIGRATE_AND_DIE = """
import os, signal, sys
import sqlalchemy as sa
from upcross_store import Store

def die(connection, cursor, statement, *_):
    if statement.strip().startswith(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)

database = Store(sys.argv[1]).database
sa.event.listen(database.engine, "before_cursor_execute", die)
database.migrate()
"""


@pytest.fixture
def released(database_url):
    if database_url.startswith("sqlite"):
        shutil.copy(FIXTURE / "registry.sqlite", sa.make_url(database_url).database)
    elif shutil.which("pg_restore"):
        subprocess.run(["pg_restore", "--no-owner", "--dbname", database_url, FIXTURE / "registry.dump"], check=True)
    else:
        pytest.skip("pg_restore is not installed")
    return database_url


def contents(url):
    with closing(Store(url)) as store, store.database.read() as connection:
        names = sa.inspect(connection).get_table_names()
        return {name: connection.exec_driver_sql(f"SELECT * FROM {name} ORDER BY 1").all() for name in names}


def details_of(rows):
    return [json.loads(row.details) if isinstance(row.details, str) else row.details for row in rows]


def test_a_migration_that_is_killed_changes_nothing_and_the_next_keeps_what_was_stored(released):
    before = contents(released)
    assert before["alembic_version"] == [("0001",)]
    for statement in ("CREATE TABLE sketches", "COMMIT"):
        dying = subprocess.run([sys.executable, "-c", MIGRATE_AND_DIE, released, statement])
        assert dying.returncode == -signal.SIGKILL
        assert contents(released) == before

    with closing(Store(released)) as store:
        assert store.database.migrate()
    after = contents(released)
    for table in ("blobs", "models"):
        assert after[table] == before[table]
    for table in ("datasets", "versions"):  # the last column is `details`
        assert [row[:-1] for row in after[table]] == [row[:-1] for row in before[table]]
        assert details_of(after[table]) == [old | {"theory": "second-order"} for old in details_of(before[table])]
    kept = execute(released, "SELECT model, number FROM replicates JOIN jobs ON id = job_id ORDER BY number")
    assert (len(before["replicates"]), kept) == (4, [("reference", 0), ("reference", 1)])


def test_an_unfinished_bootstrap_of_the_second_releases_tail_starts_over(tmp_path):
    url = f"sqlite:///{shutil.copy(FIXTURE.with_name('format-2') / 'registry.sqlite', tmp_path)}"
    execute(url, "UPDATE jobs SET status = 'queued' WHERE kind = 'bootstrap'")
    with closing(Store(url)) as store:
        store.database.migrate()
    assert execute(url, "SELECT model FROM replicates JOIN jobs ON id = job_id") == [("reference",)] * 2


@pytest.mark.slow
def test_its_jobs_end_as_if_this_release_had_begun_them(released):
    with Server(released) as server:
        jobs = {(job["kind"], job["model"]): job for job in server.call("GET", "/v1/jobs")["items"]}
        for name in ("running", "queued"):
            job = jobs["train", name]
            version = server.call("GET", server.finish(job["id"]))
            assert (version["version"], version["format_version"]) == (1, 3)
            repeat = {"json": SMALL | {"dataset_id": job["dataset_id"]}, "headers": {"Idempotency-Key": name}}
            assert server.call("POST", f"/v1/models/{name}/train", 202, **repeat)["id"] == job["id"]

        for method in METHODS:
            path = f"{server.finish(jobs['bootstrap', method]['id'])}/bootstrap"
            resumed = server.call("GET", path)["responses"]
            server.finish(server.call("POST", path, 202, json={"replicates": REPLICATES})["id"])
            for name, fresh in server.call("GET", path)["responses"].items():
                assert len(fresh["values"]) == REPLICATES
                # The kept replicates were rounded as another processor may.
                assert resumed[name]["values"] == pytest.approx(fresh["values"], rel=1e-3)
