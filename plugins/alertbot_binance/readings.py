"""Reads a list of positions, stops or amounts so that a bad row blinds only its own symbol."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from alertbot import Event, Reading, Scope, Unreadable, VenueError, read_rows
from alertbot_binance.rows import Row
from alertbot_binance.symbols import is_in

Value = TypeVar("Value", bound=Reading | Event)


def read_each(rows: Iterable[Row], market: str, read: Callable[[Row], Value | None]) -> list[Value | Unreadable]:
    """`read` gives None for a row that is of no interest."""
    own = [row for row in rows if not (symbol := symbol_of(row)) or is_in(market, symbol)]
    return read_rows(own, read, lambda row: Scope(market, symbol_of(row)))


def listed(reply: object, name: str) -> list[Row]:
    """A list inside a reply. One that is missing is not empty."""
    rows = reply.get(name) if isinstance(reply, dict) else None
    if not isinstance(rows, list):
        raise VenueError(f"Binance's reply has no list of {name}")
    return rows


def symbol_of(row: object) -> str | None:
    symbol = row.get("symbol") if isinstance(row, dict) else None
    return symbol if symbol and isinstance(symbol, str) else None
