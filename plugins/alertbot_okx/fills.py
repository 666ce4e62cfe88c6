"""OKX's fill rows, which come only from REST."""

from typing import Any

from alertbot import Order, OrderRef, RecentTrades, Trade, amount, positive, timestamp
from alertbot_okx.rows import EXEC_TYPES, HEDGE_SIDES, ZERO, Forced, forced_as
from alertbot_okx.symbols import ContractSizes, instrument

_FORCED: dict[str, Forced] = {
    **{str(code): "liquidation" for code in range(100, 108)},
    **{str(code): "adl" for code in range(125, 129)},
    "112": "delivery",
    "113": "delivery",
}


class Fills:
    """Reads fills, and keeps those by which OKX closed a position, since it may show no order for them."""

    def __init__(self, sizes: ContractSizes) -> None:
        self._sizes = sizes
        self._forced = RecentTrades[tuple[Trade, dict[str, Any]]]()

    def read(self, row: dict[str, Any]) -> OrderRef | None:
        """A contract's fill is a trade, and any other reveals its order. A block trade has none."""
        is_forced = row.get("subType") in _FORCED
        order_id = str(row["ordId"] or (row["billId"] if is_forced else ""))
        if not order_id:
            return None
        symbol, time = row["instId"], timestamp(row.get("fillTime") or row.get("ts"))
        market, _, _, _, in_contracts = instrument(row["instType"], symbol)
        size, unit = positive(row.get("fillSz")), self._sizes.find(symbol)
        if not (in_contracts and size and unit):
            return OrderRef(order_id=order_id, symbol=symbol, market=market, time=time)
        fee = amount(row.get("fee"))
        trade = Trade(
            id=str(row["billId"] if is_forced else row.get("tradeId") or row["billId"]),
            order_id=order_id,
            symbol=symbol,
            market=market,
            time=time,
            quantity=size * unit,
            price=positive(row.get("fillPx")),
            fee=None if fee is None else -fee,
            fee_coin=row.get("feeCcy") or None,
            realised_profit=amount(row.get("fillPnl")),
            liquidity=EXEC_TYPES.get(row.get("execType")),
        )
        if is_forced:
            self._forced.add(trade.key, trade.id, trade.quantity, (trade, row))
        return trade

    def is_forced(self, ref: OrderRef) -> bool:
        return self._forced.quantity(ref.key) > ZERO

    def forced_order(self, ref: OrderRef) -> Order | None:
        """The order that these fills add up to. The core takes its price, fee and profit from the trades."""
        if not (known := self._forced.of(ref.key)):
            return None
        row = known[0][1]
        market, base, quote, product, _ = instrument(row["instType"], ref.symbol)
        return Order(
            id=ref.order_id,
            symbol=ref.symbol,
            side=row["side"],
            status="filled",
            filled=self._forced.quantity(ref.key),
            market=market,
            base=base,
            quote=quote,
            product=product,
            effect="close",
            position_side=HEDGE_SIDES.get(row.get("posSide")),
            forced=forced_as(_FORCED[row["subType"]], row["instType"]),
            updated=max(trade.time or 0 for trade, _ in known) or None,
        )
