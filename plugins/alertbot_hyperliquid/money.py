"""Balances and funding payments."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from alertbot import Balance, Funding, Gap, Unreadable, VenueError, pages_by_time, timestamp
from alertbot_hyperliquid.dexes import Dexes, account_value, unless_failed
from alertbot_hyperliquid.info import DAY, Info
from alertbot_hyperliquid.mode import PORTFOLIO, UNIFIED, Mode
from alertbot_hyperliquid.rows import MALFORMED, ZERO, Row, number, reason_of
from alertbot_hyperliquid.symbols import Names, dex_of

FUNDING_PAGE = 500
# A gap begins a little before what has been read, so payments this close to its start may have been counted.
MAYBE_COUNTED = 3600


@dataclass
class _Sum:
    """One coin, over spot and the dexes that settle in it."""

    equity: Decimal = ZERO
    unrealised: Decimal = ZERO
    free: Decimal = ZERO


async def read_balances(info: Info, names: Names, dexes: Dexes, mode: Mode) -> list[Balance]:
    """All or nothing, since a coin is a sum over several lists."""
    states = {dex: unless_failed(state) for dex, state in (await dexes.states(with_idle_money=True)).items()}
    spot = unless_failed(await mode.check())
    if not mode.is_sure:
        raise VenueError("the account's margin mode cannot be read")
    # In these modes the spot state holds everything, and adding the dexes would count it twice.
    funded = [] if mode.name in (UNIFIED, PORTFOLIO) else [dex for dex in states if account_value(states[dex])]
    if any(names.settle_coin(dex) is None for dex in funded):
        await info.learn_names(funded)
    try:
        sums = _add_up(spot, [(_settle_coin(names, dex), states[dex]) for dex in funded])
    except MALFORMED as error:
        raise VenueError(f"the balances cannot be read: {reason_of(error)}") from None
    return [
        Balance(coin=coin, total=each.equity - each.unrealised, free=each.free, equity=each.equity)
        for coin, each in sums.items()
    ]


async def read_funding(info: Info, names: Names, gap: Gap) -> list[Funding | Unreadable]:
    async def fetch(start: int, end: int) -> list[Row]:
        return list(await info.account("userFunding", list, startTime=start, endTime=end))

    if info.rush_left > 0 and not info.can_spare("userFunding"):
        raise VenueError("it waits until every account has started, so that positions can be read", info.rush_left)
    start, end = max(int(gap.since * 1000), 0), int(gap.until * 1000)
    rows: list[Row] = []
    async for page in pages_by_time(fetch, start, end, FUNDING_PAGE, lambda row: int(row["time"])):
        rows += page
        gap.progress()
    hours: dict[str, Funding] = {}
    days: dict[str, Funding] = {}
    unreadable = []
    for row in rows:
        try:
            if names.settle_coin(dex := dex_of(row["delta"]["coin"])) is None:
                await info.learn_names([dex])
            payment = _funding(row, names)
            (days if row["delta"].get("nSamples") else hours)[payment.id] = payment
        except MALFORMED as error:
            unreadable.append(Unreadable(reason_of(error)))
    return [*hours.values(), *_uncounted(list(days.values()), list(hours.values()), gap.since), *unreadable]


def _add_up(spot: Row, perps: list[tuple[str, Row]]) -> dict[str, _Sum]:
    sums: dict[str, _Sum] = defaultdict(_Sum)
    for row in spot["balances"]:
        total = number(row["total"])
        sums[row["coin"]] = _Sum(equity=total, free=total - number(row["hold"]))
    for coin, state in perps:
        sums[coin].equity += number(state["marginSummary"]["accountValue"])
        sums[coin].unrealised += sum(number(entry["position"]["unrealizedPnl"]) for entry in state["assetPositions"])
        sums[coin].free += number(state["withdrawable"])
    return sums


def _funding(row: Row, names: Names) -> Funding:
    delta, paid_at = row["delta"], timestamp(row["time"])
    if paid_at is None:
        raise ValueError("a funding payment has no time")
    return Funding(
        # Its hash can be all zeros.
        id=f"{row['time']}:{delta['coin']}",
        time=paid_at,
        symbol=delta["coin"],
        market="linear",
        amount=number(delta["usdc"]),
        coin=_settle_coin(names, dex_of(delta["coin"])),
        # A day's row has the average size, which says nothing of the side.
        side=None if delta.get("nSamples") else "long" if number(delta["szi"]) > 0 else "short",
    )


def _uncounted(days: list[Funding], hours: list[Funding], since: float) -> list[Funding]:
    """Old hours are merged into one row a day. It counts only if none of its hours can have been counted."""
    by_the_hour = {(payment.symbol, payment.time // DAY) for payment in hours}
    return [
        day for day in days if day.time >= since + MAYBE_COUNTED and (day.symbol, day.time // DAY) not in by_the_hour
    ]


def _settle_coin(names: Names, dex: str) -> str:
    if (coin := names.settle_coin(dex)) is None:
        raise ValueError(f"the collateral of the dex {dex} is not known")
    return coin
