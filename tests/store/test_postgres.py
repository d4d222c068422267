"""PostgreSQL as it is deployed: behind a pooler, in another encoding, silent, or slow."""

import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from tests.databases import execute, open_store, postgres_database
from tests.pooler import pooled
from tests.relay import relayed
from tests.servers import until
from upcross_store import Store, database, silence
from upcross_store.errors import SchemaError, UnavailableError

postgres = pytest.importorskip("upcross_store.postgres")


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(postgres, "SILENCE_SECONDS", 1.5)
    monkeypatch.setitem(postgres.DEFAULTS, "connect_timeout", "2")  # the least that libpq takes


def answers(store):
    with suppress(UnavailableError):
        store.ping()
        return True
    return False


def test_every_call_works_behind_pgbouncer_in_transaction_mode(postgres_url):
    with pooled(postgres_url) as url, open_store(url) as store:

        def train(number):
            dataset = store.datasets.add("sea", b"events", {})
            store.jobs.submit("train", "m", dataset.id, {}, max_open=99)
            version = store.leases.publish(store.leases.claim("train", 60), b"%d" % number, {})
            return store.versions.artifact(store.versions.get("m", version.version))

        with ThreadPoolExecutor(6) as pool:
            assert list(pool.map(train, range(12))) == [b"%d" % number for number in range(12)]


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_another_encoding_is_refused_and_the_remedy_keeps_the_data(encoding, postgres_url):
    if not shutil.which("pg_dump"):
        pytest.skip("pg_dump is not installed")
    with postgres_database(encoding) as url, closing(Store(url)) as store:
        with pytest.raises(SchemaError, match=f"encoding is {encoding}.*createdb --encoding=UTF8.*pg_dump"):
            store.database.migrate()
        notes = "CREATE TABLE notes AS SELECT 'Kvitebjørn' AS name"
        subprocess.run(["psql", "--quiet", "--command", notes, f"{url}?client_encoding=UTF8"], check=True)
        dump = subprocess.run(["pg_dump", "--format=custom", url], check=True, capture_output=True).stdout
    subprocess.run(["pg_restore", "--no-owner", "--dbname", postgres_url], input=dump, check=True)
    assert execute(postgres_url, "SELECT name FROM notes") == [("Kvitebjørn",)]


def test_the_encoding_of_the_environment_does_not_limit_names(postgres_url, monkeypatch):
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    with open_store(postgres_url) as store:
        assert store.datasets.add("波", b"events", {}).name == "波"


def test_a_silent_database_is_given_up_and_then_not_waited_for_until_it_answers(postgres_url, impatient, monkeypatch):
    monkeypatch.setattr(silence, "GRACE_SECONDS", 0.1)
    with relayed(postgres_url) as (relay, url), open_store(url) as store:

        def fall_silent_while_writing():
            with store.database.write() as connection:
                relay.silent = True
                connection.exec_driver_sql("INSERT INTO models VALUES ('m', 7)")

        with pytest.raises(UnavailableError, match="cannot be reached"):
            fall_silent_while_writing()
        for call in (store.ping, lambda: store.versions.add("m", b"artifact", {})):
            with pytest.raises(UnavailableError, match="does not answer") as refusal:
                call()
            assert refusal.value.__cause__ is None  # no connection was tried
        relay.silent = False
        until(lambda: answers(store))
        assert store.versions.add("m", b"artifact", {}).version == 1


def test_one_statement_that_hangs_is_cancelled_and_costs_no_other_call(postgres_url, impatient):
    sleepers = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'"
    with open_store(postgres_url) as store:
        with pytest.raises(UnavailableError), store.database.read() as connection:
            connection.exec_driver_sql("SELECT pg_sleep(100)")
        store.ping()
        until(lambda: not execute(postgres_url, sleepers), 30)


def test_an_answer_that_keeps_coming_is_not_silence(postgres_url, impatient):
    trickle = "SELECT repeat('x', 20000), pg_sleep(0.2) FROM generate_series(1, 10)"
    assert len(execute(postgres_url, trickle)) == 10


def test_a_wait_for_the_writers_lock_is_not_silence_and_has_an_end(postgres_url, impatient, monkeypatch):
    with open_store(postgres_url) as holder, open_store(postgres_url) as store, ThreadPoolExecutor(1) as pool:
        with holder.database.write():
            waiting = pool.submit(store.versions.add, "m", b"artifact", {})
            time.sleep(postgres.SILENCE_SECONDS + 0.3)
        assert waiting.result().version == 1
        monkeypatch.setattr(database, "LOCK_SECONDS", 0)
        with holder.database.write(), pytest.raises(UnavailableError):
            store.versions.add("m", b"artifact", {})
