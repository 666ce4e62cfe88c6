import re
from collections.abc import Callable
from difflib import get_close_matches
from importlib.util import find_spec
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from alertbot import AccountSettings, Keyword, Many, Secret, Text

# Each setting, with ccxt's name for it.
CREDENTIALS = {
    "api_key": "apiKey",
    "api_secret": "secret",
    "password": "password",
    "uid": "uid",
    "account_id": "accountId",
    "wallet_address": "walletAddress",
    "private_key": "privateKey",
    "login": "login",
    "token": "token",
    "twofa": "twofa",
}
_Pem = Annotated[Secret, BeforeValidator(lambda pem: str(pem).replace("\n", "\\n"))]


def _known_exchange(name: str) -> str:
    if not find_spec("ccxt"):
        from alertbot_ccxt.extra import install_command

        raise ValueError(f"this venue needs the ccxt extra; run: {install_command()}")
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
    api_key: Secret | None = None
    api_secret: _Pem | None = None
    password: Secret | None = None
    uid: Secret | None = None
    account_id: Secret | None = None
    wallet_address: Secret | None = None
    private_key: _Pem | None = None
    login: Secret | None = None
    token: Secret | None = None
    twofa: Secret | None = None
    types: Many[Keyword[Literal["spot", "swap", "future", "option"]]] | None = None
    symbols: Many[Annotated[Text, AfterValidator(_unified)]] | None = None
    sandbox: bool = False
    options: Annotated[dict[str, Any], BeforeValidator(_typed)] = {}

    @model_validator(mode="wrap")
    @classmethod
    def _keep_unset_credentials(cls, block: Any, validate: Callable[[Any], Self]) -> Self:
        """Offline commands drop an optional key whose variable is not set, but such a credential is not missing."""
        if not isinstance(block, dict):
            return validate(block)
        unset = [key for key, value in block.items() if re.fullmatch(r"\$\{\w+\}", str(value))]
        credentials = [key for key in unset if re.sub(r"[\s-]", "_", str(key).lower()) in CREDENTIALS]
        return validate(block | dict.fromkeys(credentials, "0"))

    @model_validator(mode="after")
    def _has_its_key(self) -> Self:
        if missing := [name for name in ("api_key", "api_secret") if getattr(self, name) is None]:
            import ccxt

            required = getattr(ccxt, self.exchange)().requiredCredentials
            if needed := [name for name in missing if required.get(CREDENTIALS[name])]:
                raise ValueError(f"{self.exchange} needs {' and '.join(map(repr, needed))}")
        return self
