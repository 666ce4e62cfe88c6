import re
from typing import Annotated, Literal

from pydantic import AfterValidator

from alertbot import AccountSettings, Keyword, Many, Secret, SigningSecret, Text

Category = Literal["spot", "linear", "inverse", "option"]


def _site(text: str) -> str:
    if not re.fullmatch(r"[\w-]{1,40}", text, re.ASCII):
        raise ValueError("expected a site such as BRA_BTL or ARG_BTL")
    return text


class BybitV3Settings(AccountSettings):
    api_key: Secret
    api_secret: SigningSecret
    environment: Keyword[Literal["mainnet", "testnet"]] = "mainnet"


class BybitSettings(AccountSettings):
    api_key: Secret
    api_secret: SigningSecret
    environment: Keyword[Literal["mainnet", "testnet", "demo"]] = "mainnet"
    site_id: Annotated[Text, AfterValidator(_site)] | None = None
    categories: Many[Keyword[Category]] = ["spot", "linear", "inverse", "option"]
