"""Turns an account's readings and events into changes, and leads them to its door."""

import time
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from alertbot.model.changes import change_of
from alertbot.model.money import Funding
from alertbot.model.risk import Position, Stop
from alertbot.model.round_trip import RoundTrip
from alertbot.model.sight import Scope
from alertbot.model.subject import Event, Reading
from alertbot.pipeline.door import Door
from alertbot.pipeline.open_positions import OpenPositions
from alertbot.pipeline.positions import Positions
from alertbot.store.journal import Journal
from alertbot.tracking.events import EventLog
from alertbot.tracking.readings import Readings


class SubjectIntake:
    """`market` is "" unless the venue's markets are separate services."""

    def __init__(
        self, door: Door, journal: Journal, positions: Positions, clock: Callable[[], float] = time.time
    ) -> None:
        self.open_positions = OpenPositions(door, clock)
        self._clock = clock
        self._positions = positions
        self._door = door
        self._journal = journal
        self._readings = Readings(door.account_id, journal.notes("rule:readings"))

    def log_of(self, subject: type[Event], market: str) -> EventLog:
        return EventLog(self._journal.notes(f"events:{subject.subject}:{market}:{self._door.account_id}"))

    def read(
        self, subject: type[Reading], market: str, rows: Collection[Any], unread: Collection[Scope], asked_at: float
    ) -> None:
        if subject is Position:
            self._read_positions(market, rows, unread, asked_at)
            return
        now = self._clock()
        self._show(self._readings.replace(subject, market, rows, unread, now), market, now, gone=True)
        self._show(rows, market, now)
        if subject is Stop and self._door.wants(Stop.subject):
            self.open_positions.read_stops(market, rows, unread)

    def read_all(self, subject: type[Reading], by_market: Mapping[str, Collection[Reading]]) -> None:
        """When every market's list is whole: show what follows from them together, such as a coin that none has."""
        door, now = self._door, self._clock()
        listed = [row for rows in by_market.values() for row in rows]
        implied = {}
        for guard, row in door.matcher.implied(door.account, subject.subject, listed):
            keys = (f"{door.account_id} {market}:{row.key}" for market in by_market if market)
            # Otherwise it has been told as gone from that market.
            if not any(key in guard.memory for key in keys):
                implied[row.key] = row
        self._show(implied.values(), "", now)

    def _read_positions(
        self, market: str, rows: Collection[Position], unread: Collection[Scope], asked_at: float
    ) -> None:
        now = self._clock()
        known = {row.key for row in self._readings.last(Position, market)}
        gone = self._readings.replace(Position, market, rows, unread, now)
        left = {_holding(row): row for row in gone if isinstance(row, Position)}
        moved = {row.key: left[_holding(row)] for row in rows if row.key not in known and _holding(row) in left}
        self._show([row for row in gone if row not in moved.values()], market, now, gone=True)
        self.open_positions.read(market, rows, unread, asked_at, {key: row.key for key, row in moved.items()})
        # Only now, when the guards have taken their notes along to the new margin mode.
        self._show(moved.values(), market, now, gone=True)

    def _show(self, rows: Iterable[Reading], market: str, now: float, gone: bool = False) -> None:
        door = self._door
        for row in rows:
            door.admit(change_of(row, door.account, door.account_id, now, market, gone))

    def happened(self, events: Iterable[Event], market: str, late: bool) -> None:
        door, now = self._door, time.time()
        for event in sorted(events, key=lambda event: event.time):
            if not self.log_of(type(event), market).is_news(event):
                continue
            if isinstance(event, Funding):
                self._positions.note_funding(event)
            door.admit(change_of(event, door.account, door.account_id, now, market, late=late))

    def position_ended(self, trip: RoundTrip, seconds_ago: float) -> None:
        """Readings alone would miss a close that is followed by a new position."""
        moment = self._clock() - seconds_ago
        self._door.matcher.endings.note_trip(self._door.account_id, trip, moment)
        self.open_positions.ended(trip.market, trip.symbol, trip.side, moment)
        for market in ("", trip.market):
            rows = self._readings.last(Position, market)
            self._show([row for row in rows if _holding(row) == _holding(trip)], market, moment, gone=True)


def _holding(position: Position | RoundTrip) -> tuple[str, str, str]:
    """What stays the same when the margin mode changes."""
    return position.market, position.symbol, position.side
