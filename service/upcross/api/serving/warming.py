"""Gets a server ready for its first requests, before it answers or while it does."""

import logging
import threading
from collections.abc import Iterator
from importlib import import_module
from itertools import chain

import numpy as np

from upcross.api.pages.rendering import load_templates
from upcross.api.streaming.digits import fill_lists
from upcross.model.sampling.warmup import (
    is_compiled,
    warm_up_end_of_fit,
    warm_up_sampling,
    warm_up_transform_and_bodies,
)

log = logging.getLogger("upcross.api.server")


def _other_kernels() -> Iterator[None]:
    yield from warm_up_transform_and_bodies()
    yield
    fill_lists(b"[]", [np.zeros((1, 1), np.float32)])
    yield


def load_kernels() -> None:
    """Load or compile every kernel that a request may need."""
    for _ in chain(warm_up_sampling(), _other_kernels()):
        pass


def compile_on_first_start(*, later: bool) -> None:
    """With `later`, only say so, and leave it to a `Warming`."""
    if not is_compiled():
        log.info("compiling the sampler, which only the first start has to do")
        if not later:
            load_kernels()


class Warming(threading.Thread):
    """Loads the sampler, and after `go_on` the other kernels and what pages need. A request waits only for its part."""

    def __init__(self) -> None:
        super().__init__(name="warming")
        self._going_on = threading.Event()
        self._closed = False

    def run(self) -> None:
        for _ in self._steps():
            if self._closed:
                return

    def go_on(self) -> None:
        self._going_on.set()

    def close(self) -> None:
        """It waits for the step in hand, since a process must not exit from under the compiler."""
        self._closed = True
        self.go_on()
        if self.is_alive():
            self.join()

    def _steps(self) -> Iterator[None]:
        first_start = not is_compiled()
        yield from warm_up_sampling()
        if first_start:
            yield from warm_up_end_of_fit()
        self._going_on.wait()
        yield
        yield from _other_kernels()
        load_templates()
        import_module("upcross.api.pages.figures")
