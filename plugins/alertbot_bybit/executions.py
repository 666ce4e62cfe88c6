"""Bybit's execution rows, from the stream and REST, in V5 and V3."""

from contextlib import suppress
from decimal import Decimal
from typing import Any

from alertbot import Order, OrderRef, Trade, Update, amount, positive, read_rows, timestamp
from alertbot_bybit.fills import ZERO, Fills, liquidity_of, profit_of
from alertbot_bybit.rows import FORCED, forced_by, market_of, text_of
from alertbot_bybit.symbols import instrument

_FILLS = ("Trade", "BlockTrade", "FutureSpread")
#: Not Bybit's own field: the signed position after the trade, added to a row from the transaction log.
SIZE_AFTER = "sizeAfter"


def read_executions(rows: list[Any], category: str | None, fills: Fills, reveal: bool = False) -> list[Update]:
    """A spot fill needs no trade, since its order row has the totals. With `reveal` it names its order."""
    for row in rows:
        # These facts are extras: a row that lacks them is still read below.
        with suppress(LookupError, TypeError, ValueError):
            if _is_a_fill(row):
                fills.note(row)

    def read(row: dict[str, Any]) -> OrderRef | list[Update] | None:
        if not _is_a_fill(row):
            return None
        market = market_of(row.get("category"), category, row["symbol"])
        if row["execType"] in FORCED:
            trade = _trade(row, market)
            return [trade, _forced_order(row, trade, fills)]
        if market != "spot":
            trade, flip = _trade(row, market), fills.late_flip(row)
            return [trade, flip] if flip else trade
        time = timestamp(row.get("execTime"))
        return OrderRef(order_id=str(row["orderId"]), symbol=row["symbol"], time=time) if reveal else None

    updates = read_rows(rows, read)
    # Rows come in any order. Only an order's furthest state fits the trades that come with it.
    orders = sorted((each for each in updates if isinstance(each, Order)), key=lambda each: (each.filled, each.closed))
    furthest = {order.key: order for order in orders}
    return [*(each for each in updates if not isinstance(each, Order)), *furthest.values()]


def _is_a_fill(row: dict[str, Any]) -> bool:
    kind = row.get("execType")
    if FORCED.get(kind or "") == "delivery":
        # A settlement that closes nothing only books the result so far.
        return amount(row.get("closedSize")) != 0
    return kind in _FILLS or kind in FORCED


def _trade(row: dict[str, Any], market: str) -> Trade:
    base, quote, _ = instrument(market, row["symbol"])
    quantity, trade_id = positive(row["execQty"]), text_of(row["execId"])
    return Trade(
        id=trade_id,
        # A delivery is no order, and may have no id of one.
        order_id=text_of(row["orderId"]) or trade_id,
        symbol=row["symbol"],
        market=market,
        time=timestamp(row.get("execTime")),
        quantity=quantity,
        price=positive(row.get("execPrice")),
        fee=amount(row.get("execFee")),
        fee_coin=row.get("feeCurrency") or (base if market == "inverse" else quote),
        realised_profit=None if market == "spot" else profit_of(row),
        liquidity=liquidity_of(row),
        position_before=_position_before(row, quantity) if quantity else None,
    )


def _position_before(row: dict[str, Any], quantity: Decimal) -> Decimal | None:
    direction = 1 if row.get("side") == "Buy" else -1
    if (after := amount(row.get(SIZE_AFTER))) is not None:
        return after - direction * quantity
    closed = positive(row.get("closedSize"))
    # A trade that went on to open the other side had closed all there was.
    return -direction * closed if closed and closed < quantity else None


def _forced_order(row: dict[str, Any], trade: Trade, fills: Fills) -> Order:
    """A forced close may have no order row, and in V3 its order row does not say what it is."""
    base, quote, product = instrument(trade.market, trade.symbol)
    size, left = positive(row.get("orderQty")), amount(row.get("leavesQty"))
    traded = fills.quantity(trade.symbol, trade.order_id) or trade.quantity or ZERO
    return Order(
        id=trade.order_id,
        symbol=trade.symbol,
        side=str(row["side"]).lower(),
        status="open" if size or left else "filled",
        filled=size - left if size and left is not None else traded,
        market=trade.market,
        base=base,
        quote=quote,
        product=product,
        quantity=size,
        effect="close",
        forced=forced_by(row["execType"], product),
        updated=trade.time,
    )
