"""A thread of its own for each channel, so that one that hangs delays no other and never blocks the exit."""

import asyncio
import contextlib
import select
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

from alertbot.delivery.connection import Connection
from alertbot.delivery.taps import send_through

Result = TypeVar("Result")
_Job = tuple[Callable[[], Any], asyncio.Future[Any]]
# The loop rests for about as long as a request takes to write, or a burst of frames would hold the interpreter.
HEAD_START = 0.001


class Sender:
    def __init__(self) -> None:
        self._jobs: SimpleQueue[_Job | None] | None = None

    def prepare(self, address: str | None) -> None:
        """Have the thread and a connection to this address ready for the first send."""
        self._open()
        self._connection.expect(address)

    def start(self, send: Callable[[], Result]) -> asyncio.Future[Result]:
        done: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._open().put((send, done))
        select.select([], [], [], HEAD_START)  # time.sleep raises where libfaketime moves the clock.
        return done

    def close(self) -> None:
        """The thread ends after the send under way. A later send gets a new one."""
        if self._jobs:
            self._jobs.put(None)
            self._jobs = None
            self._connection.close()

    def _open(self) -> SimpleQueue[_Job | None]:
        if self._jobs is None:
            self._jobs, self._connection = SimpleQueue(), Connection()
            threading.Thread(target=_work, args=(self._jobs, self._connection), daemon=True).start()
            threading.Thread(target=self._connection.keep_ready, daemon=True).start()
        return self._jobs


def _work(jobs: SimpleQueue[_Job | None], connection: Connection) -> None:
    send_through(connection)
    while job := jobs.get():
        send, done = job
        outcome = send()
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            done.get_loop().call_soon_threadsafe(_settle, done, outcome)


def _settle(done: asyncio.Future[Result], outcome: Result) -> None:
    if not done.done():
        done.set_result(outcome)
