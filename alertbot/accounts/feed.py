"""Takes what a stream delivers: counts it, records it, and passes on what can be read."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from alertbot.model.order import Missed, Order, OrderRef, RiskChanged, Trade, Unreadable, Update
from alertbot.model.subject import Event
from alertbot.redaction import redact
from alertbot.venues.venue import Venue, parse_frame

log = logging.getLogger("alertbot")
UNREADABLE_LOGGED_IN_A_ROW = 20


@dataclass
class Traffic:
    """What all of an account's streams have brought since it started."""

    frames: int = 0
    last_frame: float | None = None
    unreadable: int = 0
    unreadable_in_a_row: int = 0
    last_unreadable: str = ""
    reconnects: int = 0


@dataclass
class StreamFeed:
    name: str
    venue: Venue
    traffic: Traffic
    live: Callable[[], None]
    #: Called from the loop, so it must not raise.
    take: Callable[[list[Order | Trade]], None]
    #: Called on a sign that the stream has skipped something.
    hint: Callable[[], None]
    #: Takes an event, or a sign that some subject should be read early.
    of_a_subject: Callable[[Event | RiskChanged | Missed], None]
    record: Callable[[str], None] | None

    def __post_init__(self) -> None:
        self._recorded_symbols: set[str] = set()
        self._gathered: list[Order | Trade] = []

    def frame(self, text: str) -> None:
        updates = parse_frame(self.venue, text)
        if self.record:
            self._record(self.record, text, updates)
        self.updates(updates)

    def updates(self, updates: Iterable[Update]) -> None:
        traffic = self.traffic
        traffic.frames += 1
        traffic.last_frame = time.time()
        for update in updates:
            if type(update) is Order or type(update) is Trade:
                if not self._gathered:
                    # Once the frames that are already here have been read. A burst is faster in batches.
                    asyncio.get_running_loop().call_soon(self._pass_on)
                self._gathered.append(update)
                traffic.unreadable_in_a_row = 0
            elif isinstance(update, Event | RiskChanged) or (isinstance(update, Missed) and update.subject):
                self.of_a_subject(update)
            elif isinstance(update, Missed | OrderRef):
                self.hint()
            elif isinstance(update, Unreadable):
                self._skip(update.reason)
            else:
                self._skip(f"the plugin gave a {type(update).__name__}, not an update")

    def _pass_on(self) -> None:
        updates, self._gathered = self._gathered, []
        self.take(updates)

    def _skip(self, reason: str) -> None:
        traffic = self.traffic
        traffic.unreadable += 1
        traffic.unreadable_in_a_row += 1
        traffic.last_unreadable = redact(reason)
        if traffic.unreadable_in_a_row <= UNREADABLE_LOGGED_IN_A_ROW or traffic.unreadable % 1000 == 0:
            log.warning("%s: skipped an unreadable frame or row (%d so far): %s", self.name, traffic.unreadable, reason)
        self.hint()

    def _record(self, record: Callable[[str], None], text: str, updates: list[Update]) -> None:
        symbols = {update.symbol for update in updates if isinstance(update, Order | Trade)}
        for symbol in sorted(symbols - self._recorded_symbols):
            if context := self.venue.context_frame(symbol):
                record(context)
                self._recorded_symbols.add(symbol)
        if symbols:
            record(text)
