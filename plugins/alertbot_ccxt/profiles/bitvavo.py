from alertbot_ccxt.meters import Allowance
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, stop_loss, take_profit


def _order(row: Row, raw: Row) -> Row:
    fixes = {"budget": raw.get("amountQuote"), "lastUpdateTimestamp": raw.get("updated")}
    if raw.get("status") in ("rejected", "expired"):
        fixes["status"] = raw["status"]
    kind = str(raw.get("orderType"))
    if kind.startswith("stopLoss"):
        return fixes | stop_loss(row)
    return fixes | (take_profit(row) if kind.startswith("takeProfit") else {})


PROFILE = Profile(
    tested=("spot",),
    lists=(Listing(OPEN_ORDERS), Listing("fetchOrders", 1000), Listing(TRADES, 1000)),
    needs_symbols=("spot",),
    stream_needs_symbols=True,
    spot_balances=True,
    meter=Allowance(
        left="bitvavo-ratelimit-remaining",
        allowed="bitvavo-ratelimit-limit",
        resets="bitvavo-ratelimit-resetat",
        seconds=60,
        by_path=False,
        by_key=True,
    ),
    order=_order,
)
