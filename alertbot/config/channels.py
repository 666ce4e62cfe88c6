"""A channel's settings, and how a variable's value goes into its URL."""

import re
from functools import partial
from typing import Annotated, Any, Self
from urllib.parse import quote

from pydantic import AfterValidator, PlainValidator, SecretStr, ValidationInfo, WithJsonSchema, model_validator

from alertbot.config.variables import REFERENCE, Filled
from alertbot.delivery.services.telegram import Telegram
from alertbot.delivery.transport import Transport, open_transports
from alertbot.redaction import hide, hide_url
from alertbot.rules.schedule import Hours
from alertbot.settings import Settings, Unset
from alertbot.values import Many, Text, parse_duration, text_of
from alertbot.venues.venue import secure_address

_STRING = WithJsonSchema({"type": "string"})
# One that begins with + is a header, which can hold a secret under any name.
_SECRET_PARAMETER = re.compile(r"[?&](\+|[^=&]*(pass|token|secret|key|auth))[^=&]*=[^&]*$", re.IGNORECASE)
_LONE_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")


class OpenedUrl(SecretStr):
    def __init__(self, url: str, transports: list[Transport]) -> None:
        super().__init__(url)
        self.transports = transports


def _open(value: Any, info: ValidationInfo) -> OpenedUrl:
    url = _fill_in(value) if isinstance(value, Filled) else text_of(value)
    hide_url(url)
    if isinstance(value, Unset):
        return OpenedUrl(url, [])
    try:
        return OpenedUrl(url, open_transports(url, info.data.get("api_url")))
    except ValueError as error:
        if not isinstance(value, Filled):
            raise
        names = " and ".join(f"${{{name}}}" for name in value.values)
        raise ValueError(f"{error}; check the value of {names}") from None


def _fill_in(text: Filled) -> str:
    """Escapes each value for its place. One that is escaped already, or stands for several parts, stays as it is."""
    template = text.template.strip()

    def escaped(reference: re.Match[str]) -> str:
        value, before, after = text.values[reference[1]], template[: reference.start()], template[reference.end() :]
        login = re.search(r"://([^/?@]*)$", before)
        if login and re.match(r"[^/?]*@", after):
            holds_both = ":" not in login[1] and after.startswith("@")
            return _escape_secret(value, keep=":" if holds_both else "")
        if _SECRET_PARAMETER.search(before):
            return _escape_secret(value)
        return value

    return REFERENCE.sub(escaped, template)


def _escape_secret(value: str, keep: str = "") -> str:
    hide(value)
    return quote(_LONE_PERCENT.sub("%25", value), safe=f"%{keep}")


def _pace(value: Any) -> float:
    text = text_of(value)
    return 0.0 if text in ("0", "0s") else parse_duration(text)


class ChannelSettings(Settings):
    api_url: Annotated[Text, AfterValidator(partial(secure_address, "http"))] | None = None
    url: Annotated[OpenedUrl, PlainValidator(_open), _STRING]
    quiet_hours: Annotated[Hours, PlainValidator(lambda value: Hours.parse(text_of(value))), _STRING] | None = None
    min_interval: Annotated[float, PlainValidator(_pace), WithJsonSchema({"type": ["string", "number"]})] | None = None
    commands: bool = False
    users: Many[int] | None = None

    @model_validator(mode="after")
    def _commands_need_telegram(self) -> Self:
        if self.commands and not all(isinstance(each.service, Telegram) for each in self.transports):
            raise ValueError("commands work only on Telegram; remove 'commands'")
        if self.users and not self.commands:
            raise ValueError("'users' says who may give commands; add 'commands: true', or remove it")
        return self

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        return {"url": data} if isinstance(data, str) else data

    @property
    def transports(self) -> list[Transport]:
        """One for each recipient. Empty while the URL holds a variable that is not set."""
        return self.url.transports
