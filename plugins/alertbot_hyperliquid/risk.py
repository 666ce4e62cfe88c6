"""Positions and margin. Each dex is a clearinghouse of its own, unless the account is unified."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from alertbot import Margin, Position, VenueError, amount, positive
from alertbot_hyperliquid.info import Info
from alertbot_hyperliquid.rows import ZERO, Row
from alertbot_hyperliquid.symbols import Names

_ALL_OF_IT = Decimal(100)


async def positions(info: Info, names: Names) -> list[Position]:
    return [_position(row, names) for state in (await _states(info)).values() for row in _held(state)]


async def margins(info: Info, names: Names) -> list[Margin]:
    mode = await info.margin_mode()
    if mode == "portfolioMargin":
        raise VenueError("the margin use of a portfolio-margin account is not read; use near_liquidation")
    states = await _states(info)
    if mode == "unifiedAccount":
        return await _unified(info, names, states)
    return [
        _margin(_maintenance(state), _number(state["crossMarginSummary"]["accountValue"]), dex)
        for dex, state in states.items()
        if not dex or _maintenance(state)
    ]


async def _states(info: Info) -> dict[str, Row]:
    return {dex: await info.account("clearinghouseState", dict, dex=dex or None) for dex in await info.dexes()}


async def _unified(info: Info, names: Names, states: dict[str, Row]) -> list[Margin]:
    """One pool for each collateral coin: its spot balance, less what isolated positions have set aside."""
    await info.learn_names()
    balances = (await info.account("spotClearinghouseState", dict))["balances"]
    free = defaultdict(Decimal, {row["coin"]: _number(row["total"]) for row in balances})
    needed: dict[str, Decimal] = defaultdict(Decimal)
    for dex, state in states.items():
        if dex and not _held(state):
            continue
        coin = names.settle_coin(dex)
        if coin is None:
            raise VenueError(f"the collateral of the dex {dex} is not known")
        needed[coin] += _maintenance(state)
        free[coin] -= sum(_number(row["marginUsed"]) for row in _held(state) if row["leverage"]["type"] == "isolated")
    return [_margin(maintenance, free[coin], coin) for coin, maintenance in needed.items()]


def _held(state: Row) -> list[Row]:
    return [each["position"] for each in state["assetPositions"] if amount(each["position"]["szi"])]


def _position(row: Row, names: Names) -> Position:
    size, value, leverage = _number(row["szi"]), positive(row.get("positionValue")), row.get("leverage") or {}
    return Position(
        symbol=row["coin"],
        **names.instrument(row["coin"])._asdict(),
        side="long" if size > 0 else "short",
        size=abs(size),
        entry_price=positive(row.get("entryPx")),
        mark_price=value / abs(size) if value else None,
        liquidation_price=positive(row.get("liquidationPx")),
        unrealised_profit=amount(row.get("unrealizedPnl")),
        leverage=amount(leverage.get("value")),
        margin_mode=leverage.get("type"),
    )


def _maintenance(state: Row) -> Decimal:
    return _number(state["crossMaintenanceMarginUsed"])


def _margin(maintenance: Decimal, equity: Decimal, pool: str) -> Margin:
    if equity <= 0:
        return Margin(used=_ALL_OF_IT if maintenance else ZERO, pool=pool)
    return Margin(used=maintenance * 100 / equity, pool=pool)


def _number(value: Any) -> Decimal:
    number = amount(value)
    if number is None:
        raise VenueError("a figure of the account's state is blank")
    return number
