import pytest

from tests.databases import database_url, postgres_url, sqlite_url, store  # noqa: F401


@pytest.fixture
def dataset(store):  # noqa: F811
    return store.datasets.add("sea", b"events", {"n_events": 3})
