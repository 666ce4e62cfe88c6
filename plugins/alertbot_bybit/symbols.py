"""What a Bybit symbol says about its instrument."""

import re
from functools import lru_cache
from typing import NamedTuple

_SPOT_QUOTES = (
    "USDT|USDC|USDE|USDQ|USDR|USD1|RLUSD|USD|DAI|BTC|ETH|BBSOL|SOL|MNT|EUR|GBP|BRL|BRZ|TRY|PLN|AED|KZT|GEL|IDR|JPY"
)
_SPOT = re.compile(rf"(.+?)({_SPOT_QUOTES})")
_LINEAR = re.compile(r"(.+?)(USDT|USDC|PERP)?(-\d{1,2}[A-Z]{3}\d\d)?")
_INVERSE = re.compile(r"(.+?)USD([FGHJKMNQUVXZ]\d\d)?")


class Instrument(NamedTuple):
    base: str | None = None
    quote: str | None = None
    product: str | None = None


@lru_cache(maxsize=4096)
def instrument(category: str, symbol: str) -> Instrument:
    """A coin that the symbol does not reveal stays unknown."""
    if category == "spot" and (match := _SPOT.fullmatch(symbol)):
        return Instrument(match[1], match[2])
    if category == "linear" and (match := _LINEAR.fullmatch(symbol)) and (match[2] or match[3]):
        return Instrument(match[1], "USDT" if match[2] == "USDT" else "USDC", "future" if match[3] else "perpetual")
    if category == "inverse" and (match := _INVERSE.fullmatch(symbol)):
        return Instrument(match[1], "USD", "inverse future" if match[2] else "inverse perpetual")
    if category == "option":
        return Instrument(symbol.partition("-")[0], "USDT" if symbol.endswith("-USDT") else "USDC")
    return Instrument()


def contract_category(symbol: str) -> str:
    """V3 rows name no category."""
    return "inverse" if _INVERSE.fullmatch(symbol) else "linear"


def is_option(symbol: str) -> bool:
    return symbol.count("-") >= 3
