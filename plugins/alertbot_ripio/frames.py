"""The envelopes of Ripio's socket."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from alertbot import Feed, Holding, Missed, Order, Update
from alertbot_ripio.errors import raise_for_reply
from alertbot_ripio.rows import read_order, read_trade
from alertbot_ripio.traded import Traded

Frame = dict[str, Any]
TRADES_WAIT = 0.5


class Frames:
    """An order that has ended waits a moment for its trades, which alone have its fee and its exact size."""

    def __init__(self, traded: Traded) -> None:
        self._traded = traded
        self._held = Holding[Frame](TRADES_WAIT)
        self._last_ids: dict[str, int] = {}

    @contextmanager
    def connection(self, feed: Feed) -> Iterator[None]:
        self._last_ids.clear()
        with self._held.passing_to(lambda frames: feed.updates([self._order(frame) for frame in frames])):
            yield

    def parse(self, frame: Frame) -> list[Update]:
        if frame.get("success") is False:
            raise_for_reply(frame)
        # An acknowledgement has a topic but no body, and a welcome has the id -1.
        if not (body := frame.get("body")) or (frame.get("id") == -1 and not {"id", "trade"} & set(body)):
            return []
        if frame.get("topic") == "order_status":
            return self._status(frame) + self._skipped(frame)
        if frame.get("topic") == "user_trades":
            return self._trade(body["trade"]) + self._skipped(frame)
        if "executed_amount" in body or "trade" in body:
            raise ValueError("an order came on a topic that is not known")
        return []

    def _status(self, frame: Frame) -> list[Update]:
        order = self._order(frame)
        waits = order.closed and self._lacks_trades(order) and self._held.hold(order.id.upper(), frame)
        return [] if waits else [order]

    def _trade(self, row: dict[str, Any]) -> list[Update]:
        trade = self._traded.note(read_trade(row))
        waiting = [self._order(frame) for frame in self._held.held(trade.order_id.upper())]
        if any(map(self._lacks_trades, waiting)):
            return [trade]
        self._held.release(trade.order_id.upper())
        return [trade, *waiting]

    def _order(self, frame: Frame) -> Order:
        return read_order(frame["body"], frame.get("timestamp"), self._traded)

    def _lacks_trades(self, order: Order) -> bool:
        return self._traded.quantity(order.id) < order.filled

    def _skipped(self, frame: Frame) -> list[Update]:
        """The id restarts and has been shared between users, so a jump is a hint and never a reason to drop."""
        if not isinstance(number := frame.get("id"), int):
            return []
        last = self._last_ids.get(frame["topic"], number)
        self._last_ids[frame["topic"]] = number
        return [Missed()] if number > last + 1 else []
