"""The `http` section of a rules file."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from alertbot.net import is_loopback_host
from alertbot.settings import Settings, Unset, keyword
from alertbot.values import OneOrList, Secret, Text

SHORTEST_TOKEN = 16


class HttpSettings(Settings):
    host: Text = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)]
    page: bool = False
    token: Secret | None = None
    names: OneOrList[Text] = []

    @field_validator("token")
    @classmethod
    def _is_long(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and len(token.get_secret_value()) < SHORTEST_TOKEN:
            raise ValueError(f"this could be guessed; use {SHORTEST_TOKEN} or more random characters")
        return token

    @field_validator("names")
    @classmethod
    def _are_bare(cls, names: list[str]) -> list[str]:
        if not all(re.fullmatch(r"[\w.-]+|[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:]*", name) for name in names):
            raise ValueError("write only the name or address, as in bot.example.org, with no https:// and no port")
        return names

    @model_validator(mode="wrap")
    @classmethod
    def _is_guarded(cls, data: Any, handler: Callable[[Any], Self]) -> Self:
        http = handler(data)
        # Offline commands need no secret, so a variable that is not set counts as a token.
        awaited = isinstance(data, dict) and any(
            keyword(key) == "token" and isinstance(data[key], Unset) for key in data
        )
        if http.page and not (http.token or awaited) and not all(map(is_loopback_host, (http.host, *http.names))):
            raise ValueError("other machines could read your trading on this page; add 'token: ${PAGE_TOKEN}'")
        return http
