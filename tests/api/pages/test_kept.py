import threading
from types import SimpleNamespace

import anyio
import pytest
from starlette.requests import ClientDisconnect

from upcross.api.pages import Report, page_of


def caller(has_left=False):
    async def is_disconnected():
        return has_left

    return SimpleNamespace(is_disconnected=is_disconnected)


def test_no_page_is_drawn_for_a_caller_that_has_left():
    with pytest.raises(ClientDisconnect):
        anyio.run(page_of, Report(object(), lambda: pytest.fail("it was drawn")), caller(has_left=True))


def test_a_kept_page_is_not_written_again_and_does_not_wait_for_one_that_is_being_drawn():
    drawing = threading.Event()
    answered = threading.Event()
    written = []

    def quick():
        written.append("quick")
        return "10⁻³"

    def slow():
        drawing.set()
        written.append("slow" if answered.wait(20) else "slow, with the kept page waiting")
        return "slow"

    async def ask():
        kept = Report(object(), quick)
        new = Report(object(), slow)
        await page_of(kept, caller())
        async with anyio.create_task_group() as others:
            others.start_soon(page_of, new, caller())
            others.start_soon(page_of, new, caller())
            await anyio.to_thread.run_sync(drawing.wait)
            page = await page_of(kept, caller())
            answered.set()
        return page

    assert anyio.run(ask).decode() == "10⁻³"
    assert written == ["quick", "slow"]
