"""Balances and funding payments."""

from alertbot import Balance, Funding, amount, timestamp
from alertbot_binance.rows import Row, stated

FUNDING = "FUNDING_FEE"


def read_spot_balance(row: Row) -> Balance | None:
    free = stated(row, "free")
    total = free + stated(row, "locked")
    return Balance(coin=row["asset"], total=total, free=free) if total else None


def read_futures_balance(row: Row) -> Balance | None:
    """A row of `assets`. The account's totals are of no use here: in single-asset mode they cover only USDT."""
    total, equity = stated(row, "walletBalance"), amount(row.get("marginBalance"))
    if not (total or equity):
        return None
    free = amount(row.get("availableBalance"))
    if free is not None and free > max(total, equity or total):
        # In multi-asset mode it is what the whole account has free, converted to this coin.
        free = None
    return Balance(coin=row["asset"], total=total, free=free, equity=equity)


def read_payment(row: Row, market: str) -> Funding | None:
    if row["incomeType"] != FUNDING:
        return None
    if (time := timestamp(row["time"])) is None:
        raise ValueError("a funding payment has no time")
    return Funding(
        id=f"{row['symbol']}:{row['tranId']}",
        time=time,
        symbol=row["symbol"],
        market=market,
        amount=stated(row, "income"),
        coin=row["asset"],
    )
