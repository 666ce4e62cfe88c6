"""OKX's order and stop rows, from the streams and REST."""

from decimal import Decimal
from typing import Any, Literal

import msgspec
from msgspec.structs import replace

from alertbot import Order, Status, Trade, Update, amount, positive, timestamp
from alertbot_okx.symbols import CONTRACT_KINDS, ONE, ContractSizes, instrument

ZERO = Decimal(0)
_DOLLARS = ("USD", "USDT", "USDC")
_GROSS = 5
_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("live", "partially_filled"), "open"),
    **dict.fromkeys(("canceled", "mmp_canceled"), "cancelled"),
    "filled": "filled",
}
_STOP_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("live", "pause", "partially_effective"), "open"),
    "effective": "triggered",
    **dict.fromkeys(("order_failed", "partially_failed"), "rejected"),
    "canceled": "cancelled",
}
_STOP_TYPES = {"conditional": "tp_sl", "oco": "oco", "trigger": "stop", "move_order_stop": "trailing_stop"}
_STOP_SOURCES = {"6": "stop", "7": "tp_sl", "25": "trailing_stop"}
Forced = Literal["liquidation", "adl", "delisting", "delivery"]
_FORCED: dict[str, Forced] = {
    "full_liquidation": "liquidation",
    "partial_liquidation": "liquidation",
    "adl": "adl",
    "delivery": "delivery",
}
#: By posSide, which is `net` in one-way mode.
HEDGE_SIDES: dict[object, Literal["long", "short"]] = {"long": "long", "short": "short"}
_REASONS = {
    code: reason
    for codes, reason in {
        "0": "cancelled by OKX",
        "2 9": "not enough margin or balance",
        "3": "risk of liquidation",
        "6": "auto-deleveraging",
        "7 10": "delivery or expiry",
        "13": "could not fill at once in full",
        "14": "the rest could not fill at once",
        "15 27": "price limit",
        "17 21 22 23 36 37": "its position or a linked order changed",
        "20": "cancel-all timer",
        "31": "post-only would have taken",
        "32": "self-trade prevention",
    }.items()
    for code in codes.split()
}
_LIQUIDITY: dict[str, Literal["maker", "taker"]] = {
    **dict.fromkeys(("market", "optimal_limit_ioc", "ioc", "fok"), "taker"),
    "post_only": "maker",
}
EXEC_TYPES: dict[object, Literal["maker", "taker"]] = {"M": "maker", "T": "taker"}


class Row(msgspec.Struct, rename="camel", gc=False):
    """Only the fields in use, of orders and of stops. They are untyped so that one odd value costs no frame."""

    inst_type: Any = None
    inst_id: Any = None
    ord_id: Any = None
    cl_ord_id: Any = None
    side: Any = None
    pos_side: Any = None
    reduce_only: Any = None
    ord_type: Any = None
    state: Any = None
    category: Any = None
    source: Any = None
    cancel_source: Any = None
    px: Any = None
    sz: Any = None
    tgt_ccy: Any = None
    trade_quote_ccy: Any = None
    acc_fill_sz: Any = None
    fill_sz: Any = None
    exec_type: Any = None
    trade_id: Any = None
    fill_px: Any = None
    fill_fee: Any = None
    fill_fee_ccy: Any = None
    fill_pnl: Any = None
    fill_time: Any = None
    fill_notional_usd: Any = None
    avg_px: Any = None
    fee: Any = None
    fee_ccy: Any = None
    rebate: Any = None
    rebate_ccy: Any = None
    pnl: Any = None
    c_time: Any = None
    u_time: Any = None
    algo_id: Any = None
    algo_cl_ord_id: Any = None
    actual_side: Any = None
    trigger_px: Any = None
    tp_trigger_px: Any = None
    sl_trigger_px: Any = None
    move_trigger_px: Any = None
    trigger_time: Any = None
    last: Any = None
    fail_code: Any = None
    ord_id_list: Any = None


