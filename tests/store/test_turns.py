import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.databases import open_store
from tests.servers import until
from upcross_store.errors import UnavailableError
from upcross_store.turns import Turns

PATIENCE = 60


def test_a_writer_that_comes_straight_back_goes_behind_those_that_waited():
    turns = Turns()
    order = []

    def write(name):
        with turns.take(PATIENCE):
            order.append(name)

    with ThreadPoolExecutor(3) as pool:
        with turns.take(PATIENCE):
            for waiting, name in enumerate("abc", start=1):
                pool.submit(write, name)
                until(lambda waiting=waiting: len(turns._queue) > waiting)
            assert order == []
        write("again")
    assert order == ["a", "b", "c", "again"]


def test_a_writer_that_gave_up_or_failed_does_not_hold_up_the_next():
    turns = Turns()
    with turns.take(0), pytest.raises(UnavailableError, match="busy with other writes"), turns.take(0.01):
        pass
    with pytest.raises(ZeroDivisionError), turns.take(0):
        raise ZeroDivisionError
    with turns.take(0):
        assert len(turns._queue) == 1


def test_a_writer_that_gives_up_leaves_the_turn_with_its_holder():
    turns = Turns()
    with turns.take(0):
        holder = turns._queue[0]
        with pytest.raises(UnavailableError), turns.take(0.01):
            pass
        assert list(turns._queue) == [holder]


def test_a_long_run_of_writes_lets_a_writer_of_another_process_in(sqlite_url):
    """Each store has turns of its own, as each process has."""
    written = threading.Event()

    def write_on_and_on(database):
        while not written.is_set():
            with database.write():
                began.set()
                time.sleep(0.2)

    began = threading.Event()
    with open_store(sqlite_url) as busy, open_store(sqlite_url) as other, ThreadPoolExecutor(1) as pool:
        writing = pool.submit(write_on_and_on, busy.database)
        began.wait(PATIENCE)
        try:
            with other.database.write():  # or it gives up, with an error
                assert not writing.done()
        finally:
            written.set()
