"""OKX's balances, and the funding in its bills."""

from typing import Any

from alertbot import Balance, Funding, Gap, Unreadable, Venue, VenueError, amount, timestamp
from alertbot_okx.lists import ARCHIVE_REACH, BALANCE, BILLS, HISTORY_REACH, OLD_BILLS, pages, read_each, rows_of
from alertbot_okx.rows import ZERO
from alertbot_okx.symbols import instrument

FUNDING_BILLS = 8
_SIGNS = {"173": -1, "174": 1}


async def account(venue: Venue) -> dict[str, Any]:
    accounts: list[dict[str, Any]] = await rows_of(venue, BALANCE)
    if not accounts:
        raise VenueError("OKX gave no balance")
    return accounts[0]


async def balances(venue: Venue) -> list[Balance | Unreadable]:
    coins = (await account(venue)).get("details")
    if not isinstance(coins, list):
        raise VenueError("OKX's balance has no list of coins")
    return read_each(coins, _balance)


async def funding(venue: Venue, gap: Gap) -> list[Funding | Unreadable]:
    span = {"begin": int(max(gap.since, gap.until - ARCHIVE_REACH) * 1000) - 1, "end": int(gap.until * 1000) + 1}
    found: list[Funding | Unreadable] = []
    for read in (BILLS, OLD_BILLS) if venue.now() - gap.since > HISTORY_REACH else (BILLS,):
        async for page in pages(venue, read, "billId", type=FUNDING_BILLS, **span):
            found += read_each(page, _payment)
    # The archive repeats the last week.
    return list(dict.fromkeys(found))


def _balance(row: dict[str, Any]) -> list[Balance]:
    cash = amount(row["cashBal"])
    if cash is None:
        raise ValueError("cashBal is blank")
    # What isolated positions hold has left the cash balance.
    isolated = (amount(row.get("isoEq")) or ZERO) - (amount(row.get("isoUpl")) or ZERO)
    balance = Balance(
        coin=row["ccy"],
        total=cash + isolated,
        free=amount(row.get("availBal")),
        equity=amount(row.get("eq")),
        usd_value=amount(row.get("eqUsd")),
    )
    return [balance]


def _payment(row: dict[str, Any]) -> list[Funding]:
    stated, time = amount(row["pnl"]), timestamp(row["ts"])
    if stated is None or time is None:
        raise ValueError("pnl or ts is blank")
    sign = _SIGNS.get(row.get("subType", ""))
    payment = Funding(
        id=str(row["billId"]),
        time=time,
        symbol=row["instId"],
        market=instrument(row["instType"], row["instId"]).market,
        amount=abs(stated) * sign if sign else stated,
        coin=row["ccy"],
    )
    return [payment] if stated else []
