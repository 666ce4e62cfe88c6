import re
from typing import Annotated

from pydantic import AfterValidator, Field

from alertbot import AccountSettings, Many, Secret, Text


def _pair(text: str) -> str:
    if not re.fullmatch(r"[^\s_/-]+[-_/][^\s_/-]+", text):
        raise ValueError("expected a pair such as BTC_USDT")
    return re.sub("[-/]", "_", text.upper())


class BitMartSettings(AccountSettings):
    api_key: Secret
    api_secret: Secret
    memo: Secret
    symbols: Annotated[Many[Annotated[Text, AfterValidator(_pair)]], Field(max_length=100)] | None = None
