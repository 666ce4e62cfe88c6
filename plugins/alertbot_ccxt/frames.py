"""ccxt's unified orders and trades."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import msgspec

from alertbot import Order, OrderRef, Status, Trade, Update, amount, decode_json, positive, read_rows, timestamp
from alertbot_ccxt.numbers import exact
from alertbot_ccxt.quirks import CUMULATIVE_FEES, corrected, order_in_trade

Market = Mapping[str, Any]
_MARKET_FACTS = ("base", "quote", "type", "inverse", "contractSize")
_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("open", "canceling"), "open"),
    **dict.fromkeys(("canceled", "cancelled"), "cancelled"),
    "closed": "filled",
    "expired": "expired",
    "rejected": "rejected",
}
_STOPS = {"stopLossPrice": "stop_loss", "takeProfitPrice": "take_profit"}


def as_frame(kind: str, row: dict[str, Any], market: Market) -> str:
    """An order or trade as one line of JSON, so that it can be recorded and replayed like any venue's frame."""
    fields = {name: value for name, value in exact(row).items() if value is not None}
    frame = {"kind": kind, "data": fields, "market": {name: market.get(name) for name in _MARKET_FACTS}}
    return msgspec.json.encode(frame, enc_hook=str).decode()


def parse(text: str, exchange: str) -> list[Update]:
    """Reads `as_frame`'s form, or a bare unified order."""
    frame = decode_json(text)
    row = frame.get("data", frame)
    market = frame.get("market") or market_of(row["symbol"], None)
    if frame.get("kind") != "trade":
        return [read_order(row, market, exchange, trust_fee=exchange in CUMULATIVE_FEES)]
    if exchange in CUMULATIVE_FEES:
        return []
    order = order_in_trade(row, exchange)
    trades = read_rows([row], lambda row: read_trade(row, market))
    return [*trades, read_order(order, market, exchange, trust_fee=False)] if order else trades


def market_of(symbol: str, markets: Mapping[str, Market] | None) -> Market:
    """What ccxt knows of a market, or else what its unified symbol says."""
    if markets and symbol in markets:
        return markets[symbol]
    pair, _, contract = symbol.partition(":")
    base, _, quote = pair.partition("/")
    settle, *terms = contract.split("-")
    kind = "spot" if not contract else "option" if len(terms) > 1 else "future" if terms else "swap"
    return {"base": base if quote else None, "quote": quote or None, "type": kind, "inverse": settle == base}


def read_order(row: dict[str, Any], market: Market, exchange: str, trust_fee: bool) -> Order | OrderRef:
    row = corrected(row, exchange)
    word, size, kind = str(row.get("status")), _contract_size(market), str(row.get("type") or "").lower() or None
    filled, quantity = positive(row.get("filled")), positive(row.get("amount"))
    status = _STATUSES.get(word, "unknown")
    if row.get("filled") is None and status not in ("open", "unknown"):
        # It has ended, and only REST can say with how much.
        return OrderRef(order_id=str(row["id"]), symbol=row["symbol"], market=_category(market))
    is_immediate_limit = kind != "market" and row.get("timeInForce") in ("IOC", "FOK")
    if status == "filled" and is_immediate_limit and quantity and (filled or 0) < quantity:
        # Some exchanges call such an order closed when its rest was cancelled.
        status = "cancelled"
    budget, trigger = positive(row.get("budget")), positive(row.get("triggerPrice")) or positive(row.get("stopPrice"))
    return Order(
        id=str(row["id"] or ""),
        symbol=row["symbol"],
        side=str(row["side"]).lower(),
        status=status,
        filled=filled * size if filled else Decimal(0),
        market=_category(market),
        base=market["base"],
        quote=market["quote"],
        product={"swap": "perpetual", "future": "future"}.get(market["type"]),
        type=kind,
        client_id=str(row.get("clientOrderId") or "") or None,
        quantity=quantity * size if quantity and not budget else None,
        # Several of ccxt's parsers put the filled total in place of a size that they lack.
        quantity_is_firm=False,
        budget=budget,
        price=None if kind == "market" else positive(row.get("price")),
        average_price=positive(row.get("average")) if filled else None,
        value=positive(row.get("cost")) if filled and market["type"] == "spot" else None,
        fees=_order_fees(row) if filled and trust_fee else None,
        stop=next((stop for name, stop in _STOPS.items() if positive(row.get(name))), "stop") if trigger else None,
        trigger_price=trigger,
        reason=None if word in _STATUSES else f"unknown status {word[:40]}",
        created=timestamp(row.get("timestamp")),
        updated=timestamp(row.get("lastUpdateTimestamp") or row.get("lastTradeTimestamp")),
    )


def read_trade(row: dict[str, Any], market: Market) -> Trade | None:
    if not row.get("order") or not row.get("id"):
        return None
    fee, quantity = row.get("fee") or {}, positive(row.get("amount"))
    return Trade(
        id=str(row["id"]),
        order_id=str(row["order"]),
        symbol=row["symbol"],
        market=_category(market),
        time=timestamp(row.get("timestamp")),
        quantity=quantity and quantity * _contract_size(market),
        price=positive(row.get("price")),
        fee=amount(fee.get("cost")),
        fee_coin=fee.get("currency"),
    )


def _category(market: Market) -> str:
    if market["type"] in ("swap", "future"):
        return "inverse" if market.get("inverse") else "linear"
    return "option" if market["type"] == "option" else "spot"


def _contract_size(market: Market) -> Decimal:
    return (market["type"] != "spot" and positive(market.get("contractSize"))) or Decimal(1)


def _order_fees(row: dict[str, Any]) -> dict[str, Decimal] | None:
    costs = [(fee.get("currency"), amount(fee.get("cost"))) for fee in row.get("fees") or [row.get("fee")] if fee]
    return {coin: cost for coin, cost in costs if coin and cost is not None} or None
