from dataclasses import replace

from alertbot import amount
from alertbot_ccxt.profile import NO_FEE, OPEN_ORDERS, TRADES, Listing, Profile, Row, Section

_HALF_HOUR, _DAY = 1800, 86400
_ORDERS = Listing("fetchClosedOrders", 100, "offset", "offset")
_TRADES = Listing(TRADES, 100, by="end_timestamp")


def _order(row: Row, raw: Row) -> Row:
    # ccxt labels an order's commission with the base coin, and drops a rebate's sign.
    fixes = NO_FEE | {"triggerPrice": raw.get("trigger_price") or row.get("triggerPrice")}
    if raw.get("trigger_order_id") != raw["order_id"]:
        fixes["parent"] = raw.get("trigger_order_id")
    if raw.get("order_state") in ("untriggered", "triggered"):
        fixes |= {"status": "open", "fired": raw["order_state"] == "triggered"}
    return fixes | {
        "reduceOnly": raw.get("reduce_only"),
        "forced": "liquidation" if raw.get("is_liquidation") else None,
    }


def _position(row: Row, raw: Row) -> Row:
    """A linear contract's `size` is in dollars, though its orders are in the base coin."""
    is_linear = "_" in raw["instrument_name"].partition("-")[0] and raw.get("kind") != "option"
    return {"contracts": raw["size_currency"]} if is_linear else {}


PROFILE = Profile(
    tested=("swap",),
    types=("swap",),
    one_socket=True,
    one_list=True,
    # Without a currency, ccxt reads BTC alone.
    sections={"swap": [Section(settle=coin, params={"currency": coin}) for coin in ("BTC", "ETH", "USDC", "USDT")]},
    lists=(
        Listing(OPEN_ORDERS),
        _ORDERS,
        replace(_ORDERS, params={"historical": True}, archive_after=_HALF_HOUR - 60),
        _TRADES,
        replace(_TRADES, params={"historical": True}, archive_after=_DAY - 60),
    ),
    needs_symbols=(),
    positions=({},),
    in_contracts=False,
    reports=("realised_profit", "forced"),
    order=_order,
    trade=lambda row, raw: {"profit": amount(raw.get("profit_loss"))},
    position=_position,
)
