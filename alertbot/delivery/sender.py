"""A thread of its own for each channel, so that one that hangs delays no other and never blocks the exit."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from queue import SimpleQueue

from alertbot.delivery.replies import Outcome

_Job = tuple[Callable[[], Outcome], asyncio.Future[Outcome]]


class Sender:
    def __init__(self) -> None:
        self._jobs: SimpleQueue[_Job | None] | None = None

    def start(self, send: Callable[[], Outcome]) -> asyncio.Future[Outcome]:
        if self._jobs is None:
            self._jobs = SimpleQueue()
            threading.Thread(target=_work, args=(self._jobs,), daemon=True).start()
        done: asyncio.Future[Outcome] = asyncio.get_running_loop().create_future()
        self._jobs.put((send, done))
        return done

    def close(self) -> None:
        """The thread ends after the send under way. A later send gets a new one."""
        if self._jobs:
            self._jobs.put(None)
            self._jobs = None


def _work(jobs: SimpleQueue[_Job | None]) -> None:
    while job := jobs.get():
        send, done = job
        outcome = send()
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            done.get_loop().call_soon_threadsafe(_settle, done, outcome)


def _settle(done: asyncio.Future[Outcome], outcome: Outcome) -> None:
    if not done.done():
        done.set_result(outcome)
