"""OKX's positions and margin."""

from decimal import Decimal
from typing import Any, Literal

from alertbot import Margin, Position, Venue, VenueError, amount, positive
from alertbot_okx.rest import BALANCE, POSITIONS, Lists, rows_of
from alertbot_okx.symbols import ContractSizes, instrument


async def positions(venue: Venue, lists: Lists, sizes: ContractSizes) -> list[Position]:
    try:
        rows = [row for row in await rows_of(venue, POSITIONS) if amount(row["pos"])]
        await lists.load_sizes((row["instType"], row["instId"]) for row in rows)
        return [read_position(row, sizes) for row in rows]
    except (KeyError, TypeError, ValueError) as error:
        raise VenueError(f"a position at OKX cannot be read: {error}") from None


def read_position(row: dict[str, Any], sizes: ContractSizes) -> Position:
    market, base, quote, _, in_contracts = instrument(row["instType"], row["instId"])
    held = amount(row["pos"])
    if held is None:
        raise ValueError("pos is blank")
    size, mark = abs(held), positive(row.get("markPx"))
    side: Literal["long", "short"] = "short" if row.get("posSide") == "short" or held < 0 else "long"
    if in_contracts:
        size *= sizes.require(row["instId"])
    elif market == "spot" and row.get("posCcy") == quote:
        # A margin short holds the quote currency, and owes the base coin.
        side, size = "short", abs(amount(row.get("liab")) or size / (mark or 1))
    return Position(
        symbol=row["instId"],
        market=market,
        side=side,
        size=size,
        base=base,
        quote=quote,
        entry_price=positive(row.get("avgPx")),
        mark_price=mark,
        liquidation_price=positive(row.get("liqPx")),
        unrealised_profit=amount(row.get("upl")),
        leverage=positive(row.get("lever")),
        margin_mode=row["mgnMode"] if row.get("mgnMode") in ("cross", "isolated") else None,
    )


async def margins(venue: Venue) -> list[Margin]:
    accounts = await rows_of(venue, BALANCE)
    if not accounts:
        raise VenueError("OKX gave no balance")
    return read_margins(accounts[0])


def read_margins(account: dict[str, Any]) -> list[Margin]:
    """OKX's ratio falls as risk grows, and it liquidates at 1. In futures mode each coin has its own."""
    if whole := amount(account.get("mgnRatio")):
        ratios = {"": whole}
    else:
        ratios = {
            coin["ccy"]: ratio for coin in account.get("details") or () if (ratio := amount(coin.get("mgnRatio")))
        }
    # Below zero, the equity is already gone.
    return [Margin(used=100 / ratio if ratio > 0 else Decimal(100), pool=pool) for pool, ratio in ratios.items()]
