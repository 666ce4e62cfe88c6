"""What a `coin` stands for. The coin itself stays the symbol, so an order keeps its key while its name is unknown."""

from typing import Any, NamedTuple


class Instrument(NamedTuple):
    """A coin's market, and its two currencies where they are known."""

    market: str
    base: str | None = None
    quote: str | None = None

    @property
    def order_fields(self) -> dict[str, Any]:
        return self._asdict() | {"product": "perpetual" if self.market == "linear" else None}


def market_of(coin: str) -> str:
    return "spot" if coin.startswith(("@", "#")) or "/" in coin else "linear"


def dex_of(coin: str) -> str:
    """The first dex has no name."""
    return coin.rpartition(":")[0]


class Names:
    """The coins behind each spot pair and each dex, as far as the venue has told."""

    def __init__(self, mainnet: bool) -> None:
        self.tokens: dict[int, str] = {0: "USDC"}
        self.collateral: dict[str, int] = {"": 0}
        #: A spot pair has come up that these lists do not explain.
        self.lacks_pair = False
        self._pairs: dict[str, tuple[str | None, str | None]] = {"@107": ("HYPE", "USDC")} if mainnet else {}

    def learn_spot(self, meta: dict[str, Any]) -> None:
        self.tokens |= {token["index"]: str(token["name"]) for token in meta["tokens"]}
        for pair in meta["universe"]:
            base, quote = pair["tokens"]
            self.learn(f"@{pair['index']}", self.tokens.get(base), self.tokens.get(quote))

    def learn_dexes(self, metas: list[Any]) -> None:
        for entry in metas:
            # The documents pair each with its prices, and clients show it alone.
            meta = entry[0] if isinstance(entry, list) else entry
            if meta["universe"]:
                self.collateral[dex_of(meta["universe"][0]["name"])] = meta["collateralToken"]

    def learn(self, coin: str, base: str | None, quote: str | None) -> None:
        self._pairs[coin] = (base, quote)

    def settle_coin(self, dex: str) -> str | None:
        return self.tokens.get(self.collateral.get(dex, -1))

    def instrument(self, coin: str) -> Instrument:
        market = market_of(coin)
        if coin in self._pairs:
            return Instrument(market, *self._pairs[coin])
        if "/" in coin:
            return Instrument(market, *coin.split("/", 1))
        if market == "spot":
            self.lacks_pair |= coin.startswith("@")
            return Instrument(market)
        return Instrument(market, coin.rpartition(":")[2], self.settle_coin(dex_of(coin)))
