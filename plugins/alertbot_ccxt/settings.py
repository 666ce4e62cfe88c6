from difflib import get_close_matches
from importlib.util import find_spec
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from alertbot import AccountSettings, Keyword, Many, Secret, Text


def _known_exchange(name: str) -> str:
    if not find_spec("ccxt"):
        raise ValueError("this venue needs the ccxt extra; in alertbot's folder, run: pip install '.[ccxt]'")
    import ccxt

    if name.lower() not in ccxt.exchanges:
        close = get_close_matches(name.lower(), ccxt.exchanges, n=1)
        raise ValueError("ccxt has no such exchange; " + (f"did you mean '{close[0]}'?" if close else "see its list"))
    return name.lower()


def _typed(value: Any) -> Any:
    """ccxt's options are passed on with the types that it expects."""
    if isinstance(value, dict):
        return {name: _typed(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_typed, value))
    if isinstance(value, str) and value.isascii() and value.isdigit():
        return int(value)
    return {"true": True, "false": False}.get(str(value).lower(), value)


def _unified(symbol: str) -> str:
    if "/" not in symbol:
        raise ValueError("expected ccxt's spelling, such as BTC/USDT, or BTC/USDT:USDT for a perpetual")
    return symbol.upper()


class CcxtSettings(AccountSettings):
    exchange: Annotated[Text, AfterValidator(_known_exchange)]
    api_key: Secret
    api_secret: Annotated[Secret, BeforeValidator(lambda pem: str(pem).replace("\n", "\\n"))]
    password: Secret | None = None
    uid: Secret | None = None
    types: Many[Keyword[Literal["spot", "swap", "future", "option"]]] | None = None
    symbols: Many[Annotated[Text, AfterValidator(_unified)]] | None = None
    sandbox: bool = False
    options: Annotated[dict[str, Any], BeforeValidator(_typed)] = {}
