"""The steps of "Backup and restore" in docs/operations.md, on a database that is in use."""

import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest

from tests.databases import execute, open_store, postgres_database
from tests.servers import Server
from upcross_store.blobs import Staged
from upcross_store.tables import metadata


def test_a_sqlite_backup_serves_the_same_rows_also_on_other_threads(server, version, tmp_path):
    rows = f"{version}/trajectories?n=6000&seed=5&offset=123456789012&sampling=importance&format=ndjson"
    paths = ["/v1/models", "/v1/datasets", version, rows]
    expected = [server.http.get(path).raise_for_status().content for path in paths]
    with closing(sqlite3.connect(server.folder / "upcross.db")) as database:
        database.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
    with Server(f"sqlite:///{tmp_path / 'backup.db'}", threads=3) as restored:
        assert [restored.http.get(path).content for path in paths] == expected


def test_a_postgres_backup_holds_every_row_and_takes_new_ones(postgres_url, tmp_path):
    if not shutil.which("pg_dump"):
        pytest.skip("pg_dump is not installed")
    dump = tmp_path / "upcross.dump"
    with open_store(postgres_url) as store:
        dataset = store.datasets.add("sea", bytes(range(256)), {}, preview=b"sketch")
        store.jobs.submit("train", "m", dataset.id, {}, max_open=1)
        store.leases.publish(store.leases.claim("train", 60), b"artifact", {"hs": 0.1})
        store.versions.set_alias("m", "kept", 1)
        store.jobs.submit("bootstrap", "m", dataset.id, {}, version=1, max_open=1)
        store.leases.save_replicate(store.leases.claim("bootstrap", 60), 0, {"values": [0.1]}, "", 0)
        named = [store.versions.get("m", 1)]
        store.sites.submit("field", b"plan", {}, versions=named, key=None, request="asked", max_open=2)
        store.database.write_once(Staged(store.database, b"on its way").take_hold)
        subprocess.run(["pg_dump", "--format=custom", "--file", dump, postgres_url], check=True)
    with postgres_database() as url:
        subprocess.run(["pg_restore", "--no-owner", "--single-transaction", "--dbname", url, dump], check=True)
        for table in metadata.tables:
            query = f"SELECT * FROM {table} ORDER BY 1"
            assert execute(url, query) == execute(postgres_url, query) != []
        with open_store(url) as store:
            assert store.versions.add("m", b"next", {}).version == 2
            assert store.datasets.add("next", b"more", {}) == store.datasets.page().items[0]
