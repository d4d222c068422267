"""Slow work takes turns, so that it cannot keep probes and kept answers waiting."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from starlette.requests import ClientDisconnect, Request

from upcross.cache import NotKeptError, only_what_is_kept

T = TypeVar("T")


async def in_turn(work: Callable[[], T], turns: CapacityLimiter, request: Request) -> T:
    """It is not begun for a caller that has left while it waited."""
    async with turns:
        if await request.is_disconnected():
            raise ClientDisconnect
        return await to_thread.run_sync(work)


async def kept_or_in_turn(
    work: Callable[[], T], turns: CapacityLimiter | None, request: Request, *, threads: CapacityLimiter | None = None
) -> T:
    """At once, on one of the `threads`, if all that it needs is in the cache or there are no `turns` to take.

    Since it may begin twice, `work` must only read.
    """

    def from_what_is_kept() -> T:
        with only_what_is_kept():
            return work()

    if turns is None:
        return await to_thread.run_sync(work, limiter=threads)
    with suppress(NotKeptError):
        return await to_thread.run_sync(from_what_is_kept, limiter=threads)
    return await in_turn(work, turns, request)
