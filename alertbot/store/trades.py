"""One row for each order that traded. It outlasts the order's record."""

import json
import sqlite3
from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import NamedTuple

import msgspec

from alertbot.model.amounts import EXACT, ZERO
from alertbot.model.order import Order
from alertbot.store.ledger import Ledger
from alertbot.tracking.ledger import Entry, gain_entry, order_of
from alertbot.tracking.tracker import Record

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Order).decode
# `first_seen` leads the index, so that new rows go to its end whatever the venue's ids are like.
_SAVE = """INSERT INTO trades (first_seen, account, key, record, began, time) VALUES (?, ?, ?, ?, ?, ?)
    ON CONFLICT (first_seen, account, key) DO UPDATE SET record = excluded.record,
        began = CASE WHEN ?7 THEN min(began, excluded.began) ELSE began END,
        time = CASE WHEN ?7 THEN max(time, excluded.time) ELSE time END"""
_GAIN = "SELECT id, time, gain, gain_on FROM trades WHERE first_seen = ? AND account = ? AND key = ?"


class StoredTrade(NamedTuple):
    """An order as it last stood. `time` is that of its last fill."""

    account: str
    time: float
    order: Order
    gain: Decimal | None


class TradeTable:
    """Held in memory until the journal commits it. Both dictionaries are by account and order key."""

    def __init__(self, db: sqlite3.Connection, ledger: Ledger) -> None:
        self._db = db
        self._ledger = ledger
        # With the times of the first and the last fill since the last commit, and whether there was one.
        self._orders: dict[tuple[str, str], tuple[Record, float, float, bool]] = {}
        self._gains: dict[tuple[str, str], tuple[int, Order, Decimal | None]] = {}

    @property
    def pending(self) -> bool:
        return bool(self._orders or self._gains)

    def note(self, account: str, key: str, record: Record, time: float, has_filled: bool) -> None:
        """`has_filled` is false for news, such as a late fee, that does not move the trade's time."""
        noted = self._orders.get((account, key))
        if noted is None or (has_filled and not noted[3]):
            self._orders[account, key] = (record, time, time, has_filled)
        elif has_filled:
            self._orders[account, key] = (record, min(noted[1], time), max(noted[2], time), True)

    def note_gain(self, account: str, record: Record, gain: Decimal | None) -> None:
        """Of all that a spot sale has sold so far. It takes the place of what was noted before."""
        if order := record.order:
            self._gains[account, order.key] = (int(record.first_seen), order, gain)

    def write(self) -> None:
        """Call it inside a transaction, and `committed` after that has succeeded."""
        rows = [
            (int(record.first_seen), account, key, _encode(record.order), began, time, has_filled)
            for (account, key), (record, began, time, has_filled) in self._orders.items()
        ]
        self._db.executemany(_SAVE, rows)
        for (account, _), (first_seen, sale, gain) in self._gains.items():
            self._write_gain(account, first_seen, sale, gain)

    def committed(self) -> None:
        self._orders.clear()
        self._gains.clear()

    def forget_ended(self) -> None:
        """While the database fails. A catch-up finds them again."""
        self._orders = {name: noted for name, noted in self._orders.items() if not noted[0].settled}
        self._gains = {name: noted for name, noted in self._gains.items() if name in self._orders}

    def _write_gain(self, account: str, first_seen: int, sale: Order, gain: Decimal | None) -> None:
        """The ledger gets the difference."""
        if not (found := self._db.execute(_GAIN, (first_seen, account, sale.key)).fetchone()):
            return
        row, time, booked, booked_on = found
        gain, gain_on = (ZERO, ZERO) if gain is None else (gain, sale.filled)
        added, added_on = EXACT.subtract(gain, Decimal(booked)), EXACT.subtract(gain_on, Decimal(booked_on))
        if added or added_on:
            self._db.execute("UPDATE trades SET gain = ?, gain_on = ? WHERE id = ?", (str(gain), str(gain_on), row))
            self._ledger.write([(account, time, gain_entry(sale, added, added_on))], [])


class Wanted(NamedTuple):
    """Which rows of the books to read, and in which order."""

    accounts: Collection[str]
    start: float
    end: float
    symbols: Collection[str] | None = None
    #: Only so many of the latest, and those the newest first.
    newest: int | None = None

    def select(self, db: sqlite3.Connection, columns: str, table: str) -> sqlite3.Cursor:
        query = f"""SELECT {columns} FROM {table} INDEXED BY {table}_by_time WHERE time >= ? AND time < ?
            AND account IN (SELECT value FROM json_each(?))"""
        values = [self.start, self.end, json.dumps(list(self.accounts))]
        if self.symbols is not None:
            query += " AND json_extract(CAST(record AS TEXT), '$.symbol') IN (SELECT value FROM json_each(?))"
            values.append(json.dumps(list(self.symbols)))
        order = f"time DESC, id DESC LIMIT {self.newest:d}" if self.newest else "time, id"
        return db.execute(f"{query} ORDER BY {order}", values)


def traded_only_between(db: sqlite3.Connection, start: float, end: float) -> set[tuple[str, str]]:
    """The account and the key of each order that has had all its fills in that period."""
    query = "SELECT account, key FROM trades WHERE time >= :start AND time < :end AND began >= :start"
    return set(db.execute(query, {"start": start, "end": end}))


def read_trades(db: sqlite3.Connection, wanted: Wanted) -> Iterator[StoredTrade]:
    rows = wanted.select(db, "account, time, record, entries, gain, gain_on", "trades")
    for account, time, blob, entries, gain, gain_on in rows:
        order = order_of(msgspec.json.decode(entries, type=list[Entry])) if entries else _decode(blob)
        is_whole = gain_on != "0" and Decimal(gain_on) == order.filled
        if order.filled:
            yield StoredTrade(account, time, order, Decimal(gain) if is_whole else None)
