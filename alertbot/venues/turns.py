"""Frames that are already buffered arrive without a pause, so a socket in a burst has to make room for the others."""

import asyncio
import time
from collections.abc import Callable

# Alone, long turns are faster.
FRAMES_ALONE, FRAMES_IN_COMPANY = 96, 32
# From its frame to its send, an alert takes about this many passes of the loop. It must not wait a turn for each.
PASSES_OF_AN_ALERT = 8
COMPANY_LASTS = 0.1


class Turns:
    """One for all sockets."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._last_reader: object = None
        self._company_until = 0.0

    def note_frame(self, reader: object) -> None:
        if reader is not self._last_reader:
            self._last_reader = reader
            self._company_until = self._clock() + COMPANY_LASTS

    async def give_way(self) -> int:
        """Returns how many frames its next turn may have."""
        await asyncio.sleep(0)
        if self._clock() >= self._company_until:
            return FRAMES_ALONE
        for _ in range(PASSES_OF_AN_ALERT - 1):
            await asyncio.sleep(0)
        return FRAMES_IN_COMPANY
