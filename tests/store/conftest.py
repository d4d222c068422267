import pytest


@pytest.fixture
def dataset(store):
    return store.datasets.add("sea", b"events", {"n_events": 3})
