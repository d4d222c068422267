import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from upcross.cache import Cache, CacheSection, NotKeptError, only_what_is_kept


def test_the_least_recently_used_goes_first():
    cache = Cache(2, len)
    loads = []
    for key in "abacab":
        cache.get(key, lambda key=key: loads.append(key) or key)
    assert loads == list("abcb")


@given(st.lists(st.integers(1, 15), max_size=30))
def test_it_passes_its_bound_only_to_hold_one_value(sizes):
    cache = Cache(10, len)
    for size in sizes:
        assert len(cache.get(str(size), lambda size=size: bytes(size))) == size
        assert size <= cache.nbytes <= max(10, size)


def test_callers_that_miss_together_load_once():
    cache = Cache(10, len)
    loads = []
    together = threading.Barrier(6)

    def load():
        loads.append(1)
        time.sleep(0.1)
        return "value"

    def get(_):
        together.wait()
        return cache.get("key", load)

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(get, range(6))) == {"value"}
    assert loads == [1]


def test_a_failure_is_not_remembered():
    cache = Cache(10, len)
    with pytest.raises(ZeroDivisionError):
        cache.get("key", lambda: 1 / 0)
    assert cache.get("key", lambda: "value") == "value"


def test_a_caller_can_ask_for_only_what_is_kept():
    section = CacheSection(Cache(10, len))
    section.get("old", lambda: "a")
    with only_what_is_kept():
        assert section.get("old", lambda: "b") == "a"
        with pytest.raises(NotKeptError):
            section.get("new", lambda: "b")
    assert section.get("new", lambda: "b") == "b"
