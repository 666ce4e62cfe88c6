"""Cuts an order into the fills that the position book folds: its trades, or else the steps in which it was seen."""

from collections.abc import Collection, Iterable
from decimal import Context, Decimal, localcontext

from msgspec import Struct
from msgspec.structs import replace

from alertbot.model.amounts import ZERO
from alertbot.model.order import Order, Trade
from alertbot.model.purpose import stop_purpose

# Sums stay exact, and the error of a quotient lies far below any digit that is shown.
ARITHMETIC = Context(prec=60)
# The time of what an order had filled before the book knew it.
HISTORY = 0.0


class Fill(Struct, frozen=True, omit_defaults=True, gc=False):
    """The store keeps it as JSON."""

    time: float
    #: What its order had filled before it.
    start: Decimal
    quantity: Decimal
    #: What it was worth in the coin that profit is counted in.
    worth: Decimal | None
    fees: dict[str, Decimal] | None
    #: As the venue states them.
    profit: Decimal | None = None
    position_before: Decimal | None = None


class FilledOrder(Struct, frozen=True, omit_defaults=True, gc=False):
    """An order as far as the book cares. The store keeps it as JSON."""

    id: str
    side: str
    fills: list[Fill]
    created: float = 0.0
    effect: str | None = None
    position_side: str | None = None
    #: How a round trip that it closes has ended.
    cause: str = "order"
    closed: bool = True
    #: What it had filled before the book knew it, as under a release that kept no books. That much is no news.
    old: Decimal = ZERO

    @property
    def effect_of_each_fill(self) -> str | None:
        """An order that rests can add to one position and later close another. Its effect may be that of either."""
        return self.effect if self.fills[0].time == self.fills[-1].time else None

    def is_old_at(self, time: float) -> bool:
        return bool(self.old) and any(fill.time == time and fill.start < self.old for fill in self.fills)


def filled_order(order: Order, trades: Collection[Trade], earlier: list[Fill], old: Decimal, now: float) -> FilledOrder:
    with localcontext(ARITHMETIC):
        fills = _of_trades(order, trades) or _in_steps(order, earlier, order.updated or now)
        fills = _adding_up_to(order, fills)
    cause = order.forced or stop_purpose(order) or order.stop or "order"
    effect = "close" if order.forced else order.effect
    return FilledOrder(
        order.id, order.side, fills, order.created or 0.0, effect, order.position_side, cause, order.closed, old
    )


def history_of(order: Order) -> list[Fill]:
    with localcontext(ARITHMETIC):
        return [Fill(HISTORY, ZERO, order.filled, _worth_of(order), order.fees if order.fees_complete else None)]


def worth(market: str, quantity: Decimal, price: Decimal | None) -> Decimal | None:
    if not price:
        return None
    return quantity / price if market == "inverse" else quantity * price


def added_fees(fees: Iterable[dict[str, Decimal]]) -> dict[str, Decimal]:
    total: dict[str, Decimal] = {}
    for each in fees:
        for coin, fee in each.items():
            total[coin] = total.get(coin, ZERO) + fee
    return total


def share_of(fees: dict[str, Decimal], share: Decimal) -> dict[str, Decimal]:
    return {coin: fee * share for coin, fee in fees.items()}


def _worth_of(order: Order) -> Decimal | None:
    return worth(order.market, order.filled, order.average_price) if order.market == "inverse" else order.value


def _of_trades(order: Order, trades: Collection[Trade]) -> list[Fill]:
    """Nothing unless they come out at the order's total. Those that run ahead of it wait for its next snapshot."""
    fills, start = [], ZERO
    for trade in sorted(trades, key=_sequence):
        if start >= order.filled or not (trade.time and trade.quantity):
            break
        fees = {trade.fee_coin: trade.fee} if trade.fee is not None and trade.fee_coin else None
        value = worth(order.market, trade.quantity, trade.price)
        fills.append(Fill(trade.time, start, trade.quantity, value, fees, trade.realised_profit, trade.position_before))
        start += trade.quantity
    if start != order.filled:
        return []
    if any(fill.position_before is not None for fill in fills):
        return _chained(fills, order.side)
    return fills


def _sequence(trade: Trade) -> tuple[float, Decimal, int, str]:
    return trade.time or 0, trade.filled_after or ZERO, len(trade.id), trade.id


def _chained(fills: list[Fill], side: str) -> list[Fill]:
    """Within one instant, ids need not rise, but each buy starts from a larger position than the last."""
    direction = 1 if side == "buy" else -1
    chained, start = [], ZERO
    for fill in sorted(fills, key=lambda fill: (fill.time, direction * (fill.position_before or ZERO))):
        chained.append(replace(fill, start=start))
        start += fill.quantity
    return chained


def _in_steps(order: Order, earlier: list[Fill], time: float) -> list[Fill]:
    start = earlier[-1].start + earlier[-1].quantity if earlier else ZERO
    if order.filled < start:
        return _in_steps(order, earlier[:-1], earlier[-1].time)
    if order.filled == start:
        return earlier
    if not earlier:
        return [Fill(time, start, order.filled, None, None)]
    return [*earlier, Fill(max(time, earlier[-1].time), start, order.filled - start, None, None)]


def _adding_up_to(order: Order, fills: list[Fill]) -> list[Fill]:
    """The order's totals hold. Fills that state no figure share by size what the others leave of it."""
    total = _worth_of(order)
    if total is not None and (unpriced := sum(fill.quantity for fill in fills if fill.worth is None)):
        left = total - sum(fill.worth for fill in fills if fill.worth is not None)
        fills = [
            fill if fill.worth is not None else replace(fill, worth=left * fill.quantity / unpriced) for fill in fills
        ]
    if order.fees is None:
        # If its trades state any, they have failed the arithmetic.
        return [replace(fill, fees=None) if fill.fees else fill for fill in fills]
    if not order.fees_complete:
        return fills
    stated = added_fees(fill.fees for fill in fills if fill.fees)
    if stated == order.fees and all(fill.fees is not None for fill in fills):
        return fills
    rest = added_fees([order.fees, share_of(stated, Decimal(-1))])
    takers = [fill for fill in fills if fill.fees is None] or fills[-1:]
    size = sum(fill.quantity for fill in takers)
    shares = {fill.start: added_fees([fill.fees or {}, share_of(rest, fill.quantity / size)]) for fill in takers}
    return [replace(fill, fees=shares[fill.start]) if fill.start in shares else fill for fill in fills]
