"""The careful default, which each described service departs from."""

import html
import re
import sys
from collections.abc import Callable
from typing import Any, ClassVar

import requests
from apprise import NotifyFormat, NotifyType
from apprise.conversion import convert_between

from alertbot.delivery.letter import Letter
from alertbot.delivery.replies import (
    UNANSWERED,
    UNSEEN,
    Outcome,
    cause_of,
    failure,
    fields_of,
    is_web_page,
    judge_error,
    judge_refusal,
    was_cut_off,
)
from alertbot.delivery.taps import Tap

Options = dict[str, Any]
#: Makes an Apprise plugin from the URL, with some of its options replaced.
Build = Callable[[Options], Any]
# Never SUCCESS, which closes an incident on paging services.
_NOTIFY_TYPES = {"loss": NotifyType.WARNING, "danger": NotifyType.FAILURE}
# These import requests, but the message goes another way.
_OTHER_PROTOCOLS = ("cups", "nostr")
_CROWD = re.compile(r"@(?=(everyone|here|channel|all|room)\b)", re.IGNORECASE)


class ServiceAdapter:
    """One recipient on one service, around Apprise's plugin for it."""

    schemes: ClassVar[tuple[str, ...]] = ()
    #: Its module and class in Apprise. Asking by scheme imports every service, which costs 25 MB and 0.3 s.
    source: ClassVar[tuple[str, str] | None] = None
    example: ClassVar[str | None] = None
    #: The plugin's attributes that list its recipients.
    recipient_lists: ClassVar[tuple[str, ...]] = ()
    most_merged: ClassVar[int] = 300
    #: It keeps an alert open by itself, so each incident needs a message of its own, and is called off when it closes.
    pages: ClassVar[bool] = False
    #: Seconds between two questions, on a service that can say whether an alert was answered.
    asked_every: ClassVar[float | None] = None

    def __init__(self, plugin: Any) -> None:
        """Raises ValueError for a URL that Apprise takes but that cannot work."""
        self.plugin = plugin

    @classmethod
    def adjust(cls, options: Options) -> None:
        """Changes the options that Apprise has read from the URL."""
        if options.get("batch"):
            options["batch"] = False

    @classmethod
    def split(cls, build: Build, options: Options) -> dict[str, Any]:
        """A plugin for each recipient, by the recipient's address."""
        whole = build({})
        if cls.recipient_lists:
            return _split_by_lists(build, whole, cls.recipient_lists)
        return _split_by_options(build, whole, options)

    def use_api(self, base: str) -> None:
        raise ValueError("api_url applies only to Telegram and Slack; remove it")

    @property
    def interval(self) -> float:
        """Seconds between messages."""
        return float(self.plugin.request_rate_per_sec)

    @property
    def address(self) -> str | None:
        """A URL on the server that takes its messages, so that a connection is ready for the very first."""
        return None

    @property
    def pace_key(self) -> str | None:
        """Set where different URLs can lead to one place, and must share its pace."""
        return None

    @property
    def size(self) -> int:
        """The room for title and body together, as `cost` counts."""
        return int(self.plugin.body_maxlen)

    @property
    def title_size(self) -> int:
        return int(self.plugin.title_maxlen) or self.size

    def cost(self, text: str) -> int:
        """The most that the service could count: UTF-16 units after escaping."""
        native = self.plugin.resolve_format(NotifyFormat.TEXT)
        escaped = convert_between(NotifyFormat.TEXT, native, text) if text else ""
        return utf16_length(escaped) + text.count("@")

    def wait_longer(self, most: float) -> None:
        """After a send that got no answer in time."""
        self.plugin.socket_read_timeout = stretched(self.plugin.socket_read_timeout, most)

    def carries(self, letter: Letter) -> bool:
        """False for good news that the service could bring only by raising an alarm."""
        return True

    def with_handle(self, outcome: Outcome, letter: Letter, tap: Tap) -> Outcome:
        """For a message that has or may have arrived."""
        return outcome

    def is_answered(self, handle: str) -> bool:
        return False

    def withdraw(self, handle: str) -> None:
        """Asks a service that `pages` to stop."""

    def send(self, letter: Letter, tap: Tap) -> bool:
        body = letter.body
        if self.plugin.body_max_line_count:
            body = " · ".join(body.splitlines())  # Apprise would drop the lines past its limit.
        return self.notify(without_mentions(letter.title), without_mentions(body), _NOTIFY_TYPES.get(letter.tone))

    def notify(self, title: str, body: str, kind: NotifyType | None = None) -> bool:
        """Escapes as `Apprise.notify` does, which is avoided because all its services share one pool of threads."""
        text, native = NotifyFormat.TEXT, self.plugin.resolve_format(NotifyFormat.TEXT)
        # A service without titles gets the title as part of the body.
        title_is_body = self.plugin.title_maxlen <= 0
        return bool(
            self.plugin.notify(
                title=convert_between(text, native, title) if title and title_is_body else title,
                body=convert_between(text, native, body),
                notify_type=kind or NotifyType.INFO,
                body_format=native,
                body_passthrough=False,
                overflow="upstream",
            )
        )

    def judge(self, succeeded: bool, tap: Tap) -> Outcome:
        """`succeeded` is Apprise's word, which the traffic must bear out."""
        if not tap.replies:
            if succeeded:
                return UNSEEN if sends_by_http(type(self.plugin)) else Outcome("sent")
            return failure("retry", "Apprise did not send it", "check the recipient and the rest of the channel's URL")
        last = tap.replies[-1]
        if isinstance(last, requests.Response) and (last.is_redirect or (last.history and is_web_page(last))):
            return self.redirected(last)
        taken = [reply for reply in tap.replies if isinstance(reply, requests.Response) and reply.status_code < 300]
        if succeeded and taken:
            return self.accepted(taken[-1])
        if isinstance(last, requests.Response):
            return UNANSWERED if was_cut_off(last, tap.waited) else self.refused(last)
        turned_down = tap.status is not None and tap.status >= 300
        return UNANSWERED if tap.written and not turned_down else judge_error(last)

    def accepted(self, response: requests.Response) -> Outcome:
        """Apprise reads little but the status, though many services say no in the body."""
        fields = fields_of(response)
        says_no = fields.get("ok") is False or fields.get("success") is False
        return failure("refused", cause_of(response)) if says_no else Outcome("sent")

    def refused(self, response: requests.Response) -> Outcome:
        return judge_refusal(response)

    def redirected(self, response: requests.Response) -> Outcome:
        status = (response.history or [response])[0].status_code
        remedy = "put the final address in the channel's URL, with TLS if it has that, and let it past any login page"
        return failure("park", f"HTTP {status}, a redirect that loses the message", remedy)


