"""Reads for people to look at. SQLite does the sifting, so a thread that asks leaves the interpreter to the alerts."""

import json
import sqlite3
from collections.abc import Iterator, Mapping

import msgspec

from alertbot.model.order import Order
from alertbot.tracking.tracker import Record

_decode_record = msgspec.json.Decoder(Record).decode
# A record without an order holds only trades, whose order is still to be fetched.
_OPEN = """FROM orders INDEXED BY unsettled_orders WHERE settled_at IS NULL
    AND account IN (SELECT key FROM json_each(:accounts))
    AND (account, key) NOT IN (SELECT a.key, k.value FROM json_each(:accounts) AS a, json_each(a.value) AS k)
    AND instr(record, CAST('"order":{' AS BLOB))"""


def count_open_orders(db: sqlite3.Connection, accounts: Mapping[str, list[str]]) -> int:
    """`accounts` holds, for each account's id, the keys of the orders to leave out."""
    return int(db.execute(f"SELECT count(*) {_OPEN}", {"accounts": json.dumps(accounts)}).fetchone()[0])


def read_open_orders(
    db: sqlite3.Connection, accounts: Mapping[str, list[str]], limit: int, offset: int
) -> Iterator[tuple[str, Order]]:
    newest_first = "ORDER BY event_time DESC, id DESC"
    page = f"SELECT id {_OPEN} {newest_first} LIMIT :limit OFFSET :offset"
    values = {"accounts": json.dumps(accounts), "limit": limit, "offset": offset}
    for account, blob in db.execute(f"SELECT account, record FROM orders WHERE id IN ({page}) {newest_first}", values):
        if order := _decode_record(blob).order:
            yield account, order