class Reader:
    """Reads rows, with one account's contract sizes."""

    def __init__(self, sizes: ContractSizes) -> None:
        self.sizes = sizes

    def streamed(self, fields: Row | dict[str, Any]) -> Order | list[Update]:
        """An order, after the trade that has just changed it if it is in a contract."""
        row = fields if isinstance(fields, Row) else msgspec.convert(fields, Row)
        order = self.order(row)
        if row.fill_notional_usd and _belies_size(row, order):
            order = replace(order, doubted=True)
        # REST gives a forced trade an id that the stream does not, so it is left to the catch-up.
        if not row.trade_id or row.trade_id == "0" or order.forced or row.inst_type not in CONTRACT_KINDS:
            return order
        if not (size := positive(row.fill_sz)):
            return order
        fee = amount(row.fill_fee)
        trade = Trade(
            id=str(row.trade_id),
            order_id=order.id,
            symbol=order.symbol,
            market=order.market,
            time=timestamp(row.fill_time) or order.updated,
            quantity=size * self.sizes.require(order.symbol),
            price=positive(row.fill_px),
            fee=None if fee is None else -fee,
            fee_coin=row.fill_fee_ccy or None,
            realised_profit=amount(row.fill_pnl),
            liquidity=EXEC_TYPES.get(row.exec_type),
        )
        return [trade, order]

    def order(self, fields: Row | dict[str, Any]) -> Order:
        row = fields if isinstance(fields, Row) else msgspec.convert(fields, Row)
        market, base, quote, product, in_contracts = instrument(row.inst_type, row.inst_id)
        if not row.state or (row.acc_fill_sz in (None, "") and "filled" in row.state):
            raise ValueError("state or accFillSz is missing")
        status = _STATUSES.get(row.state, "unknown")
        done = positive(row.acc_fill_sz) or ZERO
        at_market = row.ord_type in ("market", "optimal_limit_ioc")
        quantity, budget = self._size(row, in_contracts, at_market)
        stop = _STOP_SOURCES.get(row.source)
        profit = amount(row.pnl) if done and row.inst_type != "SPOT" else None
        return Order(
            id=str(row.ord_id or ""),
            symbol=row.inst_id,
            side=row.side,
            status=status,
            filled=done * self.sizes.require(row.inst_id) if done and in_contracts else done,
            market=market,
            base=base,
            quote=(row.trade_quote_ccy or quote) if market == "spot" else quote,
            product=product,
            type="market" if at_market else "limit",
            client_id=row.cl_ord_id or row.algo_cl_ord_id or None,
            quantity=quantity,
            budget=budget,
            price=None if at_market else positive(row.px),
            average_price=positive(row.avg_px) if done else None,
            fees=_fees(row, market) if done else None,
            realised_profit=profit,
            liquidity=_liquidity(row) if done else None,
            effect=_effect(row),
            position_side=HEDGE_SIDES.get(row.pos_side),
            stop=stop,
            parent_id=(row.algo_id or None) if stop else None,
            triggered=stop is not None,
            forced=forced_as(_FORCED.get(row.category), row.inst_type),
            reason=_reason(row, status),
            created=timestamp(row.c_time),
            updated=timestamp(row.u_time),
        )

    def stop(self, fields: Row | dict[str, Any]) -> Order | None:
        """None for TWAP, iceberg and chase orders, which are seen through the orders that they place."""
        row = fields if isinstance(fields, Row) else msgspec.convert(fields, Row)
        if row.ord_type not in _STOP_TYPES:
            return None
        market, base, quote, product, in_contracts = instrument(row.inst_type, row.inst_id)
        kind, trigger = _stop_kind(row)
        status = _STOP_STATUSES.get(row.state, "unknown")
        quantity, budget = self._size(row, in_contracts, at_market=bool(row.tgt_ccy))
        rises = (kind == "take_profit") == (row.side == "sell")
        return Order(
            id=str(row.algo_id or ""),
            symbol=row.inst_id,
            side=row.side,
            status=status,
            filled=ZERO,
            market=market,
            base=base,
            quote=quote,
            product=product,
            client_id=row.algo_cl_ord_id or None,
            quantity=quantity,
            budget=budget,
            effect=_effect(row),
            position_side=HEDGE_SIDES.get(row.pos_side),
            market_price=positive(row.last),
            stop=kind,
            trigger_price=trigger,
            triggers_on=("rise" if rises else "fall") if kind in ("take_profit", "stop_loss") else None,
            triggered=row.state in ("effective", "partially_effective"),
            child_ids=tuple(str(child) for child in row.ord_id_list or () if child),
            reason=_reason(row, status),
            created=timestamp(row.c_time),
            # By the time of its trigger, a stop that has fired is told before the order that it placed.
            updated=(status == "triggered" and timestamp(row.trigger_time)) or timestamp(row.u_time),
        )

    def _size(self, row: Row, in_contracts: bool, at_market: bool) -> tuple[Decimal | None, Decimal | None]:
        """The quantity, or the budget of an order that is sized in the quote currency."""
        size = positive(row.sz)
        if at_market and row.inst_type in ("SPOT", "MARGIN"):
            stated = row.tgt_ccy if row.inst_type == "SPOT" else None
            if stated == "quote_ccy" or (not stated and row.side == "buy"):
                return None, size
        unit = self.sizes.find(row.inst_id) if in_contracts else ONE
        return (size * unit if size and unit else None), None


