import re
from typing import Annotated

from pydantic import AfterValidator, Field

from alertbot import AccountSettings, Many, Secret, Text

MOST_MARKETS = 20


def _market(text: str) -> str:
    if not re.fullmatch(r"[^\s_/-]+([-_/][^\s_/-]+){1,2}", text):
        raise ValueError("expected a market such as ETH-USDC")
    return re.sub("[_/]", "-", text.upper())


def _within_limit(markets: list[str]) -> list[str]:
    # One repeated topic would fail the whole subscription.
    distinct = list(dict.fromkeys(markets))
    if len(distinct) > MOST_MARKETS:
        raise ValueError(f"Loopring allows {MOST_MARKETS} markets on a connection; move the rest to a second account")
    return distinct


class LoopringSettings(AccountSettings):
    api_key: Secret
    account_id: Annotated[int, Field(ge=0)]
    markets: Annotated[Many[Annotated[Text, AfterValidator(_market)]], AfterValidator(_within_limit)]
    decimals: dict[Annotated[Text, AfterValidator(str.upper)], Annotated[int, Field(ge=0, le=36)]] = {}
