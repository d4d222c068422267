"""Waiting on a socket from an event loop."""

import asyncio


async def readable(descriptor: int) -> None:
    """Return once there is something to read, or a caller to accept. It takes nothing, so it is safe to cancel."""
    loop = asyncio.get_running_loop()
    ready = asyncio.Event()
    loop.add_reader(descriptor, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(descriptor)
