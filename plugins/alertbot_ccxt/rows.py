"""ccxt's unified orders and trades."""

from decimal import Decimal

from alertbot import Order, OrderRef, Status, Trade, amount, positive, timestamp
from alertbot_ccxt.profile import Fix, Market, Profile, Row
from alertbot_ccxt.symbols import category, unit

_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("open", "canceling"), "open"),
    **dict.fromkeys(("canceled", "cancelled"), "cancelled"),
    "closed": "filled",
    "expired": "expired",
    "triggered": "triggered",
    "rejected": "rejected",
}
_STOPS = {"stopLossPrice": "stop_loss", "takeProfitPrice": "take_profit"}


def corrected(row: Row, fix: Fix) -> Row:
    """ccxt keeps the exchange's own row under `info`."""
    return row | fix(row, row["info"]) if row.get("info") else row


def read_order(row: Row, market: Market, profile: Profile, trust_fee: bool) -> Order | OrderRef | None:
    row = corrected(row, profile.order)
    if row.get("ignored"):
        return None
    if "fired" in row:
        row = row | {"filled": 0, "status": "triggered" if row["fired"] else row.get("status")}
    word, size, kind = str(row.get("status")), unit(market, profile), str(row.get("type") or "").lower() or None
    filled, quantity = positive(row.get("filled")), positive(row.get("amount"))
    status = _STATUSES.get(word, "unknown")
    if row.get("filled") is None and status not in ("open", "unknown"):
        # It has ended, and only REST can say with how much.
        return OrderRef(order_id=str(row["id"]), symbol=row["symbol"], market=category(market))
    is_immediate_limit = kind != "market" and row.get("timeInForce") in ("IOC", "FOK")
    if status == "filled" and is_immediate_limit and quantity and (filled or 0) < quantity:
        # Some exchanges call such an order closed when its rest was cancelled.
        status = "cancelled"
    budget, trigger = positive(row.get("budget")), positive(row.get("triggerPrice")) or positive(row.get("stopPrice"))
    average = positive(row.get("average")) if filled else None
    return Order(
        id=str(row["id"] or ""),
        symbol=row["symbol"],
        side=str(row["side"]).lower(),
        status=status,
        filled=filled * size if filled else Decimal(0),
        market=category(market),
        base=market["base"],
        quote=market["quote"],
        product={"swap": "perpetual", "future": "future"}.get(market["type"]),
        type=kind,
        client_id=str(row.get("clientOrderId") or "") or None,
        quantity=quantity * size if quantity and not budget else None,
        # Several of ccxt's parsers put the filled total in place of a size that they lack.
        quantity_is_firm=profile.trades_count,
        budget=budget,
        price=None if kind == "market" else positive(row.get("price")),
        average_price=average,
        # Where it has no average, ccxt's cost is a guess from the limit price.
        value=positive(row.get("cost")) if average and market["type"] == "spot" else None,
        fees=(_fees(row) or None) if filled and trust_fee else None,
        stop=_stop(row) if trigger or "fired" in row else None,
        triggered=status == "triggered" or bool(row.get("triggered")),
        parent_id=str(row.get("parent") or "") or None,
        child_ids=(str(row["child"]),) if row.get("child") not in (None, "", 0, "0") else (),
        trigger_price=trigger,
        triggers_on=row.get("triggersOn"),
        effect="close" if row.get("reduceOnly") else None,
        realised_profit=amount(row.get("profit")) if filled else None,
        forced=row["forced"] if row.get("forced") in ("liquidation", "adl") else None,
        reason=None if word in _STATUSES else f"unknown status {word[:40]}",
        created=timestamp(row.get("timestamp")),
        updated=timestamp(row.get("lastUpdateTimestamp") or row.get("lastTradeTimestamp")),
    )


def read_trade(row: Row, market: Market, profile: Profile) -> Trade | None:
    row = corrected(row, profile.trade)
    if not row.get("order") or not row.get("id"):
        return None
    fee_coin, fee = next(iter(_fees(row).items()), (None, None))
    quantity, role = positive(row.get("amount")), row.get("takerOrMaker")
    return Trade(
        id=str(row["id"]),
        order_id=str(row["order"]),
        symbol=row["symbol"],
        market=category(market),
        time=timestamp(row.get("timestamp")),
        quantity=quantity and quantity * unit(market, profile),
        price=positive(row.get("price")),
        counts=profile.trades_count,
        fee=fee,
        fee_coin=fee_coin,
        realised_profit=amount(row.get("profit")),
        liquidity=role if role in ("maker", "taker") else None,
    )


def _stop(row: Row) -> str:
    """An order with both prices is one or the other only once it fires."""
    named = [stop for name, stop in _STOPS.items() if positive(row.get(name))]
    return named[0] if len(named) == 1 else "stop"


def _fees(row: Row) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = {}
    for fee in filter(None, row.get("fees") or [row.get("fee")]):
        coin, cost = fee.get("currency"), amount(fee.get("cost"))
        if coin and cost is not None:
            totals[coin] = totals[coin] + cost if coin in totals else cost
    # Some exchanges list every coin in which a fee could have been paid.
    return {coin: cost for coin, cost in totals.items() if cost} or totals
