from collections.abc import Sequence

from alertbot import amount
from alertbot_ccxt.profile import CONTRACTS, OPEN_ORDERS, TRADES, Listing, Profile, Row, Section, is_spot_market_order

_PAST_ORDERS = "fetchCanceledAndClosedOrders"
_PRODUCTS = (
    Section("swap", "linear", "USDT", {"productType": "USDT-FUTURES"}),
    Section("swap", "linear", "USDC", {"productType": "USDC-FUTURES"}),
    Section("swap", "inverse", None, {"productType": "COIN-FUTURES"}),
)
_STOP_ENDS = {"cancelled": "canceled", "canceled": "canceled", "fail_execute": "rejected", "fail_trigger": "rejected"}


def _order(row: Row, raw: Row) -> Row:
    if raw.get("planType") and row.get("triggerPrice"):
        state = raw.get("planStatus") or raw.get("status", "")
        fired = state in ("executed", "triggered")
        return {"fired": fired, "child": raw.get("executeOrderId"), "status": _STOP_ENDS.get(state, "open")}
    fixes: Row = {"profit": amount(raw.get("totalProfits")) or None}
    fixes["reduceOnly"] = str(raw.get("reduceOnly")).lower() == "yes"
    if is_spot_market_order(row) and row["side"] == "buy" and "category" not in raw:
        # The size of a market buy is what it may spend, which ccxt's stream takes for what it has spent.
        fixes |= {"budget": raw.get("newSize") or raw.get("size"), "cost": raw.get("quoteVolume")}
    return fixes


def _options(types: Sequence[str]) -> Row:
    return {"fetchMarkets": {"types": sorted({"swap" if name in CONTRACTS else name for name in types})}}


PROFILE = Profile(
    tested=("spot", "swap"),
    sections=dict.fromkeys(CONTRACTS, _PRODUCTS),
    lists=(
        Listing(OPEN_ORDERS, 100, "id", "idLessThan"),
        Listing(OPEN_ORDERS, 100, "id", "idLessThan", params={"trigger": True}, optional=True),
        Listing(_PAST_ORDERS, 100),
        Listing(TRADES, 100, by_symbol=True),
    ),
    needs_symbols=(),
    look_ups=((_PAST_ORDERS, {"trigger": True}),),
    stop_stream=True,
    # Left to ccxt, contracts margined in a coin would be asked for in USDT.
    positions=(_PRODUCTS[0].params, _PRODUCTS[1].params, _PRODUCTS[2].params | {"marginCoin": ""}),
    fees_from="both",
    reports=("realised_profit",),
    order=_order,
    options=_options,
)