class ApiService(ServiceAdapter):
    """A service that never answers with a web page. Apprise takes any 200 for success, even a captive portal's."""

    def accepted(self, response: requests.Response) -> Outcome:
        if is_web_page(response):
            return failure("retry", "a web page came in place of the service's answer", "check the host and any proxy")
        return super().accepted(response)


def address_in_url(plugin: Any) -> str:
    """For a server that the channel's URL names itself."""
    return f"{'https' if plugin.secure else 'http'}://{plugin.host}{f':{plugin.port}' if plugin.port else ''}"


def sends_by_http(plugin_class: type) -> bool:
    """Some such plugins report success with no request made, as when no recipient is valid."""
    modules = [each.__module__ for each in plugin_class.__mro__ if each.__module__.startswith("apprise.plugins.")]
    if modules[0].split(".")[2] in _OTHER_PROTOCOLS:
        return False
    return any(hasattr(sys.modules[name], "requests") for name in modules)


def utf16_length(text: str) -> int:
    return len(text.encode("utf-16-le")) // 2


def escape(text: str) -> str:
    return html.escape(text, quote=False)


def without_mentions(text: str) -> str:
    """A space of no width keeps `@everyone` and its like from calling a whole room."""
    return _CROWD.sub("@\u200b", text)


def stretched(timeout: float, most: float) -> float:
    return max(timeout, min(timeout * 4, most))


def _split_by_lists(build: Build, whole: Any, names: tuple[str, ...]) -> dict[str, Any]:
    recipients = [(name, recipient) for name in names for recipient in getattr(whole, name)]
    if len(recipients) < 2:
        return {str(recipients[0][1]) if recipients else "": whole}
    plugins = {}
    for home, recipient in recipients:
        plugin = plugins[str(recipient)] = build({})
        for name in names:
            setattr(plugin, name, [recipient] if name == home else [])
    return plugins


def _split_by_options(build: Build, whole: Any, options: Options) -> dict[str, Any]:
    targets, copies = _listed(options.get("targets")), _listed(options.get("cc")) + _listed(options.get("bcc"))
    # A plugin's length is the number of its requests. With one, its targets are parts of a single message.
    if not copies and (len(targets) < 2 or len(whole) < 2):
        return {" ".join(sorted(targets)): whole}
    no_copies: Options = {name: [] for name in ("cc", "bcc") if name in options}
    plugins = {} if targets else {"": build(no_copies)}
    for target in targets + copies:
        plugins[target] = build(no_copies | {"targets": [target]})
    return plugins


def _listed(value: Any) -> list[str]:
    entries = [value] if isinstance(value, str) else value or []
    return [part.strip() for entry in entries if entry for part in str(entry).split(",") if part.strip()]
