from typing import Annotated

from pydantic import Field

from alertbot import AccountSettings, Many, Pair, Secret


class BitMartSettings(AccountSettings):
    api_key: Secret
    api_secret: Secret
    memo: Secret
    symbols: Annotated[Many[Pair], Field(max_length=100)] | None = None
