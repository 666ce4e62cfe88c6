"""Each account's equity, as it was last read in each hour."""

import sqlite3

import msgspec

from alertbot.model.equity import Equity

HOUR = 3600
_decode = msgspec.json.Decoder(Equity).decode


class EquityTable:
    """Held in memory until the journal commits it."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._unsaved: dict[str, Equity] = {}

    @property
    def pending(self) -> bool:
        return bool(self._unsaved)

    def note(self, account: str, equity: Equity) -> None:
        self._unsaved[account] = equity

    def write(self) -> None:
        """Call it inside a transaction, and `committed` after that has succeeded."""
        for account, equity in self._unsaved.items():
            row = (account, int(equity.time // HOUR), equity.time, msgspec.json.encode(equity))
            self._db.execute("REPLACE INTO equity VALUES (?, ?, ?, ?)", row)

    def committed(self) -> None:
        self._unsaved.clear()


def equity_between(db: sqlite3.Connection, account: str, start: float, end: float) -> tuple[Equity, Equity] | None:
    """At the period's start and at its end. A reading from the hour before it stands for the start."""
    query = """SELECT record FROM equity WHERE account = :account AND hour BETWEEN :from / 3600 - 1 AND :end / 3600
        AND time >= :from AND time < :end ORDER BY hour"""
    values = {"account": account, "from": start - HOUR, "end": end}
    first, last = (db.execute(f"{query} {order} LIMIT 1", values).fetchone() for order in ("ASC", "DESC"))
    return (_decode(first[0]), _decode(last[0])) if first else None
