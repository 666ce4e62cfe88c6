"""The Apprise boundary: a URL becomes transports that take literal text, with the service's limits."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import apprise
from apprise.conversion import convert_between

from alertbot.delivery.replies import Outcome, observe
from alertbot.logs import silence_libraries
from alertbot.settings import unknown

# Asking Apprise by scheme imports all of its services, which costs 25 MB and a third of a second.
_COMMON = {
    "tgram": ("telegram", "NotifyTelegram"),
    "slack": ("slack", "NotifySlack"),
    "mailto": ("email", "NotifyEmail"),
    "mailtos": ("email", "NotifyEmail"),
    "json": ("custom_json", "NotifyJSON"),
    "jsons": ("custom_json", "NotifyJSON"),
}
_EXAMPLES = {
    "tgram": "tgram://BOT_TOKEN/CHAT_ID",
    "slack": "slack://TOKEN_A/TOKEN_B/TOKEN_C",
    "mailto": "mailtos://USER:PASSWORD@example.com?to=me@example.com",
}
# For each service that can address several recipients, where its plugin keeps them.
_RECIPIENTS = {"NotifyTelegram": "targets", "NotifySlack": "channels", "NotifyEmail": "targets"}
# Seconds between messages, a little over the published limits.
TELEGRAM_CHAT, TELEGRAM_GROUP, SLACK, EMAIL = 1.05, 3.05, 1.05, 2.05
# A reply that is given up on may still have been delivered, and the retry then repeats it.
READ_TIMEOUT = 15


@dataclass(frozen=True)
class Transport:
    """The way to one recipient."""

    #: Takes a title and a body, and blocks.
    send: Callable[[str, str], Outcome]
    interval: float
    #: Channels with the same destination share its pace.
    destination: str
    size: int


def open_transports(url: str, api_url: str | None = None) -> list[Transport]:
    """One for each recipient. Raises ValueError, which never quotes the URL."""
    service = _instantiate(url)
    kind = type(service).__name__
    if not service.verify_certificate:
        raise ValueError("TLS is always verified; remove verify=no")
    if api_url:
        _redirect(service, kind, api_url.rstrip("/"))
    own_pace = service.request_rate_per_sec
    # Apprise's own throttle sleeps on the local clock, and would sleep an hour when the clocks go back.
    service.request_rate_per_sec = 0
    if "rto=" not in url:
        service.socket_read_timeout = READ_TIMEOUT
    return [
        Transport(partial(_send, each), *_pace(each, kind, own_pace, f"{url} {number}"), max(service.body_maxlen, 100))
        for number, each in enumerate(_split(service, kind))
    ]


def _send(service: Any, title: str, body: str) -> Outcome:
    """Escapes as `Apprise.notify` does, which is avoided because all its services share one pool of threads."""

    def notify() -> bool:
        text = apprise.NotifyFormat.TEXT
        native = service.resolve_format(text)
        return bool(
            service.notify(
                # A service without titles gets the title as part of the body.
                title=convert_between(text, native, title) if service.title_maxlen <= 0 else title,
                body=convert_between(text, native, body),
                body_format=native,
                body_passthrough=False,
                overflow="upstream",
            )
        )

    return observe(notify)


def _instantiate(url: str) -> Any:
    silence_libraries()
    scheme, separator, _ = url.partition("://")
    scheme = scheme.lower()
    if not separator or any(character.isspace() for character in url.partition("?")[0]):
        raise ValueError("expected an Apprise URL such as tgram://BOT_TOKEN/CHAT_ID, without spaces")
    try:
        if scheme in _COMMON:
            module, name = _COMMON[scheme]
            plugin = getattr(import_module(f"apprise.plugins.{module}"), name)
            options = plugin.parse_url(url.replace("/#", "/%23"))
        else:
            options = apprise.plugins.url_to_dict(url)
            plugin = apprise.NotificationManager()[options["schema"]]
        # Any format but the service's own would let text from a venue turn into markup or a mention.
        options.pop("format", None)
        if plugin.__name__ == "NotifySlack" and "footer=" not in url and "image=" not in url:
            options |= {"include_footer": False, "include_image": False}
        service = plugin(**options | {"asset": apprise.AppriseAsset(app_id="alertbot", app_desc="alertbot")})
    except Exception:
        raise ValueError(_why_unusable(scheme)) from None
    if not service.enabled:
        raise ValueError(f"Apprise needs another package for {scheme}://; see its documentation of that service")
    return service


def _why_unusable(scheme: str) -> str:
    if example := _EXAMPLES.get(scheme.removesuffix("s")):
        return f"Apprise cannot read this URL; its form is {example}"
    if scheme in ("http", "https"):
        return "Apprise does not know this address; for a plain webhook write jsons:// in place of https://"
    schemes = list(apprise.NotificationManager().schemas())
    if scheme == "telegram":
        return "unknown service 'telegram'; did you mean 'tgram'?"
    if scheme not in schemes:
        return unknown("service", scheme, [*_COMMON, *schemes])
    return f"Apprise cannot read this URL; see its documentation of {scheme}://"


def _redirect(service: Any, kind: str, base: str) -> None:
    if kind == "NotifyTelegram":
        service.notify_url = f"{base}/bot"
    elif kind == "NotifySlack":
        service.webhook_url, service.api_url = f"{base}/services", f"{base}/api/{{}}"
    else:
        raise ValueError("api_url applies only to Telegram and Slack; remove it")


def _pace(service: Any, kind: str, interval: float, destination: str) -> tuple[float, str]:
    if kind == "NotifyTelegram":
        chats = [str(chat) for chat, _ in service.targets]
        if not chats:
            # Without one, Apprise sends to whoever last wrote to the bot.
            raise ValueError(f"a valid chat id is missing; the form is {_EXAMPLES['tgram']}")
        in_group = any(not chat.isdigit() for chat in chats)
        return TELEGRAM_GROUP if in_group else TELEGRAM_CHAT, f"{service.bot_token} {chats}"
    if kind == "NotifyEmail" and not service.targets:
        raise ValueError(f"a valid recipient is missing; the form is {_EXAMPLES['mailto']}")
    return {"NotifySlack": SLACK, "NotifyEmail": EMAIL}.get(kind, interval), destination


def _split(service: Any, kind: str) -> list[Any]:
    attribute, has_copies = _RECIPIENTS.get(kind), kind == "NotifyEmail" and (service.cc or service.bcc)
    if not attribute or has_copies or len(getattr(service, attribute)) < 2:
        return [service]
    copies = [copy.copy(service) for _ in getattr(service, attribute)]
    for each, recipient in zip(copies, getattr(service, attribute), strict=True):
        setattr(each, attribute, [recipient])
    return copies
