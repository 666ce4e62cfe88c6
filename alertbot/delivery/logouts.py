"""Some Apprise plugins log out in their destructor, which runs on whichever thread happens to collect them.

That would stall the event loop after a reload, or break into another channel's send. So it gets a thread of its own.
"""

import atexit
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

from alertbot.delivery.taps import Tap, tapped

PATIENCE_AT_EXIT = 2.0
_Jobs = SimpleQueue[Callable[[], object]]


@cache
def logging_out_aside(plugin_class: Any) -> Any:
    """The class to make plugins of."""
    if not hasattr(plugin_class, "__del__"):
        return plugin_class
    jobs = _start_thread()

    def hand_over(plugin: object) -> None:
        # Unlike starting a thread, this takes no lock that the interrupted code might hold.
        jobs.put(partial(plugin_class.__del__, plugin))

    return type(plugin_class.__name__, (plugin_class,), {"__del__": hand_over})


def _start_thread() -> _Jobs:
    jobs = _Jobs()
    threading.Thread(target=_work, args=(jobs,), daemon=True).start()
    atexit.register(_finish, jobs)
    return jobs


def _work(jobs: _Jobs) -> None:
    while True:
        with suppress(Exception), tapped(Tap()):
            jobs.get()()


def _finish(jobs: _Jobs) -> None:
    done = threading.Event()
    jobs.put(done.set)
    done.wait(PATIENCE_AT_EXIT)
