"""Turns socket frames into updates. Old fills come again with every subscription, and none of them is news."""

from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from alertbot import Missed, Order, RiskChanged, Update, decode_json, read_rows
from alertbot_hyperliquid.errors import check_error_frame
from alertbot_hyperliquid.fills import RecentFills
from alertbot_hyperliquid.rows import TWAP, ZERO, Row, read_fill, read_order
from alertbot_hyperliquid.symbols import Names
from alertbot_hyperliquid.twaps import TwapStates

GREETING = "Websocket connection established."
#: Our own channel, by which a recording carries a coin's names.
CONTEXT = "alertbotInstrument"


class Frames:
    def __init__(self, address: str, names: Names, fills: RecentFills) -> None:
        #: Ended orders whose fills have not all come.
        self.held: dict[str, Order] = {}
        self.twaps = TwapStates(names, fills)
        self._address, self._names, self._fills = address, names, fills
        self._open: set[str] = set()
        self._on_hold: Callable[[Order], None] | None = None

    def connect(self, on_hold: Callable[[Order], None]) -> None:
        """From now on an order that ends before its fills is held, and `on_hold` sees to its release."""
        self._on_hold = on_hold
        self._open.clear()
        self.held.clear()

    def parse(self, text: str) -> list[Update]:
        if text == GREETING:
            return []
        frame = decode_json(text)
        channel, data = frame["channel"], frame.get("data")
        if channel == "orderUpdates":
            return self._orders(read_rows(data, lambda row: read_order(row, self._names)))
        if channel == "userFills":
            return self._trades([{"fill": row} for row in data["fills"]], data)
        if channel == "userTwapSliceFills":
            return self._trades(data["twapSliceFills"], data)
        if channel == "userTwapHistory":
            is_history = bool(data.get("isSnapshot"))
            self.twaps.remember(data["history"], is_history)
            return [] if is_history else self._orders(self.twaps.read(data["history"]))
        if channel == CONTEXT:
            self._names.learn(data["coin"], data["base"], data["quote"])
        elif channel == "error":
            check_error_frame(str(data))
        return []

    def release(self, order_id: str) -> list[Update]:
        order = self.held.pop(order_id, None)
        return self._fills.with_order(order) if order else []

    def _orders(self, rows: list[Update]) -> list[Update]:
        updates: list[Update] = [row for row in rows if not isinstance(row, Order)]
        orders = [row for row in rows if isinstance(row, Order) and not self._fills.is_slice(row.id)]
        # An order that opens and ends in one frame never rested, and must not pass for partly filled meanwhile.
        ended = {order.id for order in orders if order.closed}
        for order in orders:
            if order.closed:
                self._open.discard(order.id)
                updates += self._ended(order)
            elif order.id not in ended or order.triggered:
                self._open.add(order.id)
                updates += self._fills.with_order(order)
        if any(order.quote is None and not order.symbol.startswith("#") for order in orders):
            updates.append(Missed())
        return updates

    def _ended(self, order: Order) -> list[Update]:
        if self._on_hold is None or self._fills.explain(order):
            return self._fills.with_order(order)
        if order.id not in self.held:
            self._on_hold(order)
        self.held[order.id] = order
        # Tracked as open, it is found by the catch-up if the connection ends first.
        still_open = replace(order, status="open", filled=ZERO, value=None, average_price=None, reason=None)
        return self._fills.with_order(still_open)

    def _trades(self, rows: list[Row], data: dict[str, Any]) -> list[Update]:
        if str(data.get("user", self._address)).lower() != self._address:
            return []
        is_history = bool(data.get("isSnapshot"))
        traded: dict[str, bool] = {}

        def read(row: Row) -> list[Update]:
            fill = read_fill(row["fill"], self._address, row.get("twapId"))
            if fill is None:
                return []
            self._fills.add(fill)
            order_id = fill.trade.order_id
            if (is_history or fill.may_be_slice) and order_id not in self._open and order_id not in self.held:
                # It goes out with its order's row, if one comes.
                return []
            traded[order_id] = bool(fill.forced)
            return [fill.trade]

        updates = read_rows(rows, read)
        for order_id, is_forced in traded.items():
            updates += self._after_fills(order_id, is_forced)
        return [*updates, RiskChanged()] if traded else updates

    def _after_fills(self, order_id: str, is_forced: bool) -> list[Update]:
        held = self.held.get(order_id)
        if is_forced and self._on_hold and not (held and held.quantity):
            # No row states its size, so it waits a moment for fills in the frames that follow.
            self.held[order_id] = self._fills.as_order(order_id)
            if held is None:
                self._on_hold(self.held[order_id])
            return []
        updates = self.release(order_id) if held and self._fills.explain(held) else []
        if (is_forced and not held) or (order_id.startswith(TWAP) and order_id not in self._open):
            updates.append(self._fills.as_order(order_id))
        return updates
