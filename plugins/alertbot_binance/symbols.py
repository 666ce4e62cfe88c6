"""What is known of Binance's instruments: from the venue, from a recording, or from a small table."""

import json
import re
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from alertbot import positive

CONTEXT_EVENT = "alertbot.instrument"
#: The most used come first.
QUOTES = ("USDT", "USDC", "FDUSD", "BTC", "ETH", "BNB", "EUR", "TRY", "BRL", "JPY", "ARS", "MXN", "PLN", "ZAR")
QUOTES_OF_OLD = ("USD", "BUSD", "TUSD", "RLUSD", "USD1", "AEUR", "DAI", "IDR", "BIDR")
# Dollars for one COIN-M contract.
_CONTRACT_SIZES = {"BTC": 100} | dict.fromkeys(("ETH", "BNB", "SOL", "XRP", "ADA", "DOGE", "LTC", "LINK", "DOT"), 10)
_INVERSE = re.compile(r"(.+)USD_(?:PERP|\d{6})")
_DATED = re.compile(r"_\d{6}$")


class Instrument(NamedTuple):
    base: str | None = None
    quote: str | None = None
    #: What one unit of the venue's quantity stands for.
    size: Decimal | None = Decimal(1)


def futures_market(symbol: str) -> str:
    return "inverse" if _INVERSE.fullmatch(symbol) else "linear"


def is_in(market: str, symbol: str) -> bool:
    """USD-M and COIN-M are being merged, so either may list the other's rows."""
    return market in ("spot", futures_market(symbol))


def is_dated(symbol: str) -> bool:
    return bool(_DATED.search(symbol))


def product(market: str, symbol: str) -> str | None:
    if market == "spot":
        return None
    kind = "future" if is_dated(symbol) else "perpetual"
    return f"inverse {kind}" if market == "inverse" else kind


class Instruments:
    def __init__(self) -> None:
        self.listed: dict[str, dict[str, Instrument]] = {"spot": {}, "linear": {}, "inverse": {}}
        #: Markets in which a symbol has come up that the venue's list, as last read, does not have.
        self.outdated: set[str] = set()

    def get(self, market: str, symbol: str) -> Instrument:
        if found := self.listed[market].get(symbol):
            return found
        self.outdated.add(market)
        return _from_table(market, symbol)

    def amount(self, market: str, symbol: str, quantity: object) -> Decimal | None:
        """A quantity in the base coin, or on COIN-M in dollars. None for zero."""
        number = positive(quantity)
        if number is None or market != "inverse":
            return number
        if not (size := self.get(market, symbol).size):
            raise ValueError(f"the contract size of {symbol[:30]} is not known")
        return number * size

    def learn(self, market: str, row: dict[str, Any]) -> None:
        """Take a row of `exchangeInfo`."""
        size = positive(row.get("contractSize")) if market == "inverse" else Decimal(1)
        if size and row.get("baseAsset") and row.get("quoteAsset"):
            self.listed[market][row["symbol"]] = Instrument(row["baseAsset"], row["quoteAsset"], size)

    def context_frame(self, symbol: str) -> str | None:
        markets = {
            market: {"symbol": symbol, "baseAsset": it.base, "quoteAsset": it.quote, "contractSize": str(it.size)}
            for market, listed in self.listed.items()
            if (it := listed.get(symbol))
        }
        return json.dumps({"e": CONTEXT_EVENT, "markets": markets}) if markets else None


@lru_cache(maxsize=4096)
def _from_table(market: str, symbol: str) -> Instrument:
    """A symbol that can be read in two ways, such as ARBIDR, keeps its coins unknown."""
    if market == "inverse":
        base = symbol.rpartition("USD_")[0]
        return Instrument(base, "USD", positive(_CONTRACT_SIZES.get(base)))
    pair = _DATED.sub("", symbol)
    readings = [Instrument(pair.removesuffix(q), q) for q in (*QUOTES, *QUOTES_OF_OLD) if pair[1:].endswith(q)]
    if len(readings) > 1:
        readings = [reading for reading in readings if reading.base in _CONTRACT_SIZES]
    return readings[0] if len(readings) == 1 else Instrument()
