"""ccxt's unified orders and trades."""

from decimal import Decimal
from typing import Literal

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
_FORCED = ("liquidation", "adl", "delisting", "delivery")
_POSITION_SIDES: dict[str, Literal["long", "short"]] = {"long": "long", "short": "short"}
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
    word = str(row.get("status"))
    kind = str(row.get("type") or "").lower() or None
    status = _status(row, kind)
    if row.get("filled") is None and status not in ("open", "unknown"):
        # It has ended, and only REST can say with how much.
        return OrderRef(order_id=str(row["id"]), symbol=row["symbol"], market=category(market, row))
    size = unit(market, profile)
    filled = positive(row.get("filled"))
    quantity = positive(row.get("amount"))
    budget = positive(row.get("budget"))
    average = positive(row.get("average")) if filled else None
    trigger = positive(row.get("triggerPrice")) or positive(row.get("stopPrice"))
    side = str(row["side"]).lower()
    position_side = _position_side(row)
    return Order(
        id=str(row["id"] or ""),
        symbol=row["symbol"],
        side=side,
        status=status,
        filled=filled * size if filled else Decimal(0),
        market=category(market, row),
        base=market["base"],
        quote=market["quote"],
        product={"swap": "perpetual", "future": "future"}.get(market["type"]),
        type=kind,
        client_id=str(row.get("clientOrderId") or "") or None,
        quantity=quantity * size if quantity and not budget else None,
        # Several of ccxt's parsers put the filled total in place of a size that they lack.
        quantity_is_firm=profile.trades_count,
        budget=budget,
        lot=positive((market.get("precision") or {}).get("amount")) if budget else None,
        price=None if kind == "market" else positive(row.get("price")),
        average_price=average,
        # Where it has no average, ccxt's cost is a guess from the limit price.
        value=positive(row.get("cost")) if average and market["type"] == "spot" else None,
        fees=_order_fees(row, profile) if filled and trust_fee else None,
        stop=row.get("stop") or (_stop(row, trigger) if trigger or "fired" in row else None),
        triggered=status == "triggered" or bool(row.get("triggered")),
        parent_id=str(row.get("parent") or "") or None,
        child_ids=(str(row["child"]),) if row.get("child") not in (None, "", 0, "0") else (),
        trigger_price=trigger,
        triggers_on=row.get("triggersOn"),
        effect=_effect(side, position_side, bool(row.get("reduceOnly"))),
        position_side=position_side,
        realised_profit=amount(row.get("profit")) if filled else None,
        forced=row["forced"] if row.get("forced") in _FORCED else None,
        reason=None if word in _STATUSES else f"unknown status {word[:40]}",
        created=timestamp(row.get("timestamp")),
        updated=timestamp(row.get("lastUpdateTimestamp") or row.get("lastTradeTimestamp")),
    )


def read_trade(row: Row, market: Market, profile: Profile) -> Trade | None:
    row = corrected(row, profile.trade)
    if row.get("ignored") or not row.get("order") or not row.get("id"):
        return None
    fee_coin, fee = next(iter(_fees(row).items()), (None, None))
    quantity = positive(row.get("amount"))
    role = row.get("takerOrMaker")
    return Trade(
        id=str(row["id"]),
        order_id=str(row["order"]),
        symbol=row["symbol"],
        market=category(market, row),
        time=timestamp(row.get("timestamp")),
        quantity=quantity and quantity * unit(market, profile),
        price=positive(row.get("price")),
        counts=profile.trades_count or bool(row.get("counts")),
        fee=fee,
        fee_coin=fee_coin,
        realised_profit=amount(row.get("profit")),
        liquidity=role if role in ("maker", "taker") else None,
    )


def _status(row: Row, kind: str | None) -> Status:
    status = _STATUSES.get(str(row.get("status")), "unknown")
    if status != "filled" or row.get("filled") is None:
        return status
    is_immediate_limit = kind != "market" and row.get("timeInForce") in ("IOC", "FOK")
    is_short = (positive(row["filled"]) or 0) < (positive(row.get("amount")) or 0)
    # Some exchanges call such an order closed when its rest was cancelled.
    return "cancelled" if is_immediate_limit and is_short else status


def _position_side(row: Row) -> Literal["long", "short"] | None:
    """One-way mode has a word of its own on every exchange."""
    return _POSITION_SIDES.get(str(row.get("positionSide")).lower())


def _effect(side: str, position_side: str | None, reduces: bool) -> Literal["open", "close"] | None:
    if position_side:
        return "open" if (side == "buy") == (position_side == "long") else "close"
    return "close" if reduces else None


def _stop(row: Row, trigger: Decimal | None) -> str:
    """ccxt puts the stops that are attached to an entry in the same fields as an order's own trigger."""
    named = [stop for name, stop in _STOPS.items() if trigger and positive(row.get(name)) == trigger]
    return named[0] if len(named) == 1 else "stop"


def _order_fees(row: Row, profile: Profile) -> dict[str, Decimal] | None:
    fees = _fees(row)
    # An order's row says zero where the fee was paid in points or another coin, which only its trades show.
    is_doubtful = profile.fees_from in ("trades", "both") and not any(fees.values())
    return None if is_doubtful else fees or None


def _fees(row: Row) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = {}
    for fee in filter(None, row.get("fees") or [row.get("fee")]):
        coin, cost = fee.get("currency"), amount(fee.get("cost"))
        if coin and cost is not None:
            totals[coin] = totals[coin] + cost if coin in totals else cost
    # Some exchanges list every coin in which a fee could have been paid.
    return {coin: cost for coin, cost in totals.items() if cost} or totals
