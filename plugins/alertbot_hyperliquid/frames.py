"""Turns socket frames into updates. Old fills come again with every subscription, and none of them is news."""

from typing import Any

from alertbot import Missed, Order, RiskChanged, Update, decode_json, read_rows
from alertbot_hyperliquid.dexes import Dexes
from alertbot_hyperliquid.errors import check_error_frame
from alertbot_hyperliquid.fills import RecentFills
from alertbot_hyperliquid.live_orders import LiveOrders
from alertbot_hyperliquid.rows import Row, read_order
from alertbot_hyperliquid.stops import Stops
from alertbot_hyperliquid.symbols import Names, dex_of
from alertbot_hyperliquid.twaps import Twaps

GREETING = "Websocket connection established."
PING = '{"method":"ping"}'
#: Our own channel, by which a recording carries a coin's names.
CONTEXT = "alertbotInstrument"
ALL_DEXES = "allDexsClearinghouseState"


class Frames:
    """Routes each channel of one account's socket."""

    def __init__(
        self,
        address: str,
        names: Names,
        fills: RecentFills,
        orders: LiveOrders,
        twaps: Twaps,
        dexes: Dexes,
        stops: Stops,
    ) -> None:
        self._address = address
        self._names = names
        self._fills = fills
        self._orders = orders
        self._twaps = twaps
        self._dexes = dexes
        self._stops = stops

    def parse(self, text: str) -> list[Update]:
        if text == GREETING:
            return []
        frame = decode_json(text)
        channel, data = frame["channel"], frame.get("data")
        if channel == "orderUpdates":
            self._stops.note_change()
            return self._order_rows(read_rows(data, lambda row: read_order(row, self._names)))
        if channel == "userFills":
            return self._trades([{"fill": row} for row in data["fills"]], data)
        if channel == "userTwapSliceFills":
            return self._trades(data["twapSliceFills"], data)
        if channel == "userTwapHistory":
            is_history = bool(data.get("isSnapshot"))
            self._twaps.remember(data["history"], is_history)
            return [] if is_history else self._order_rows(self._twaps.read(data["history"]))
        if channel == "userFundings" and not data.get("isSnapshot"):
            # Its time, and so its id, need not be the one that REST gives.
            return [Missed(subject="funding")]
        if channel == ALL_DEXES:
            self._dexes.note_all([(str(dex), dict(state)) for dex, state in data["clearinghouseStates"]])
        elif channel == CONTEXT:
            self._names.learn(data["coin"], data["base"], data["quote"])
        elif channel == "error":
            check_error_frame(str(data))
        return []

    def _order_rows(self, rows: list[Update]) -> list[Update]:
        updates: list[Update] = [row for row in rows if not isinstance(row, Order)]
        orders = [row for row in rows if isinstance(row, Order) and not self._fills.is_slice(row.id)]
        updates += self._orders.take(orders)
        if any(order.quote is None and not order.symbol.startswith("#") for order in orders):
            updates.append(Missed())
        return updates

    def _trades(self, rows: list[Row], data: dict[str, Any]) -> list[Update]:
        if str(data.get("user", self._address)).lower() != self._address:
            return []
        is_history = bool(data.get("isSnapshot"))
        traded: dict[str, bool] = {}

        def read(row: Row) -> list[Update]:
            fill = self._fills.add(row)
            if fill is None:
                return []
            if not is_history:
                self._dexes.note_trade(dex_of(fill.trade.symbol))
                self._stops.note_change()
            if (is_history or fill.may_be_slice) and not self._orders.is_following(fill.trade.order_id):
                # It goes out with its order's row, if one comes.
                return []
            traded[fill.trade.order_id] = bool(fill.forced)
            return [fill.trade]

        updates = read_rows(rows, read)
        for order_id, is_forced in traded.items():
            updates += self._orders.after_fills(order_id, is_forced)
        return [*updates, RiskChanged()] if traded else updates
