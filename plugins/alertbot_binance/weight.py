"""Keeps to a tenth of Binance's request weight, which is counted by IP address and shared with the user's own bots."""

import asyncio
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from alertbot import VenueError

OUR_SHARE = 0.1
# A little over a minute, since one request can be slower on its way than the next.
WINDOW = 61.0
# Urgent calls may take this much of our share, so that a catch-up always gets on.
URGENT_SHARE = 0.6
POLL_SHARE = 0.5
LONGEST_PAUSE = 30.0


class _Spent(NamedTuple):
    time: float
    weight: float
    urgent: bool
    poll: object


class Allowance:
    """One for each of Binance's counters: all accounts at a host share it, and so do USD-M and COIN-M."""

    def __init__(self, venue_limit: int) -> None:
        self.limit = venue_limit * OUR_SHARE
        self._spent: deque[_Spent] = deque()
        self._queues = {urgent: asyncio.Lock() for urgent in (True, False)}
        self._reserved: dict[object, tuple[float, float]] = {}
        self._paused_until = 0.0
        self._seeking_fills = 0

    @property
    def spare(self) -> float:
        """The share of our limit that a catch-up could spend at once."""
        return self._room(urgent=False) / self.limit

    def reserve(self, poll: object, weight: float, every: float) -> float:
        """Keep room for a repeated call until it stays away. Returns `every`, stretched if the polls would not fit."""
        self._reserved[poll] = (weight * (WINDOW / every + 1), time.monotonic() + 2 * every + WINDOW)
        wanted = sum(weight for weight, _ in self._reserved.values())
        return every * max(1, wanted / (self.limit * POLL_SHARE))

    def release(self, poll: object) -> None:
        self._reserved.pop(poll, None)

    @contextmanager
    def seeking_fills(self) -> Iterator[None]:
        self._seeking_fills += 1
        try:
            yield
        finally:
            self._seeking_fills -= 1

    async def give_way_to_fills(self) -> None:
        """Wait while another market or account seeks the fills of an outage, but not for ever."""
        deadline = time.monotonic() + 2 * WINDOW
        while self._seeking_fills and time.monotonic() < deadline:
            await asyncio.sleep(0.05)

    def pause(self, seconds: float) -> None:
        """Binance bans an address that goes on after it was told to wait."""
        self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    async def spend(self, weight: float, urgent: bool, poll: object = None) -> None:
        """`poll` names the call as `reserve` would."""
        async with self._queues[urgent]:
            while (pause := self._paused_until - time.monotonic()) > 0 or self._room(urgent) < weight:
                if pause > LONGEST_PAUSE:
                    raise VenueError(f"Binance asked for a pause; {pause:.0f} s of it remain", pause)
                await asyncio.sleep(0.25)
            self._spent.append(_Spent(time.monotonic(), weight, urgent, poll))

    def _room(self, urgent: bool) -> float:
        now = time.monotonic()
        while self._spent and self._spent[0].time <= now - WINDOW:
            self._spent.popleft()
        self._reserved = {poll: claim for poll, claim in self._reserved.items() if claim[1] > now}
        most_urgent = self.limit * URGENT_SHARE
        reserved = min(sum(weight for weight, _ in self._reserved.values()), most_urgent)
        if reserved:
            # Other urgent calls are paid for by the catch-ups, or the last polls of the minute would find nothing left.
            reserved += sum(each.weight for each in self._spent if each.urgent and each.poll not in self._reserved)
        # A stream must be able to reconnect at once.
        own_limit = most_urgent if urgent else self.limit - reserved - self.limit / 40
        by_its_like = sum(each.weight for each in self._spent if each.urgent == urgent)
        return min(own_limit - by_its_like, self.limit - sum(each.weight for each in self._spent))
