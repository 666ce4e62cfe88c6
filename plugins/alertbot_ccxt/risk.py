"""Open positions. ccxt has no portable figure for an account's margin."""

from decimal import Decimal

from alertbot import Position, Scope, Unreadable, VenueError, amount, positive
from alertbot_ccxt.account import Account
from alertbot_ccxt.client import Client
from alertbot_ccxt.numbers import exact
from alertbot_ccxt.profile import Row
from alertbot_ccxt.rows import corrected
from alertbot_ccxt.symbols import category, market_of, unit


async def read_positions(client: Client, account: Account) -> list[Position | Unreadable]:
    """A list or row that fails blinds only itself. Raises VenueError if no list was read."""
    found: dict[str, Position] = {}
    blind: list[Unreadable] = []
    failures: list[VenueError] = []
    calls = account.position_calls()
    for section, params in calls:
        try:
            rows = exact(await client.call("fetchPositions", None, dict(params), section=section))
        except VenueError as error:
            if error.retry_after:
                raise
            failures.append(error)
            blind.append(Unreadable(str(error), Scope(section.subtype)))
            continue
        for row in rows:
            try:
                position = await _read(client, account, corrected(row, account.profile.position))
            except (KeyError, TypeError, ValueError, VenueError) as error:
                reason = f"a position at {client.exchange.name} is unreadable ({type(error).__name__})"
                blind.append(Unreadable(reason, Scope(symbol=row.get("symbol"))))
                continue
            if position:
                found[position.key] = position
    if calls and len(failures) == len(calls):
        raise failures[0]
    return [*found.values(), *blind]


async def _read(client: Client, account: Account, row: Row) -> Position | None:
    contracts = amount(row["contracts"])
    if contracts is None:
        raise ValueError("no size")
    if not contracts:
        return None
    market = market_of(row["symbol"], client.markets)
    liquidation, mark = _price(row.get("liquidationPrice")), _price(row.get("markPrice"))
    if liquidation and not mark:
        ticker = exact(await client.call("fetchTicker", row["symbol"]))
        mark = _price(ticker.get("markPrice")) or _price(ticker.get("last"))
        if not mark:
            raise ValueError("no price")
    return Position(
        symbol=row["symbol"],
        market=category(market, row),
        side=row["side"],
        size=contracts.copy_abs() * unit(market, account.profile),
        base=market["base"],
        quote=market["quote"],
        entry_price=positive(row.get("entryPrice")),
        mark_price=mark,
        liquidation_price=liquidation,
        unrealised_profit=amount(row.get("unrealizedPnl")),
        leverage=_price(row.get("leverage")),
        margin_mode=row.get("marginMode") if row.get("marginMode") in ("cross", "isolated") else None,
    )


def _price(value: object) -> Decimal | None:
    """A position that cannot be liquidated has a price of zero, or a negative one."""
    number = amount(value)
    return number if number and number > 0 else None
