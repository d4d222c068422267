from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from tests.databases import execute, open_store
from tests.relay import relayed
from upcross_store import Store, database, tables
from upcross_store.errors import DamagedError, DiskFullError, SchemaError, UnavailableError


def test_the_migrations_make_the_tables_that_the_code_uses(store):
    with store.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_servers_that_start_together_migrate_once(database_url):
    def migrate(_):
        with closing(Store(database_url)) as store:
            return store.database.migrate()

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(migrate, range(4))) == [False, False, False, True]


def test_a_migration_that_fails_leaves_no_table(database_url):
    execute(database_url, "CREATE TABLE site_models (other INTEGER)")  # the last table that it makes
    with closing(Store(database_url)) as store:
        with pytest.raises(SchemaError, match="site_models"):
            store.database.migrate()
        assert sa.inspect(store.database.engine).get_table_names() == ["site_models"]


def test_a_newer_schema_is_refused_by_name(store, database_url):
    execute(database_url, "UPDATE alembic_version SET version_num = '0099'")
    with pytest.raises(SchemaError, match=r"schema 0099.*up to 0007.*Upgrade upcross"):
        store.database.migrate()


def test_a_write_that_fails_leaves_nothing(store, database_url):
    with pytest.raises(sa.exc.IntegrityError):
        store.datasets.add(None, b"events", {})
    assert execute(database_url, "SELECT count(*) FROM blobs") == [(0,)]
    assert store.datasets.add("sea", b"events", {}).name == "sea"


@pytest.mark.parametrize(
    "url",
    ["mysql://user:hunter2@localhost/db", "sqlite://", "hunter2", "postgresql://u:a@hunter2@localhost/db"],
)
def test_an_unusable_url_is_refused_without_quoting_it(url):
    with pytest.raises(SchemaError) as refusal:
        Store(url)
    assert "hunter2" not in str(refusal.value)


def test_a_file_that_is_not_a_database_is_named_as_such(tmp_path):
    (tmp_path / "notes").write_text("These are not the tables.\n" * 100)
    with closing(Store(f"sqlite:///{tmp_path / 'notes'}")) as store, pytest.raises(DamagedError):
        store.database.migrate()


def test_sqlite_keeps_a_write_ahead_log(sqlite_url):
    assert execute(sqlite_url, "PRAGMA journal_mode") == [("wal",)]


def test_a_full_sqlite_file_keeps_no_part_of_a_write(sqlite_url):
    with open_store(sqlite_url) as store:
        with store.database.read() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 2500")  # 10 MB, so the first part fits
        with pytest.raises(DiskFullError, match="nothing was saved"):
            store.datasets.add("sea", bytes(20 << 20), {})
        assert execute(sqlite_url, "SELECT count(*) FROM blobs") == [(0,)]
        assert store.datasets.page().items == []


def test_postgres_can_go_away_and_come_back(postgres_url):
    with relayed(postgres_url) as (relay, url), open_store(url) as store:
        dataset = store.datasets.add("sea", b"events", {})
        relay.cut = True
        for call in (store.ping, lambda: store.datasets.delete(dataset.id)):
            with pytest.raises(UnavailableError):
                call()
        relay.cut = False
        assert store.datasets.get(dataset.id) == dataset


def test_a_writer_that_freezes_loses_the_lock_and_its_write(postgres_url, monkeypatch):
    impatient = [statement.replace("'10s'", "'1s'") for statement in database.BEGIN["postgresql"]]
    with open_store(postgres_url) as store:
        monkeypatch.setitem(database.BEGIN, "postgresql", impatient)

        def freeze_while_another_writes():
            with store.database.write() as connection:
                connection.execute(tables.models.insert().values(name="m", last_version=7))
                store.versions.add("m", b"artifact", {})

        with pytest.raises(UnavailableError):
            freeze_while_another_writes()
        assert store.versions.get("m", "latest").version == 1


def test_a_connection_lost_inside_a_write_saves_nothing(postgres_url):
    with relayed(postgres_url) as (relay, url), open_store(url) as store:

        def write():
            with store.database.write() as connection:
                connection.execute(tables.models.insert().values(name="m", last_version=1))
                relay.cut = True

        with pytest.raises(UnavailableError):
            write()
        relay.cut = False
        assert store.versions.add("m", b"artifact", {}).version == 1