def forced_as(forced: Forced | None, kind: str) -> Forced | None:
    """OKX has one word for a delivery and a delisting, but a perpetual is never delivered."""
    return "delisting" if forced == "delivery" and kind == "SWAP" else forced


def _belies_size(row: Row, order: Order) -> bool:
    """The notional is an estimate in dollars, of the total or of the last trade, so only a gross difference counts."""
    notional, done = positive(row.fill_notional_usd), positive(row.acc_fill_sz)
    if not (notional and done and order.value) or order.market == "option" or order.quote not in _DOLLARS:
        return False
    last_share = (positive(row.fill_sz) or done) / done
    return not order.value * last_share / _GROSS < notional < order.value * _GROSS


def _fees(row: Row, market: str) -> dict[str, Decimal] | None:
    """OKX gives a charge as negative. Outside spot and margin, `fee` already holds any rebate."""
    fee = amount(row.fee)
    if fee is None or not row.fee_ccy:
        return None
    rebate = amount(row.rebate) if market == "spot" and row.rebate_ccy else None
    fees = {row.fee_ccy: -fee} if fee or not rebate else {}
    if rebate:
        fees[row.rebate_ccy] = fees.get(row.rebate_ccy, ZERO) - rebate
    return fees


def _liquidity(row: Row) -> Literal["maker", "taker"] | None:
    # execType speaks of the latest trade only.
    only_trade = row.fill_sz == row.acc_fill_sz
    return _LIQUIDITY.get(row.ord_type) or (EXEC_TYPES.get(row.exec_type) if only_trade else None)


def _effect(row: Row) -> Literal["open", "close"] | None:
    if row.pos_side in ("long", "short"):
        return "open" if (row.pos_side == "long") == (row.side == "buy") else "close"
    return "close" if row.reduce_only in ("true", True) or row.category in _FORCED else None


def _stop_kind(row: Row) -> tuple[str, Decimal | None]:
    profit, loss = positive(row.tp_trigger_px), positive(row.sl_trigger_px)
    if loss and (row.actual_side == "sl" or not profit):
        return "stop_loss", loss
    if profit and (row.actual_side == "tp" or not loss):
        return "take_profit", profit
    return _STOP_TYPES[row.ord_type], positive(row.trigger_px) or positive(row.move_trigger_px)


def _reason(row: Row, status: Status) -> str | None:
    if status == "unknown":
        return f"unknown status {str(row.state)[:40]}"
    if status == "rejected":
        return f"the stop could not place its order (code {str(row.fail_code)[:8]})"
    return _REASONS.get(row.cancel_source) if status == "cancelled" else None
