from alertbot import amount
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row

# An instant buy, and a sale for cash.
_SIZED_IN_THE_QUOTE = (("1", "buy"), ("7", "sell"))


def _order(row: Row, raw: Row) -> Row:
    if "transactions" in raw:
        filled, left = amount(row.get("filled")) or 0, amount(raw.get("amount_remaining"))
        return {"filled": filled, "amount": row.get("amount") if left is None else filled + left}
    if (str(raw.get("order_subtype")), row.get("side")) in _SIZED_IN_THE_QUOTE:
        # The stream does not say in which currency its amounts are, so the trades are left to tell.
        return {"ignored": raw.get("event") != "order_deleted", "status": "closed", "filled": None}
    # Elsewhere `amount` is what is left.
    size, left = amount(raw.get("amount_at_create")), amount(raw.get("amount_str") or raw.get("amount"))
    fixes: Row = {"status": row.get("status") or "open"}
    if size and left is not None:
        fixes |= {"amount": size, "filled": size - left} | ({} if left else {"status": "closed"})
    return fixes


PROFILE = Profile(
    tested=("spot",),
    unproven=("stop",),
    one_socket=True,
    one_list=True,
    # There is no list of past orders: each is found through its trades.
    lists=(Listing(OPEN_ORDERS), Listing(TRADES, 1000, "offset", "offset", by_symbol=True)),
    needs_symbols=("spot", "swap"),
    stream_needs_symbols=True,
    spot_balances=True,
    order=_order,
)
