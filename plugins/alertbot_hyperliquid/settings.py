import re
from typing import Annotated, Literal

from pydantic import AfterValidator

from alertbot import AccountSettings, Keyword, Text

_SHORTEST_SEED_PHRASE = 12


def _address(text: str) -> str:
    """No error repeats the text, which may be a key."""
    if re.fullmatch("0x[0-9a-f]{40}", text.lower()):
        return text.lower()
    if re.search("[0-9a-fA-F]{60}", text) or len(text.split()) >= _SHORTEST_SEED_PHRASE:
        raise ValueError("this looks like a private key or a seed phrase; remove it, and give the public address")
    raise ValueError("expected an address: 0x and 40 hexadecimal digits")


class HyperliquidSettings(AccountSettings):
    address: Annotated[Text, AfterValidator(_address)]
    environment: Keyword[Literal["mainnet", "testnet"]] = "mainnet"
