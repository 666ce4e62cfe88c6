"""Turns an account's readings and events into changes, and leads them to its door."""

import time
from collections.abc import Collection, Iterable

from alertbot.model.changes import change_of
from alertbot.model.money import Funding
from alertbot.model.risk import Position
from alertbot.model.round_trip import RoundTrip
from alertbot.model.sight import Scope
from alertbot.model.subject import Event, Reading
from alertbot.pipeline.door import Door
from alertbot.pipeline.positions import Positions
from alertbot.store.journal import Journal
from alertbot.tracking.events import EventLog
from alertbot.tracking.readings import Readings


class SubjectIntake:
    """`market` is "" unless the venue's markets are separate services."""

    def __init__(self, door: Door, journal: Journal, positions: Positions) -> None:
        self._positions = positions
        self._door = door
        self._journal = journal
        self._readings = Readings(door.account_id, journal.notes("rule:readings"))

    def log_of(self, subject: type[Event], market: str) -> EventLog:
        return EventLog(self._journal.notes(f"events:{subject.subject}:{market}:{self._door.account_id}"))

    def read(self, subject: type[Reading], market: str, rows: Collection[Reading], unread: Collection[Scope]) -> None:
        door, now = self._door, time.time()
        for row in self._readings.replace(subject, market, rows, unread, now):
            door.admit(change_of(row, door.account, door.account_id, now, market, gone=True))
        for row in rows:
            door.admit(change_of(row, door.account, door.account_id, now, market))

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
        door = self._door
        for market in ("", trip.market):
            for row in self._readings.last(Position, market):
                if (row.market, row.symbol, row.side) == (trip.market, trip.symbol, trip.side):
                    door.admit(change_of(row, door.account, door.account_id, time.time() - seconds_ago, gone=True))
