"""Jobs that repeat. They count elapsed time, so no step of the clock can pause one or set off a burst."""

import asyncio
import logging
import sqlite3
from collections.abc import Awaitable, Callable

log = logging.getLogger("alertbot")


class Timers:
    def __init__(self) -> None:
        self._tasks: list[asyncio.Task[None]] = []

    def repeat(self, job: Callable[[], Awaitable[None]], every: float, first: float) -> None:
        self._tasks.append(asyncio.create_task(_repeat(job, every, first)))

    def raise_crash(self) -> None:
        """A job that has died would fail in silence, so it ends the process."""
        for task in self._tasks:
            if task.done():
                task.result()

    def stop(self) -> None:
        for task in self._tasks:
            task.cancel()


async def _repeat(job: Callable[[], Awaitable[None]], every: float, first: float) -> None:
    await asyncio.sleep(first)
    while True:
        try:
            await job()
        except sqlite3.Error as error:
            log.error("a timed job cannot use the state: %s", error)
        await asyncio.sleep(every)
