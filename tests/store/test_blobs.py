"""Blobs of many parts, which are written and deleted while other writers go on."""

import random
import tracemalloc

import pytest
import sqlalchemy as sa

from tests.databases import execute, open_store
from upcross_store import blobs
from upcross_store.errors import NotFoundError, UnavailableError

DATA = random.Random(0).randbytes(3500)


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(blobs, "PART_BYTES", 1000)


@pytest.fixture
def other(store, database_url):
    """Another server on the same database."""
    with open_store(database_url) as other:
        yield other


def count(store, table="blobs"):
    with store.database.read() as connection:
        return connection.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar()


def before_each_write(store, act):
    def listener(connection, cursor, statement, *_):
        if statement.startswith("BEGIN"):
            act()

    sa.event.listen(store.database.engine, "before_cursor_execute", listener)


def test_another_writer_gets_in_between_the_parts_and_sees_no_half_dataset(store, other):
    seen = []

    def write_and_look():
        blobs.sweep(other.database)
        with other.database.write():
            seen.append((count(other), count(other, "datasets")))

    before_each_write(store, write_and_look)
    dataset = store.datasets.add("sea", DATA, {})
    assert list(dict.fromkeys(seen)) == [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (4, 1)]
    assert other.datasets.events(dataset) == DATA


def test_a_deleted_blob_goes_a_part_at_a_time(store, other):
    dataset = store.datasets.add("sea", DATA, {})
    seen = []
    before_each_write(store, lambda: seen.append(count(other)))
    store.datasets.delete(dataset.id)
    assert list(dict.fromkeys(seen)) == [4, 3, 2, 1, 0]
    assert count(store, "loose_blobs") == 0


def test_a_copy_that_arrives_while_its_like_is_swept_away_is_whole(store, other):
    first = store.datasets.add("sea", DATA, {})
    added = []

    def add_halfway():
        if count(other) == 2:
            added.append(other.datasets.add("again", DATA, {}))

    before_each_write(store, add_halfway)
    store.datasets.delete(first.id)
    assert store.datasets.events(*added) == DATA


def test_a_copy_is_whole_though_its_like_is_deleted_while_it_is_written(store, other):
    first = other.datasets.add("sea", DATA, {})
    steps = iter(range(99))
    before_each_write(store, lambda: next(steps) == 3 and other.datasets.delete(first.id))
    assert store.datasets.events(store.datasets.add("again", DATA, {})) == DATA
    with pytest.raises(NotFoundError):
        store.datasets.get(first.id)


def test_what_a_killed_writer_left_is_swept_away_once_its_hold_lapses(store, other, database_url):
    def die_halfway():
        if count(other) == 2:
            raise Killed

    before_each_write(store, die_halfway)
    with pytest.raises(Killed):
        store.datasets.add("sea", DATA, {})
    blobs.sweep(other.database)
    assert count(other) == 2
    execute(database_url, f"UPDATE loose_blobs SET held_until = held_until - {blobs.HOLD_SECONDS}")
    other.versions.add("m", DATA[::-1], {})
    assert (count(other), count(other, "loose_blobs")) == (4, 0)


@pytest.mark.parametrize("parts", [2, 4])
def test_a_writer_that_stalls_past_its_hold_saves_nothing(store, other, database_url, parts):
    def stall():
        if count(other) == parts:
            execute(database_url, "UPDATE loose_blobs SET held_until = 0")
            blobs.sweep(other.database)

    before_each_write(store, stall)
    with pytest.raises(UnavailableError, match="nothing was saved"):
        store.datasets.add("sea", DATA, {})
    assert (count(store), count(store, "datasets")) == (0, 0)


def test_a_good_copy_mends_lost_damaged_and_stray_parts(store, database_url):
    dataset = store.datasets.add("sea", DATA, {})
    execute(database_url, "UPDATE blobs SET part = 9 WHERE part = 1", "UPDATE blobs SET data = substr(data, 2)")
    store.datasets.add("again", DATA, {})
    assert store.datasets.events(dataset) == DATA


def test_reading_makes_no_second_copy(store, monkeypatch):
    monkeypatch.setattr(blobs, "PART_BYTES", 1 << 18)
    data = bytes(range(256)) * (1 << 14)
    dataset = store.datasets.add("sea", data, {})
    tracemalloc.start()
    try:
        assert store.datasets.events(dataset) == data
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1.6 * len(data)
