"""What a unified symbol stands for."""

from collections.abc import Mapping
from decimal import Decimal

from alertbot import positive
from alertbot_ccxt.profile import Market, Profile, Row


def market_of(symbol: str, markets: Mapping[str, Market] | None) -> Market:
    """What ccxt knows of a market, or else what its unified symbol says."""
    if markets and symbol in markets:
        return markets[symbol]
    pair, _, contract = symbol.partition(":")
    base, _, quote = pair.partition("/")
    settle, *terms = contract.split("-")
    kind = "spot" if not contract else "option" if len(terms) > 1 else "future" if terms else "swap"
    return {"base": base if quote else None, "quote": quote or None, "type": kind, "inverse": settle == base}


def category(market: Market, row: Row) -> str:
    if row.get("market"):
        return str(row["market"])
    if market["type"] in ("swap", "future"):
        return "inverse" if market.get("inverse") else "linear"
    return "option" if market["type"] == "option" else "spot"


def unit(market: Market, profile: Profile) -> Decimal:
    """What an amount of one stands for: in the base coin, or on an inverse contract in the quote currency."""
    if market["type"] == "spot" or not profile.in_contracts:
        return Decimal(1)
    return positive(market.get("contractSize")) or Decimal(1)
