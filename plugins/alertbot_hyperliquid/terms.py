"""What an order's row on the stream leaves out: its type, its trigger, and whether it took over from another order."""

from bisect import bisect_left

from cachetools import FIFOCache, LRUCache
from msgspec.structs import replace

from alertbot import Order

# An account can have 5,000 open orders.
KEPT_ORDERS = 6000
KEPT_PER_CLIENT_ID = 2000
# Both halves of a change happen in one block.
SAME_CHANGE = 1.0
_FOUND_NO_MATCH = ("iocCancelRejected", "marketOrderNoLiquidityRejected")


class Types:
    """The stream gives every order a limit, which on a market order is only a bound on its slippage."""

    def __init__(self) -> None:
        self._typed: LRUCache[str, Order] = LRUCache(KEPT_ORDERS)
        self._triggered: FIFOCache[str, None] = FIFOCache(KEPT_ORDERS)

    def note(self, order: Order) -> None:
        if order.type:
            self._typed[order.id] = order

    def knows(self, order: Order) -> bool:
        return bool(order.type) or order.id in self._typed

    def complete(self, order: Order) -> Order:
        """The order with its type if that is known, and otherwise without a limit that may be a bound."""
        if order.type:
            return order
        if typed := self._typed.get(order.id):
            names = ("type", "price", "stop", "trigger_price", "triggers_on")
            return replace(order, effect=order.effect or typed.effect, **{name: getattr(typed, name) for name in names})
        if order.triggered:
            self._triggered[order.id] = None
        may_be_stop = order.id in self._triggered or order.effect == "close"
        took_at_once = order.closed and order.filled and order.created == order.updated
        return replace(order, price=None) if may_be_stop or took_at_once or order.reason in _FOUND_NO_MATCH else order


class Changes:
    """Changing an order cancels it and opens another with the same client id, and either can be told first."""

    def __init__(self) -> None:
        # Each list is in the order of the venue's ids, which only grow.
        self._by_client_id: LRUCache[tuple[str | None, str, str], list[Order]] = LRUCache(KEPT_ORDERS)

    def note(self, order: Order) -> None:
        if not order.client_id:
            return
        chain = self._by_client_id.setdefault(_link(order), [])
        place = bisect_left(chain, _number(order), key=_number)
        if place == len(chain) or chain[place].id != order.id:
            chain.insert(place, order)
            del chain[:-KEPT_PER_CLIENT_ID]
        elif order.closed:
            chain[place] = order

    def may_be_half(self, order: Order) -> bool:
        """Whether this cancel could yet turn out to be a change."""
        return _is_plain_cancel(order) and bool(order.client_id) and self.join(order).status == "cancelled"

    def join(self, order: Order) -> Order:
        if not order.client_id:
            return order
        chain = self._by_client_id.get(_link(order), [])
        before = bisect_left(chain, _number(order), key=_number) - 1
        after = bisect_left(chain, _number(order) + 1, key=_number)
        if before >= 0 and _took_over(chain[before], order):
            order = replace(order, replaces=chain[before].id)
        if after < len(chain) and order.closed and _took_over(order, chain[after]):
            order = replace(order, status="replaced")
        return order


def _link(order: Order) -> tuple[str | None, str, str]:
    return order.client_id, order.symbol, order.side


def _number(order: Order) -> int:
    return int(order.id)


def _is_plain_cancel(order: Order) -> bool:
    return order.status == "cancelled" and order.reason is None


def _took_over(old: Order, new: Order) -> bool:
    if new.status == "rejected":
        return False
    if not old.closed:
        # Its cancel is still to come.
        return True
    began = new.created if new.closed else new.updated or new.created
    at_the_cancel = abs((began or 0) - (old.updated or 0)) <= SAME_CHANGE
    return _is_plain_cancel(old) and (at_the_cancel or new.created == old.created)
