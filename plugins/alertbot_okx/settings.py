from typing import Annotated, Literal

from pydantic import Field

from alertbot import AccountSettings, Keyword, Number, Secret, Text

_HOSTS = {"global": ("openapi", "ws"), "eea": ("eea", "wseea"), "us": ("us", "wsus")}


class OkxSettings(AccountSettings):
    api_key: Secret
    api_secret: Secret
    passphrase: Secret
    region: Keyword[Literal["global", "eea", "us"]] = "global"
    environment: Keyword[Literal["mainnet", "demo"]] = "mainnet"
    contract_sizes: dict[Text, Annotated[Number, Field(gt=0)]] = {}

    def api_url(self) -> str:
        return f"https://{_HOSTS[self.region][0]}.okx.com"

    def socket_url(self, name: str) -> str:
        return f"wss://{_HOSTS[self.region][1]}{'pap' if self.environment == 'demo' else ''}.okx.com/ws/v5/{name}"
