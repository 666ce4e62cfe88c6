"""Positions and margin. Each dex is a clearinghouse of its own, unless the account is unified."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from decimal import Decimal
from typing import TypeVar

from msgspec.structs import replace

from alertbot import Margin, Position, Scope, Unreadable, VenueError, amount, positive
from alertbot_hyperliquid.dexes import Dexes, States, scope_of, unless_failed
from alertbot_hyperliquid.info import Info
from alertbot_hyperliquid.mode import PORTFOLIO, UNIFIED, Mode
from alertbot_hyperliquid.rows import MALFORMED, ZERO, Row, number, reason_of
from alertbot_hyperliquid.symbols import Names

Value = TypeVar("Value")
DETAIL_PATIENCE = 2
_ALL_OF_IT = Decimal(100)
# A portfolio-margin account is liquidated at this ratio.
_FATAL_RATIO = Decimal("0.95")


class Risk:
    """Reads one account's positions and margin."""

    def __init__(self, info: Info, names: Names, dexes: Dexes, mode: Mode) -> None:
        self._info = info
        self._names = names
        self._dexes = dexes
        self._mode = mode

    async def positions(self) -> list[Position | Unreadable]:
        states = await self._dexes.states()
        if any(self._names.settle_coin(dex) is None for dex in self._dexes.in_use):
            await _briefly(self._info.learn_names(self._dexes.in_use))
        found = [each for dex, state in states.items() for each in self._positions_on(dex, state)]
        if any(map(_has_no_liquidation_price, found)):
            await _briefly(self._mode.check())
        if self._mode.name == PORTFOLIO:
            return [replace(it, judged_by_margin=True) if _has_no_liquidation_price(it) else it for it in found]
        return found

    async def margins(self) -> list[Margin | Unreadable]:
        states = await self._dexes.states()
        spot = await self._mode.check()
        if self._mode.name == PORTFOLIO:
            return [_portfolio(unless_failed(spot))]
        pools = await self._unified(states, unless_failed(spot)) if self._mode.name == UNIFIED else _standard(states)
        # Read in the wrong mode, an account seems to have no money.
        if not self._mode.is_sure and any(isinstance(pool, Margin) and pool.used >= _ALL_OF_IT for pool in pools):
            raise VenueError("the account's margin mode cannot be read")
        return pools

    def _positions_on(self, dex: str, state: Row | VenueError) -> list[Position | Unreadable]:
        try:
            rows = list(unless_failed(state)["assetPositions"])
        except (VenueError, *MALFORMED) as error:
            return [Unreadable(reason_of(error), scope) for scope in self._dexes.scopes_on(dex)]
        found = (_tried(_position, scope_of(row), row, self._names) for row in rows)
        return [each for each in found if each is not None]

    async def _unified(self, states: States, spot: Row) -> list[Margin | Unreadable]:
        """One pool for each collateral coin, which all dexes that settle in it draw on."""
        in_use = [dex for dex in states if dex in self._dexes.in_use]
        if any(self._names.settle_coin(dex) is None for dex in in_use):
            await self._info.learn_names(in_use)
        by_coin: dict[str | None, list[Row | VenueError]] = defaultdict(list)
        for dex in in_use:
            by_coin[self._names.settle_coin(dex)].append(states[dex])
        return [_tried(_unified_pool, Scope(), coin, drawing, spot) for coin, drawing in by_coin.items()]


async def _briefly(detail: Awaitable[object]) -> None:
    """No warning waits long for a detail."""
    with suppress(TimeoutError):
        await asyncio.wait_for(detail, DETAIL_PATIENCE)


def _position(entry: Row, names: Names) -> Position | None:
    row = entry["position"]
    if not (size := number(row["szi"])):
        return None
    value, leverage = positive(row.get("positionValue")), row.get("leverage") or {}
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


def _has_no_liquidation_price(found: Position | Unreadable) -> bool:
    return isinstance(found, Position) and found.liquidation_price is None and found.margin_mode != "isolated"


def _standard(states: States) -> list[Margin | Unreadable]:
    pools = [_tried(_pool_of_dex, Scope(), dex, state) for dex, state in states.items()]
    return [pool for pool in pools if isinstance(pool, Unreadable) or pool.used or not pool.pool]


def _pool_of_dex(dex: str, state: Row | VenueError) -> Margin:
    state = unless_failed(state)
    return _margin(
        number(state["crossMaintenanceMarginUsed"]), number(state["crossMarginSummary"]["accountValue"]), dex
    )


def _unified_pool(coin: str | None, drawing: list[Row | VenueError], spot: Row) -> Margin:
    if coin is None:
        raise VenueError("the collateral of a dex is not known")
    states = [unless_failed(state) for state in drawing]
    held = [entry["position"] for state in states for entry in state["assetPositions"]]
    total = sum((number(row["total"]) for row in spot["balances"] if row["coin"] == coin), ZERO)
    set_aside = sum((number(row["marginUsed"]) for row in held if row["leverage"]["type"] == "isolated"), ZERO)
    maintenance = sum((number(state["crossMaintenanceMarginUsed"]) for state in states), ZERO)
    # The main pool has one name in every mode, so that a change of mode repeats no warning.
    return _margin(maintenance, total - set_aside, "" if coin == "USDC" else coin)


def _portfolio(spot: Row) -> Margin:
    if (ratio := amount(spot.get("portfolioMarginRatio"))) is None:
        raise VenueError("Hyperliquid states no ratio for this portfolio-margin account; use near_liquidation")
    return Margin(used=ratio * 100 / _FATAL_RATIO)


def _margin(maintenance: Decimal, equity: Decimal, pool: str) -> Margin:
    if equity <= 0:
        return Margin(used=_ALL_OF_IT if maintenance else ZERO, pool=pool)
    return Margin(used=maintenance * 100 / equity, pool=pool)


def _tried(read: Callable[..., Value], scope: Scope, *arguments: object) -> Value | Unreadable:
    try:
        return read(*arguments)
    except (VenueError, *MALFORMED) as error:
        return Unreadable(reason_of(error), scope)
