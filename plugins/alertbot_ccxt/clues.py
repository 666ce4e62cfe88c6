"""Reads REST rows, and gives an order what only its trades or the stop that made it say."""

from collections import defaultdict
from typing import Any

from msgspec.structs import replace

from alertbot import Order, OrderRef, Trade, Update, read_rows
from alertbot_ccxt.account import Account
from alertbot_ccxt.client import Client
from alertbot_ccxt.numbers import exact
from alertbot_ccxt.profile import Row
from alertbot_ccxt.rows import corrected, read_order, read_trade
from alertbot_ccxt.symbols import market_of

_FROM_THE_STOP = ("stop", "trigger_price", "triggers_on", "effect")


class Clues:
    """What one reading has learned so far, by order id."""

    def __init__(self, client: Client, account: Account) -> None:
        #: Some exchanges leave the side out of an order that is asked for by id.
        self.sides: dict[str, str] = {}
        self.listed: set[str] = set()
        self._client = client
        self._account = account
        self._facts: dict[str, dict[str, Any]] = defaultdict(dict)

    def trades(self, rows: list[Row]) -> list[Update]:
        return read_rows(exact(rows), self._trade)

    def orders(self, rows: list[Row]) -> list[Update]:
        return read_rows(exact(rows), self._order)

    def _trade(self, row: Row) -> Trade | None:
        profile = self._account.profile
        trade = read_trade(row, market_of(row["symbol"], self._client.markets), profile)
        if trade:
            self.sides[trade.order_id] = row["side"]
            if forced := corrected(row, profile.trade).get("forced"):
                self._facts[trade.order_id]["forced"] = forced
        return trade

    def _order(self, row: Row) -> Order | OrderRef | None:
        row = row | {"side": row.get("side") or self.sides.get(row["id"])}
        order = read_order(row, market_of(row["symbol"], self._client.markets), self._account.profile, True)
        if not isinstance(order, Order):
            return order
        self.listed.add(order.id)
        for child_id in order.child_ids:
            self._facts[child_id] |= {name: getattr(order, name) for name in _FROM_THE_STOP} | {"parent_id": order.id}
        lacking = {name: fact for name, fact in self._facts.get(order.id, {}).items() if not getattr(order, name)}
        return replace(order, **lacking) if lacking else order
