"""Bybit's execution rows, from the stream and REST, in V5 and V3."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from alertbot import Order, OrderRef, Trade, Update, amount, positive, read_rows, timestamp
from alertbot_bybit.fills import ZERO, Fills, liquidity_of
from alertbot_bybit.rows import FORCED, market_of, text_of
from alertbot_bybit.symbols import instrument

_FILLS = ("Trade", "BlockTrade", "FutureSpread")


def read_executions(rows: list[Any], category: str | None, fills: Fills, reveal: bool = False) -> list[Update]:
    """With `reveal`, each ordinary fill names its order. Funding, delivery and settlement have no order."""
    for row in rows:
        # These facts are extras: a row that lacks them is still read below.
        with suppress(LookupError, TypeError, ValueError):
            if row["execType"] in _FILLS or row["execType"] in FORCED:
                fills.note(row)

    def read(row: dict[str, Any]) -> OrderRef | Iterable[Update]:
        if reveal and row.get("execType") in _FILLS:
            return _revealed_order(row, category)
        return _forced_fill(row, category, fills)

    # Rows come in any order, and the one that ends an order must not be applied before the others.
    return sorted(read_rows(rows, read), key=_progress)


def _progress(update: Update) -> tuple[Any, ...]:
    return (1, update.filled, update.closed) if isinstance(update, Order) else (0,)


def _revealed_order(row: dict[str, Any], category: str | None) -> OrderRef:
    market = market_of(row.get("category"), category, row["symbol"])
    return OrderRef(
        order_id=str(row["orderId"]), symbol=row["symbol"], market=market, time=timestamp(row.get("execTime"))
    )


def _forced_fill(row: dict[str, Any], category: str | None, fills: Fills) -> list[Update]:
    """A liquidation may have no order row, and in V3 its order row does not say what it is."""
    if not (forced := FORCED.get(row.get("execType", ""))):
        return []
    order_id, symbol, time = text_of(row["orderId"]), row["symbol"], timestamp(row.get("execTime"))
    market = market_of(row.get("category"), category, symbol)
    base, quote, product = instrument(market, symbol)
    quantity, size, left = positive(row["execQty"]), positive(row.get("orderQty")), amount(row.get("leavesQty"))
    filled = size - left if size and left is not None else fills.of(symbol, order_id).quantity or quantity
    trade = Trade(
        id=text_of(row["execId"]),
        order_id=order_id,
        symbol=symbol,
        market=market,
        time=time,
        quantity=quantity,
        price=positive(row.get("execPrice")),
        fee=amount(row.get("execFee")),
        fee_coin=row.get("feeCurrency") or (base if market == "inverse" else quote),
        realised_profit=amount(row.get("execPnl")),
        liquidity=liquidity_of(row),
    )
    order = Order(
        id=order_id,
        symbol=symbol,
        side=str(row["side"]).lower(),
        status="open" if size or left else "filled",
        filled=filled or ZERO,
        market=market,
        base=base,
        quote=quote,
        product=product,
        quantity=size,
        effect="close",
        forced=forced,
        updated=time,
    )
    return [trade, order]
