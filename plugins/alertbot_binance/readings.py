"""Reads a list of positions, stops or amounts so that a bad row blinds only its own symbol."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from alertbot import Scope, Unreadable, VenueError
from alertbot_binance.rows import Row
from alertbot_binance.symbols import is_in

Value = TypeVar("Value")
_FAULTS = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def read_each(rows: Iterable[Row], market: str, read: Callable[[Row], Value | None]) -> list[Value | Unreadable]:
    """`read` gives None for a row that is of no interest."""
    found: list[Value | Unreadable] = []
    for row in rows:
        symbol = symbol_of(row)
        if symbol and not is_in(market, symbol):
            continue
        try:
            value = read(row)
        except _FAULTS as error:
            reason = f"the field {error} is missing" if isinstance(error, KeyError) else str(error)
            found.append(Unreadable(reason, Scope(market, symbol)))
        else:
            if value is not None:
                found.append(value)
    return found


def listed(reply: object, name: str) -> list[Row]:
    """A list inside a reply. One that is missing is not empty."""
    rows = reply.get(name) if isinstance(reply, dict) else None
    if not isinstance(rows, list):
        raise VenueError(f"Binance's reply has no list of {name}")
    return rows


def symbol_of(row: object) -> str | None:
    symbol = row.get("symbol") if isinstance(row, dict) else None
    return symbol if symbol and isinstance(symbol, str) else None
