from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row


def _order(row: Row, raw: Row) -> Row:
    return {"status": "open"} if row.get("status") in ("NEW", "PENDING") else {}


PROFILE = Profile(
    tested=("spot",),
    one_socket=True,
    one_list=True,
    lists=(Listing(OPEN_ORDERS), Listing("fetchOrders", 100), Listing(TRADES, 100)),
    needs_symbols=(),
    positions=(),
    # A contract's amount is in the base coin.
    in_contracts=False,
    fees_from="both",
    order=_order,
)
