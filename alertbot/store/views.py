"""Reads for people to look at. SQLite does the sifting, so a thread that asks leaves the interpreter to the alerts."""

import json
import sqlite3
from collections.abc import Iterator, Mapping

import msgspec

from alertbot.model.order import Order, order_key
from alertbot.tracking.tracker import Record

_decode_record = msgspec.json.Decoder(Record).decode
# A record without an order holds only trades, whose order is still to be fetched.
_OPEN = """FROM orders INDEXED BY unsettled_orders WHERE settled_at IS NULL
    AND account IN (SELECT key FROM json_each(:accounts))
    AND (account, key) NOT IN (SELECT a.key, k.value FROM json_each(:accounts) AS a, json_each(a.value) AS k)
    AND instr(record, CAST('"order":{' AS BLOB))
    AND (:symbols = 'null' OR json_extract(CAST(record AS TEXT), '$.order.symbol') IN (
        SELECT value FROM json_each(:symbols)
    ))"""
_NEWEST_FIRST = "ORDER BY event_time DESC, id DESC"
_BY_PRICE = """ORDER BY json_extract(CAST(record AS TEXT), '$.order.symbol'), CAST(coalesce(
    json_extract(CAST(record AS TEXT), '$.order.trigger_price'), json_extract(CAST(record AS TEXT), '$.order.price')
) AS REAL) DESC, id"""


def count_open_orders(db: sqlite3.Connection, accounts: Mapping[str, list[str]], symbols: list[str] | None) -> int:
    """`accounts` holds, for each account's id, the keys of the orders to leave out."""
    values = {"accounts": json.dumps(accounts), "symbols": json.dumps(symbols)}
    return int(db.execute(f"SELECT count(*) {_OPEN}", values).fetchone()[0])


def read_open_orders(
    db: sqlite3.Connection, accounts: Mapping[str, list[str]], symbols: list[str] | None, rows: range, by_price: bool
) -> Iterator[tuple[str, Order]]:
    """The last changed first, or by symbol and then from the highest price down."""
    sorting = _BY_PRICE if by_price else _NEWEST_FIRST
    page = f"SELECT id {_OPEN} {sorting} LIMIT :limit OFFSET :offset"
    values = {
        "accounts": json.dumps(accounts),
        "symbols": json.dumps(symbols),
        "limit": len(rows),
        "offset": rows.start,
    }
    for account, blob in db.execute(f"SELECT account, record FROM orders WHERE id IN ({page}) {sorting}", values):
        if order := _decode_record(blob).order:
            yield account, order


def known_symbols(db: sqlite3.Connection, account: str) -> set[str]:
    """Those of every order that the account has had."""
    return {symbol for (symbol,) in db.execute("SELECT key FROM notes WHERE topic = ?", (f"symbols:{account}",))}


def spot_pair(db: sqlite3.Connection, symbol: str) -> str | None:
    """`HYPE/USDC`, if an open order or a trade in this symbol names its coins."""
    places = (("orders INDEXED BY unsettled_orders", "$.order", "settled_at IS NULL"), ("trades", "$", "1"))
    for table, path, condition in places:
        base, quote = (f"json_extract(CAST(record AS TEXT), '{path}.{name}')" for name in ("base", "quote"))
        query = f"""SELECT {base} || '/' || {quote} AS pair FROM {table}
            WHERE {condition} AND instr(key, ?) = 1 AND pair IS NOT NULL ORDER BY id DESC LIMIT 1"""
        if found := db.execute(query, (order_key("spot", symbol, ""),)).fetchone():
            return str(found[0])
    return None
