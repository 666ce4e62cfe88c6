from collections.abc import Sequence

from alertbot import positive
from alertbot_ccxt.profile import CONTRACTS, NO_PRICE, OPEN_ORDERS, TRADES, Listing, Profile, Row, Section, fee


def _order(row: Row, raw: Row) -> Row:
    if "eventType" not in raw:
        return {"lastUpdateTimestamp": raw.get("finished-at") or raw.get("canceled-at")}
    # The spot stream states no price but each trade's, and ccxt gives a trade's order no side.
    side, _, kind = str(raw.get("type", "")).partition("-")
    names = {"side": side or row.get("side"), "type": kind or row.get("type")}
    return NO_PRICE | names | {"budget": raw.get("orderValue") if kind == "market" else None}


def _trade_in_order(row: Row, raw: Row) -> Row | None:
    if raw.get("eventType") != "trade":
        return None
    figures = {"price": raw.get("tradePrice"), "amount": raw.get("tradeVolume"), "timestamp": raw.get("tradeTime")}
    return figures | {"id": raw.get("tradeId"), "order": row["id"], "symbol": row["symbol"]}


def _trade(row: Row, raw: Row) -> Row:
    if raw.get("feeDeductType") and positive(raw.get("feeDeduct")):
        return fee(raw["feeDeduct"], raw["feeDeductType"].upper())
    return {}


def _options(types: Sequence[str]) -> Row:
    contracts = any(name in CONTRACTS for name in types)
    return {"fetchMarkets": {"types": {"spot": "spot" in types, "linear": contracts, "inverse": contracts}}}


PROFILE = Profile(
    tested=("spot",),
    sections={name: (Section(name, "linear"), Section(name, "inverse")) for name in CONTRACTS},
    lists=(
        Listing(OPEN_ORDERS, 500, "id", "from", types=("spot",), params={"direct": "next"}),
        Listing(OPEN_ORDERS, 50, "guess", types=CONTRACTS),
        Listing("fetchOrders", 100, types=("spot",)),
        Listing("fetchOrders", 50, types=CONTRACTS),
        Listing(TRADES, 500, types=("spot",)),
        Listing(TRADES, 50, types=CONTRACTS),
    ),
    needs_symbols=CONTRACTS,
    order=_order,
    trade=_trade,
    trade_in_order=_trade_in_order,
    options=_options,
)
