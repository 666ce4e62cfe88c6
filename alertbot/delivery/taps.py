"""Learns what a service really answered, since Apprise reports only success or failure and offers no hook.

The patches here are process-wide, but act only on a thread that is inside `tapped`.
"""

import json
import smtplib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

import requests

from alertbot.delivery.connection import Connection

_SENDING_OPTIONS = ("timeout", "allow_redirects", "proxies", "verify", "cert", "stream")
Reply = requests.Response | Exception


@dataclass
class Tap:
    """The traffic of one send."""

    #: Changes a JSON request in place, for what Apprise has no setting for.
    edit_json: Callable[[dict[str, Any]], None] | None = None
    edit_mail: Callable[[str], str] | None = None
    #: Each HTTP response, and each error of a connection or of SMTP.
    replies: list[Reply] = field(default_factory=list)
    #: The last request's status, which is known even if the rest of the answer broke off, and the seconds that it took.
    status: int | None = None
    waited: float = 0.0
    #: The mail server has been offered the text, so it may have taken it.
    mail_offered: bool = False
    failed_request: tuple[str, str, object] | None = None

    @property
    def broke_off_after_success(self) -> bool:
        return self.status is not None and self.status < 300 and isinstance(self.replies[-1], Exception)


class _Halt(BaseException):
    """Leaves a plugin that is about to retry. It is no Exception, so that the plugin cannot catch it."""


class _Thread(threading.local):
    tap: Tap | None = None
    connection: Connection | None = None


_thread = _Thread()
_plain_request, _plain_data = requests.api.request, smtplib.SMTP.data


def send_through(connection: Connection) -> None:
    """For all later sends of this thread."""
    _thread.connection = connection


@contextmanager
def tapped(tap: Tap) -> Iterator[None]:
    """Ends early where Apprise would wait or try again, since the queue does both."""
    _thread.tap = tap
    try:
        yield
    except _Halt:
        pass
    finally:
        _thread.tap = None


def _request(method: str, url: str, **options: Any) -> requests.Response:
    if (tap := _thread.tap) is None:
        return _plain_request(method, url, **options)
    attempt = (method, url, options.get("data"))
    if attempt == tap.failed_request:
        raise _Halt
    if tap.edit_json and isinstance(data := options.get("data"), str) and data.startswith("{"):
        payload = json.loads(data)
        tap.edit_json(payload)
        options["data"] = json.dumps(payload)
    tap.status, began = None, time.monotonic()
    options["hooks"] = {"response": lambda head, **_: setattr(tap, "status", head.status_code)}
    try:
        response = _exchange(method, url, options)
    except Exception as error:
        tap.replies.append(error)
        tap.failed_request = attempt
        raise
    finally:
        tap.waited = time.monotonic() - began
    tap.replies.append(response)
    if response.status_code == 429:
        raise _Halt
    if response.status_code >= 500:
        tap.failed_request = attempt
    return response


def _exchange(method: str, url: str, options: dict[str, Any]) -> requests.Response:
    connection = _thread.connection = _thread.connection or Connection()
    sending = {name: options.pop(name) for name in _SENDING_OPTIONS if name in options}
    if isinstance(options.get("data"), str):
        options["data"] = options["data"].encode()
    return connection.exchange(requests.Request(method, url, **options).prepare(), sending)


def _data(connection: smtplib.SMTP, message: bytes | str) -> tuple[int, bytes]:
    if tap := _thread.tap:
        tap.mail_offered = True
        if tap.edit_mail:
            message = tap.edit_mail(message.decode() if isinstance(message, bytes) else message)
    return _plain_data(connection, message)


def _noting_errors(step: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(step)
    def run(*arguments: Any, **options: Any) -> Any:
        try:
            return step(*arguments, **options)
        except Exception as error:
            if _thread.tap:
                _thread.tap.replies.append(error)
            raise

    return run


requests.request = requests.api.request = _request  # type: ignore[assignment]
smtplib.SMTP.data = _data  # type: ignore[method-assign, assignment]
for _step in ("__init__", "starttls", "login", "sendmail"):
    setattr(smtplib.SMTP, _step, _noting_errors(getattr(smtplib.SMTP, _step)))
