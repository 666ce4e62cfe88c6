import re
from typing import Annotated, Literal

from pydantic import AfterValidator

from alertbot import AccountSettings, Keyword, Many, Secret, SigningSecret, Text

Market = Literal["spot", "linear", "inverse"]


def _spot_symbol(text: str) -> str:
    symbol = re.sub(r"[-_/ ]", "", text.upper())
    if not re.fullmatch(r"\w{4,30}", symbol):
        raise ValueError("expected a spot pair such as BTCUSDT; several need brackets, as in [BTCUSDT, ETHUSDT]")
    return symbol


class BinanceSettings(AccountSettings):
    api_key: Secret
    api_secret: SigningSecret
    environment: Keyword[Literal["mainnet", "demo"]] = "mainnet"
    markets: Many[Keyword[Market]] | None = None
    symbols: Many[Annotated[Text, AfterValidator(_spot_symbol)]] | None = None

    @property
    def host_prefix(self) -> str:
        return "demo-" if self.environment == "demo" else ""

    @property
    def watched(self) -> list[str]:
        # Not every demo account has COIN-M, so there it is watched only if it is named.
        usual = ["spot", "linear"] if self.environment == "demo" else ["spot", "linear", "inverse"]
        return list(dict.fromkeys(self.markets or usual))
