from typing import Annotated, Literal

from pydantic import Field

from alertbot import AccountSettings, Keyword, Number, Secret, Text


class OkxSettings(AccountSettings):
    api_key: Secret
    api_secret: Secret
    passphrase: Secret
    region: Keyword[Literal["global", "eea", "us"]] = "global"
    environment: Keyword[Literal["mainnet", "demo"]] = "mainnet"
    contract_sizes: dict[Text, Annotated[Number, Field(gt=0)]] = {}
