"""Holds an order's fill back for a moment, until the price and fee that come apart from it have arrived."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from functools import partial

from alertbot import Feed, Holding, Order, OrderRef, RecentTrades, Trade, Update

TRADES_WITHIN = 1.0
LOOK_UP_WITHIN = 2.0
LookUp = Callable[[OrderRef], Awaitable[list[Update]]]
Held = tuple[Order, str]


class Pairing:
    """Stands between one connection's frames and the feed. `look_up` is for fees that only REST states."""

    def __init__(self, feed: Feed, parse: Callable[[str], list[Update]], look_up: LookUp | None) -> None:
        self._feed = feed
        self._parse = parse
        self._look_up = look_up
        self._holding = Holding[Held](LOOK_UP_WITHIN if look_up else TRADES_WITHIN)
        self._traded = RecentTrades[None]()
        self._charged = RecentTrades[None]()

    def connection(self) -> AbstractContextManager[None]:
        return self._holding.passing_to(self._pass_on)

    def take(self, frame: str) -> None:
        try:
            updates = self._parse(frame)
        except Exception:
            updates = []  # The feed counts it as unreadable.
        order = next((update for update in updates if isinstance(update, Order)), None)
        trade = next((update for update in updates if isinstance(update, Trade)), None)
        if trade:
            self._traded.add(trade.key, trade.id, trade.quantity, None)
        if trade and trade.fee is not None:
            self._feed.frame(frame)
            self._charged.add(trade.key, trade.id, trade.quantity, None)
            if not any(self._lacks_fees(held) for held, _ in self._holding.held(trade.key)):
                self._pass_on(self._holding.release(trade.key))
        elif not (order and self._hold(order, frame)):
            self._feed.frame(frame)

    def _hold(self, order: Order, frame: str) -> bool:
        if not (self._holding.held(order.key) or self._lacks_fees(order)):
            return False
        fetch = partial(self._fetch, self._look_up, order) if self._look_up else None
        return self._holding.hold(order.key, (order, frame), fetch)

    def _lacks_fees(self, order: Order) -> bool:
        if order.fees is not None:
            return False
        if self._look_up:
            return order.closed and bool(order.filled)
        return self._charged.quantity(order.key) < max(order.filled, self._traded.quantity(order.key))

    async def _fetch(self, look_up: LookUp, order: Order) -> None:
        found = await look_up(OrderRef(order_id=order.id, symbol=order.symbol, market=order.market))
        self._feed.updates(update for update in found if isinstance(update, Order | Trade))

    def _pass_on(self, held: list[Held]) -> None:
        for _, frame in held:
            self._feed.frame(frame)
