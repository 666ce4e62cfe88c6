"""What time it really is. The machine's clock can jump, and the machine can sleep; the venues' clocks do neither."""

import statistics
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

from alertbot.net import uptime

# Less than this is NTP at work, or a busy machine.
SMALLEST_JUMP = 2.0
LONGEST_PAUSE = 20.0
# With no venue to ask, a larger step is taken for a fault of the clock and not for a night's sleep.
LARGEST_BELIEVABLE_STEP = 86400.0
LONGEST_DOUBT = 86400.0


@dataclass(frozen=True)
class Clocks:
    """The machine's three clocks. They are passed in, so that a test can bring its own."""

    wall: Callable[[], float] = time.time
    #: No step of the clock moves it, and it stands still during a suspend.
    elapsed: Callable[[], float] = time.monotonic
    #: The same, but it goes on during a suspend.
    uptime: Callable[[], float] = uptime


class Jump(NamedTuple):
    #: The machine's time and uptime just before it.
    left_at: float
    left_at_uptime: float
    #: How far the clock was set, apart from the time that really passed.
    step: float


class Clock:
    def __init__(self, last_known: float | None) -> None:
        """`last_known` is the latest time that an earlier run saw."""
        self._wall, self._uptime = time.time(), uptime()
        self._awake = time.monotonic()
        self._doubted_since = self._awake
        self._unconfirmed_step = 0.0
        # A long stop and a clock that was set meanwhile look alike, until a venue tells its time.
        is_far_off = last_known and abs(self._wall - last_known) > LARGEST_BELIEVABLE_STEP
        self._start_doubted_until = self._awake + LONGEST_DOUBT if is_far_off else 0

    def look(self) -> Jump | None:
        """A suspend, a long pause or a step of the clock since the last look."""
        left_at, was_up, was_awake = self._wall, self._uptime, self._awake
        self._wall, self._uptime, self._awake = time.time(), uptime(), time.monotonic()
        awake = self._awake - was_awake
        if abs(self._wall - left_at - awake) < SMALLEST_JUMP and awake < LONGEST_PAUSE:
            return None
        step = (self._wall - left_at) - (self._uptime - was_up)
        self._unconfirmed_step += step
        self._doubted_since = self._awake
        return Jump(left_at, was_up, step)

    def true_time(self, offsets: Collection[float], awaited: bool, patience: float) -> float | None:
        """By the venues that have told their time, else by the machine. None while that is in doubt.

        `awaited` says that a venue which may tell its time has not answered yet.
        """
        if offsets:
            self._unconfirmed_step = self._start_doubted_until = 0
            return time.time() + statistics.median_low(offsets)
        if awaited and time.monotonic() < max(self._doubted_since + patience, self._start_doubted_until):
            return None
        if awaited and abs(self._unconfirmed_step) > LARGEST_BELIEVABLE_STEP:
            return time.time() - self._unconfirmed_step
        return time.time()
