import re
from typing import Annotated

from pydantic import AfterValidator

from alertbot import AccountSettings, Many, Secret, Text


def _pair(text: str) -> str:
    if not re.fullmatch(r"[^\s_/-]+[-_/][^\s_/-]+", text):
        raise ValueError("expected a pair such as ETH_BRL")
    return re.sub("[-/]", "_", text.upper())


class RipioSettings(AccountSettings):
    api_key: Secret
    api_secret: Secret
    pairs: Many[Annotated[Text, AfterValidator(_pair)]] | None = None
