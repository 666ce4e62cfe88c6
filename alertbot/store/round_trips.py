"""The round trips that have ended. A late fill can change the recent ones, so those are rewritten."""

import sqlite3
from collections.abc import Iterator

import msgspec

from alertbot.model.round_trip import RoundTrip
from alertbot.store.trades import Wanted

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(RoundTrip).decode


class RoundTripTable:
    """Held in memory until the journal commits it."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        # By account, market and symbol: from when they are replaced, and with which.
        self._unsaved: dict[tuple[str, str, str], tuple[float, list[RoundTrip]]] = {}

    @property
    def pending(self) -> bool:
        return bool(self._unsaved)

    def replace_since(self, account: str, market: str, symbol: str, moment: float, trips: list[RoundTrip]) -> None:
        """`trips` are all that have ended from that moment on."""
        earliest, noted = self._unsaved.get((account, market, symbol), (moment, []))
        while noted and (noted[-1].closed or 0) >= moment:
            noted.pop()
        noted += trips
        self._unsaved[account, market, symbol] = (min(earliest, moment), noted)

    def write(self) -> None:
        """Call it inside a transaction, and `committed` after that has succeeded."""
        for instrument, (moment, trips) in self._unsaved.items():
            self._db.execute(
                """DELETE FROM round_trips INDEXED BY round_trips_by_symbol
                WHERE account = ? AND market = ? AND symbol = ? AND time >= ?""",
                (*instrument, moment),
            )
            self._db.executemany(
                "INSERT INTO round_trips (account, market, symbol, time, record) VALUES (?, ?, ?, ?, ?)",
                [(*instrument, trip.closed, _encode(trip)) for trip in trips],
            )

    def committed(self) -> None:
        self._unsaved.clear()


def read_round_trips(db: sqlite3.Connection, wanted: Wanted) -> Iterator[tuple[str, RoundTrip]]:
    """Each with its account's id, by the time at which it ended."""
    return ((account, _decode(blob)) for account, blob in wanted.select(db, "account, record", "round_trips"))


def ended_between(db: sqlite3.Connection, start: float, end: float) -> Iterator[tuple[str, RoundTrip]]:
    """Those of every account."""
    rows = db.execute("SELECT account, record FROM round_trips WHERE time >= ? AND time < ?", (start, end))
    return ((account, _decode(blob)) for account, blob in rows)
