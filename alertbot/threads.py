"""Runs blocking work that may never end."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from alertbot.redaction import describe

Result = TypeVar("Result")


def start_thread(work: Callable[[], Result]) -> Future[Result]:
    """Unlike a thread of a pool, it never holds up the exit, and nothing that it raises ends the process."""
    outcome: Future[Result] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error if isinstance(error, Exception) else RuntimeError(describe(error)))

    threading.Thread(target=run, daemon=True).start()
    return outcome


async def in_a_thread(work: Callable[[], Result]) -> Result:
    return await asyncio.wrap_future(start_thread(work))
