"""Empty databases for tests: a SQLite file, or a database of their own on a PostgreSQL server."""

import os
import secrets
from contextlib import closing, contextmanager

import pytest
import sqlalchemy as sa

from upcross_store import Store


@contextmanager
def postgres_database(encoding="UTF8"):
    """The URL of a database on UPCROSS_TEST_POSTGRES_URL's server, made now and dropped afterwards."""
    address = os.environ.get("UPCROSS_TEST_POSTGRES_URL")
    if not address:
        pytest.skip("UPCROSS_TEST_POSTGRES_URL does not name a PostgreSQL server")
    psycopg = pytest.importorskip("psycopg")
    name = f"upcross_test_{secrets.token_hex(6)}"
    with psycopg.connect(address, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
        try:
            yield sa.make_url(address).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'upcross.db'}"


@pytest.fixture
def postgres_url():
    with postgres_database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    return request.getfixturevalue(f"{request.param}_url")


@contextmanager
def open_store(url):
    with closing(Store(url)) as store:
        store.database.migrate()
        yield store


@pytest.fixture
def store(database_url):
    with open_store(database_url) as store:
        yield store


def execute(url, *statements):
    """Run SQL behind the service's back, and give the rows of the last statement."""
    with closing(Store(url)) as store, store.database.read() as connection:
        results = [connection.exec_driver_sql(statement) for statement in statements]
        return results[-1].all() if results[-1].returns_rows else None
