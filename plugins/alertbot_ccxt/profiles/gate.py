from typing import Any

from alertbot import amount
from alertbot_ccxt.meters import Allowance
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, Section, is_spot_market_order

_LISTS = (OPEN_ORDERS, "fetchClosedOrders", TRADES)
# By the start of `text`. That of a trader's own order begins with "t-".
_FORCED_BY_TEXT = {
    **dict.fromkeys(("liq", "hedge-liq", "pm_liquidate", "comb_margin_liquidate", "scm_liquidate"), "liquidation"),
    "auto_deleveraging": "adl",
    "clear": "delisting",
}
_FORCED_BY_END = {"liquidated": "liquidation", "auto_deleveraged": "adl"}
_STILL_OPEN = ("open", "_new", "_update")
_STOP_ENDS = {"cancelled": "canceled", "canceled": "canceled", "expired": "expired", "failed": "rejected"}


def _order(row: Row, raw: Row) -> Row:
    if "trigger" in raw:
        return _stop(row, raw)
    is_whole = not amount(raw.get("left"))
    fixes: Row = {
        "status": _status(raw, is_whole),
        "forced": _forced(raw, is_whole),
        "reduceOnly": row.get("reduceOnly") or raw.get("is_close"),
    }
    if is_spot_market_order(row) and row["side"] == "buy":
        fixes |= {"budget": raw["amount"], "cost": raw.get("filled_total")}
    if raw.get("filled_amount"):
        fixes["filled"] = raw["filled_amount"]
    if amount(raw.get("point_fee")):
        # The name is the one that ccxt gives the points of a trade.
        points = {"cost": raw["point_fee"], "currency": "GATEPOINT"}
        fixes["fees"] = [*(row.get("fees") or [row.get("fee")]), points]
    return fixes


def _status(raw: Row, is_whole: bool) -> str:
    """Gate has a dozen words for why an order ended early, and ccxt knows few of them."""
    end = raw.get("finish_as")
    if raw.get("status") == "open" or raw.get("event") in ("put", "update") or end in _STILL_OPEN:
        return "open"
    return "closed" if is_whole or end == "filled" else "canceled"


def _forced(raw: Row, is_whole: bool) -> str | None:
    if raw.get("is_liq"):
        return "liquidation"
    text = str(raw.get("text"))
    by_text = next((forced for start, forced in _FORCED_BY_TEXT.items() if text.startswith(start)), None)
    # With something left, `finish_as` says only why the order was cancelled.
    return by_text or (_FORCED_BY_END.get(raw.get("finish_as", "")) if is_whole else None)


def _stop(row: Row, raw: Row) -> Row:
    end = raw.get("finish_as") or raw["status"]
    fixes: Row = {
        "fired": end in ("succeeded", "finish", "finished"),
        "child": raw.get("fired_order_id") or raw.get("trade_id"),
        "status": _STOP_ENDS.get(end, "open"),
        "triggersOn": "rise" if raw["trigger"].get("rule") in (">=", 1, "1") else "fall",
        "lastUpdateTimestamp": raw.get("ftime") or raw.get("finish_time"),
    }
    if is_spot_market_order(row) and row["side"] == "buy":
        fixes["budget"] = raw["put"]["amount"]
    # A stop for a whole position has no size, whose sign would give its side.
    closes = f"{raw.get('order_type')} {raw.get('initial', {}).get('auto_size')}".replace("_", "-")
    if "close-long" in closes or "close-short" in closes:
        fixes |= {"side": "sell" if "close-long" in closes else "buy", "reduceOnly": True}
    return fixes


def _messages(message: Any, exchange: Any) -> list[Any]:
    """A spot stop comes as one flat object, where ccxt expects a list of rows like those of REST."""
    is_spot_stop = isinstance(message, dict) and message.get("channel") == "spot.priceorders"
    if not (is_spot_stop and message.get("event") == "update"):
        return [message]
    rows = message["result"] if isinstance(message["result"], list) else [message["result"]]
    return [message | {"result": [row if "trigger" in row else _as_listed(row) for row in rows]}]


def _as_listed(stop: Row) -> Row:
    if amount(stop.get("fired_order_id")):
        status = "finish"
    elif stop.get("err_msg"):
        status = "failed"
    else:
        status = "cancelled" if amount(stop.get("ftime")) else "open"
    return {name: stop.get(name) for name in ("id", "market", "ctime", "ftime", "fired_order_id")} | {
        "status": status,
        "trigger": {"price": stop["trigger_price"], "rule": stop["trigger_rule"]},
        "put": {"type": stop.get("order_type"), "side": stop["side"], "price": stop["price"], "amount": stop["amount"]},
    }


PROFILE = Profile(
    tested=("spot", "swap"),
    # An order's row does not say to which of two positions it belongs.
    unproven=("hedge_close",),
    sections={
        "swap": (
            Section("swap", "linear"),
            # Gate refuses an account that has never moved money to this wallet.
            Section("swap", "inverse", params={"settle": "btc"}, on_request=True),
        )
    },
    lists=(
        # Times are in whole seconds, which cannot tell a burst's pages apart.
        # A spot query may span 30 days, and ends a little after the gap does.
        *(Listing(method, 100, "number", "page", types=("spot",), days=29) for method in _LISTS),
        *(Listing(method, 100, "offset", "offset", types=("swap", "future", "option")) for method in _LISTS),
        Listing(OPEN_ORDERS, 100, "offset", "offset", types=("spot", "swap"), params={"trigger": True}, optional=True),
    ),
    keeps_unfilled=dict.fromkeys(("swap", "future"), 10 / 1440),
    needs_symbols=(),
    look_ups=(("fetchOrder", {"trigger": True}),),
    stop_stream=True,
    fees_from="both",
    reports=("forced", "triggers_on"),
    meter=Allowance(
        left="x-gate-ratelimit-requests-remain",
        allowed="x-gate-ratelimit-limit",
        resets="x-gate-ratelimit-reset-timestamp",
        seconds=10,
    ),
    order=_order,
    messages=_messages,
    options=lambda types: {"fetchMarkets": {"types": list(types)}},
    needs_setting=dict.fromkeys(("swap", "future", "option"), "uid"),
)
