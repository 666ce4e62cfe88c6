"""Bybit's balances, and the funding in its transaction log."""

from typing import Any

from alertbot import Balance, Funding, Gap, Read, Unreadable, Venue, VenueError, amount, timestamp
from alertbot_bybit.fills import ZERO
from alertbot_bybit.lists import WEEK, pages, read_each
from alertbot_bybit.rows import HOLDS
from alertbot_bybit.symbols import contract_category

WALLET = Read("GET", "/v5/account/wallet-balance")
LOG = Read("GET", "/v5/account/transaction-log")


async def wallet(venue: Venue) -> dict[str, Any]:
    wallets: list[dict[str, Any]] = (await venue.rest.call(WALLET, accountType="UNIFIED")).get("list")
    if not wallets:
        raise VenueError("Bybit listed no wallet")
    return wallets[0]


async def balances(venue: Venue) -> list[Balance | Unreadable]:
    coins = (await wallet(venue)).get("coin")
    if not isinstance(coins, list):
        raise VenueError("Bybit's wallet has no list of coins")
    return read_each(coins, _balance)


async def funding(venue: Venue, gap: Gap) -> list[Funding | Unreadable]:
    """Only the log is read. The executions list the same payments, with the other sign."""
    found: list[Funding | Unreadable] = []
    for start, end in gap.windows(WEEK, since=max(gap.since, gap.until - (venue.history or 0))):
        async for rows in pages(venue, LOG, 50, accountType="UNIFIED", type="SETTLEMENT", startTime=start, endTime=end):
            found += read_each(rows, _payment)
    # Two windows share the instant at which they meet.
    distinct = dict.fromkeys(found)
    return [each for each in distinct if isinstance(each, Unreadable) or each.market in venue.settings.categories]


def _balance(row: dict[str, Any]) -> Balance:
    held = amount(row["walletBalance"])
    if held is None:
        raise ValueError("walletBalance is blank")
    return Balance(
        coin=row["coin"],
        total=held - (amount(row.get("spotBorrow")) or ZERO),
        equity=amount(row.get("equity")),
        usd_value=amount(row.get("usdValue")),
    )


def _payment(row: dict[str, Any]) -> Funding | None:
    received, time = amount(row["funding"]), timestamp(row["transactionTime"])
    if not received:
        return None
    if time is None:
        raise ValueError("transactionTime is no time")
    side = HOLDS.get(row.get("side"))
    return Funding(
        # Rows can share Bybit's own id.
        id=f"{row.get('id', '')}:{row['symbol']}:{side}:{row['transactionTime']}",
        time=time,
        symbol=row["symbol"],
        market=row.get("category") or contract_category(row["symbol"]),
        amount=received,
        coin=row["currency"],
        side=side,
    )
