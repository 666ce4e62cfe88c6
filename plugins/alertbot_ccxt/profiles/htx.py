from collections.abc import Sequence

from alertbot import positive
from alertbot_ccxt.meters import Allowance
from alertbot_ccxt.profile import (
    CONTRACTS,
    NO_PRICE,
    OPEN_ORDERS,
    TRADES,
    Listing,
    Profile,
    Row,
    Section,
    fee,
    stop_loss,
    take_profit,
)


def _order(row: Row, raw: Row) -> Row:
    is_market_buy = raw.get("type") == "buy-market"
    side, _, kind = str(raw.get("type", "")).partition("-")
    is_stop = kind.startswith("stop-limit")
    if "eventType" not in raw:
        fixes: Row = {"lastUpdateTimestamp": raw.get("finished-at") or raw.get("canceled-at")}
        if kind == "market":
            fixes["budget" if is_market_buy else "amount"] = raw.get("amount")
        return fixes | (_stop(row, raw) if is_stop else {})
    # The spot stream states no price but each trade's, and ccxt gives a trade's order no side.
    fixes = NO_PRICE | {"side": side or row.get("side"), "type": "limit" if is_stop else kind or row.get("type")}
    if is_market_buy:
        # Its running total is the money spent, so only its trades say how much was bought.
        fixes |= {"budget": raw.get("orderValue"), "amount": None, "filled": 0}
    return fixes | ({"stop": "stop"} if is_stop else {})


def _stop(row: Row, raw: Row) -> Row:
    is_adverse = (raw.get("operator") == "lte") == (row["side"] == "sell")
    return (stop_loss(row) if is_adverse else take_profit(row)) | {"type": "limit"}


def _trade_in_order(row: Row, raw: Row) -> Row | None:
    if raw.get("eventType") != "trade":
        return None
    figures = {"price": raw.get("tradePrice"), "amount": raw.get("tradeVolume"), "timestamp": raw.get("tradeTime")}
    names = {"id": raw.get("tradeId"), "order": row["id"], "symbol": row["symbol"]}
    return figures | names | {"counts": raw.get("type") == "buy-market"}


def _trade(row: Row, raw: Row) -> Row:
    if raw.get("feeDeductType") and positive(raw.get("feeDeduct")):
        coin = raw["feeDeductType"].upper()
        # REST has the longer name.
        return fee(raw["feeDeduct"], "HBPOINT" if coin == "POINT" else coin)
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
    spot_balances=True,
    meter=Allowance(left="x-hb-ratelimit-requests-remain", seconds=2),
    order=_order,
    trade=_trade,
    trade_in_order=_trade_in_order,
    options=_options,
)
