"""What an OKX symbol says about its instrument, and the contract sizes, which it does not say."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from alertbot import positive

ONE = Decimal(1)
CONTRACT_KINDS = ("SWAP", "FUTURES", "OPTION")
_WELL_KNOWN = {"BTC-USDT-SWAP": Decimal("0.01"), "ETH-USDT-SWAP": Decimal("0.1"), "BTC-USD-SWAP": Decimal(100)}


class Instrument(NamedTuple):
    market: str
    base: str | None = None
    quote: str | None = None
    product: str | None = None
    in_contracts: bool = False


@lru_cache(maxsize=4096)
def instrument(kind: str, symbol: str) -> Instrument:
    """`kind` is OKX's instType."""
    if kind == "EVENTS":
        return Instrument("event")
    base, quote, *_ = symbol.split("-")
    if kind in ("SPOT", "MARGIN"):
        return Instrument("spot", base, quote, "margin" if kind == "MARGIN" else None)
    # Plain USD settles in the coin, and USD_UM in dollars.
    in_coin, quote = quote == "USD", quote.partition("_")[0]
    if kind == "OPTION":
        return Instrument("option", base, base if in_coin else quote, None, True)
    product = {"SWAP": "perpetual", "FUTURES": "future"}.get(kind)
    if not product:
        raise ValueError(f"the instType {kind!r:.20} is not known")
    if in_coin:
        return Instrument("inverse", base, quote, f"inverse {product}", True)
    return Instrument("linear", base, quote, product, True)


class ContractSizes:
    """One contract in the base coin, or if it is inverse in dollars. What OKX lists outranks a setting."""

    def __init__(self, settings: Mapping[str, Decimal], demo: bool = False) -> None:
        self.listed: dict[str, Decimal] = {}
        # Demo has other sizes under the same names.
        self._fallback = ({} if demo else _WELL_KNOWN) | {symbol.upper(): size for symbol, size in settings.items()}

    def learn(self, rows: Iterable[Any]) -> None:
        for row in rows:
            # An odd row must not cost the others. Its contract stays unknown, which shows when it trades.
            with suppress(LookupError, TypeError, ValueError):
                if value := positive(row["ctVal"]):
                    self.listed[row["instId"]] = value * (positive(row.get("ctMult")) or ONE)

    def find(self, symbol: str) -> Decimal | None:
        return self.listed.get(symbol) or self._fallback.get(symbol)

    def require(self, symbol: str) -> Decimal:
        if size := self.find(symbol):
            return size
        raise ValueError(f"the contract size of {symbol:.40} is not known; give it under contract_sizes")
