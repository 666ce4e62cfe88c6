"""The pace of one destination, which its alerts share with the answers to commands."""

import asyncio
import time

from alertbot.net import uptime

# No timer counts a suspend, so a long wait is made of short ones.
LOOK_EVERY = 0.25


class Deadline:
    """Ends by the clock on the wall, which counts a suspend, or by elapsed time if that clock is put back."""

    def __init__(self, seconds: float) -> None:
        self._by_uptime = uptime() + seconds
        self._by_the_wall = time.time() + seconds

    @property
    def left(self) -> float:
        return max(0.0, min(self._by_uptime - uptime(), self._by_the_wall - time.time()))


class Pace:
    """Lets callers through an interval apart. While an answer waits, the next turn is its."""

    def __init__(self) -> None:
        self.answer_waits = False
        #: Held by the answer that is next.
        self.answering = asyncio.Lock()
        self._free = Deadline(0)

    @property
    def wait(self) -> float:
        return self._free.left

    def close_for(self, seconds: float) -> None:
        if seconds > self.wait:
            self._free = Deadline(seconds)

    async def enter(self, interval: float) -> None:
        turn = self._free
        self.close_for(turn.left + interval)
        while left := turn.left:
            await asyncio.sleep(min(left, LOOK_EVERY))
