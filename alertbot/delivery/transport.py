"""The Apprise boundary: a URL becomes transports that take literal text, with the service's limits."""

from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

import apprise

from alertbot.delivery.letter import Letter
from alertbot.delivery.logouts import logging_out_aside
from alertbot.delivery.replies import Outcome, failure
from alertbot.delivery.services import BY_SCHEME
from alertbot.delivery.services.base import Options, ServiceAdapter
from alertbot.delivery.taps import Tap, tapped
from alertbot.logs import silence_libraries
from alertbot.redaction import describe
from alertbot.settings import unknown

# A reply that is given up on may still have been delivered, so a receiver that has proved slow is given longer.
READ_TIMEOUT, LONGEST_READ_TIMEOUT = 15, 120


class Transport:
    """The way to one recipient. `recipient` and `destination` may hold secrets, and stay in memory."""

    def __init__(self, service: ServiceAdapter, recipient: str, url: str) -> None:
        self.service, self.recipient = service, recipient
        self.interval = service.interval
        #: Channels with the same destination share its pace.
        self.destination = service.pace_key or f"{url} {recipient}"

    def send(self, title: str, body: str) -> Outcome:
        """One blocking attempt."""
        return self.deliver(Letter(title, body))

    def deliver(self, letter: Letter) -> Outcome:
        """One blocking attempt, which neither sleeps nor retries."""
        tap, succeeded = Tap(), False
        try:
            with tapped(tap):
                succeeded = self.service.send(letter, tap)
            outcome = self.service.judge(succeeded, tap)
        except Exception as error:
            return failure("refused", describe(error))
        if outcome.verdict == "unanswered":
            self.service.wait_longer(LONGEST_READ_TIMEOUT)
        if outcome.verdict in ("sent", "unanswered"):
            outcome = self.service.with_handle(outcome, letter, tap)
        return replace(outcome, stray_copies=tap.stray_copies)

    def is_answered(self, handle: str) -> bool:
        """One blocking question. A fault counts as no."""
        with suppress(Exception), tapped(Tap()):
            return self.service.is_answered(handle)
        return False

    def withdraw(self, handle: str) -> bool:
        """One blocking attempt. Returns False if another could do better."""
        tap = Tap()
        with suppress(Exception), tapped(tap):
            self.service.withdraw(handle)
        return tap.status is not None and tap.status < 500 and tap.status not in (408, 429)


class _Unreadable(Exception):
    """Apprise turned a URL down. Its own words may quote a secret."""


def open_transports(url: str, api_url: str | None = None) -> list[Transport]:
    """One for each recipient. Raises ValueError, which never quotes the URL."""
    silence_libraries()
    scheme, separator, _ = url.partition("://")
    if not separator or any(character.isspace() for character in url.partition("?")[0]):
        raise ValueError("expected an Apprise URL such as tgram://BOT_TOKEN/CHAT_ID, without spaces")
    try:
        return _open(url, scheme.lower(), api_url)
    except ValueError:
        raise
    except Exception:
        raise ValueError(_why_unusable(scheme.lower())) from None


def _open(url: str, scheme: str, api_url: str | None) -> list[Transport]:
    plugin_class, options = _parse(url, scheme)
    kind = BY_SCHEME.get(options["schema"], ServiceAdapter)
    # Any format but the service's own would let text from a venue turn into markup or a mention.
    options.pop("format", None)
    kind.adjust(options)
    transports = []
    for recipient, plugin in kind.split(lambda changes: _build(plugin_class, options | changes), options).items():
        service = kind(plugin)
        if api_url:
            service.use_api(api_url.rstrip("/"))
        transports.append(Transport(service, recipient, url))
    return transports


def _parse(url: str, scheme: str) -> tuple[Any, Options]:
    try:
        if source := BY_SCHEME.get(scheme, ServiceAdapter).source:
            module, name = source
            plugin_class = getattr(import_module(f"apprise.plugins.{module}"), name)
            return plugin_class, {"qsd": {}} | plugin_class.parse_url(url.replace("/#", "/%23"))
        options = {"qsd": {}} | apprise.plugins.url_to_dict(url)
        return apprise.NotificationManager()[options["schema"]], options
    except Exception:
        raise _Unreadable from None


def _build(plugin_class: Any, options: Options) -> Any:
    if not plugin_class.enabled:
        raise ValueError(f"Apprise needs another package for {options['schema']}://; see its documentation of that")
    # A plugin may use up a list that it is given, and the next recipient's needs it too.
    options = {name: value.copy() if isinstance(value, list) else value for name, value in options.items()}
    options["asset"] = apprise.AppriseAsset(app_id="alertbot", app_desc="alertbot")
    try:
        plugin = logging_out_aside(plugin_class)(**options)
    except Exception:
        raise _Unreadable from None
    if not plugin.verify_certificate:
        raise ValueError("TLS is always verified; remove verify=no")
    # The queue keeps the pace. Apprise's throttle would also sleep for an hour when the clocks go back.
    plugin.throttle = lambda *arguments, **named: None
    if "rto" not in options["qsd"]:
        plugin.socket_read_timeout = READ_TIMEOUT
    return plugin


def _why_unusable(scheme: str) -> str:
    if example := BY_SCHEME.get(scheme, ServiceAdapter).example:
        return f"Apprise cannot read this URL; its form is {example}"
    if scheme in ("http", "https"):
        return "Apprise does not know this address; for a plain webhook write jsons:// in place of https://"
    if scheme == "telegram":
        return "unknown service 'telegram'; did you mean 'tgram'?"
    schemes = sorted(apprise.NotificationManager().schemas())
    if scheme not in schemes:
        return unknown("service", scheme, [*BY_SCHEME, *schemes])
    return f"Apprise cannot read this URL; see its documentation of {scheme}://"
