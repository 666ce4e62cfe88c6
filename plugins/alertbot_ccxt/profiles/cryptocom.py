from alertbot import amount, positive
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, fee, is_spot_market_order


def _order(row: Row, raw: Row) -> Row:
    fixes: Row = {"status": "open"} if row.get("status") in ("NEW", "PENDING") else {}
    if is_spot_market_order(row) and not positive(raw.get("quantity")):
        fixes["budget"] = raw.get("order_value")
    return fixes


def _trade(row: Row, raw: Row) -> Row:
    credits_used = amount(raw.get("fee_credits"))
    return fee(credits_used.copy_abs(), "CREDITS") if credits_used and not amount(raw.get("fees")) else {}


PROFILE = Profile(
    tested=("spot",),
    unproven=("stop",),
    one_socket=True,
    one_list=True,
    lists=(Listing(OPEN_ORDERS), Listing("fetchOrders", 100), Listing(TRADES, 100)),
    needs_symbols=(),
    positions=(),
    # A contract's amount is in the base coin.
    in_contracts=False,
    fees_from="both",
    spot_balances=True,
    order=_order,
    trade=_trade,
)
