from typing import Literal

from alertbot import AccountSettings, Keyword, Many, Secret

Category = Literal["spot", "linear", "inverse", "option"]


class BybitV3Settings(AccountSettings):
    api_key: Secret
    api_secret: Secret
    environment: Keyword[Literal["mainnet", "testnet"]] = "mainnet"


class BybitSettings(AccountSettings):
    api_key: Secret
    api_secret: Secret
    environment: Keyword[Literal["mainnet", "testnet", "demo"]] = "mainnet"
    categories: Many[Keyword[Category]] = ["spot", "linear", "inverse", "option"]
