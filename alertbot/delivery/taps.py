"""Learns what a service really answered, since Apprise reports only success or failure and offers no hook.

The patches here are process-wide, but act only on a thread that is inside `tapped`.
"""

import http.client
import json
import smtplib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from typing import Any
from urllib.parse import urlencode

import requests

from alertbot.delivery.connection import Connection, OwnSession
from alertbot.net import tls_context

_SENDING_OPTIONS = ("timeout", "allow_redirects", "proxies", "verify", "cert", "stream")
Reply = requests.Response | Exception


@dataclass
class Tap:
    """The traffic of one send."""

    #: Changes a JSON request in place, for what Apprise has no setting for.
    edit_json: Callable[[dict[str, Any]], None] | None = None
    #: Added to a request that is a form.
    form_fields: dict[str, str] = field(default_factory=dict)
    edit_mail: Callable[[str], str] | None = None
    #: Each HTTP response, and each error of a connection or of SMTP.
    replies: list[Reply] = field(default_factory=list)
    #: The last request's status, which is known even if the rest of the answer broke off, and the seconds that it took.
    status: int | None = None
    waited: float = 0.0
    #: The last request, or a mail's text, has gone out, so the other side may have taken it.
    written: bool = False
    #: Copies that went into a connection which then proved dead.
    stray_copies: int = 0
    failed_request: tuple[object, ...] | None = None

    def note_stray_copy(self) -> None:
        self.stray_copies += self.written
        self.written = False

    @property
    def broke_off_after_success(self) -> bool:
        return self.status is not None and self.status < 300 and isinstance(self.replies[-1], Exception)


class _Halt(BaseException):
    """Leaves a plugin that is about to retry. It is no Exception, so that the plugin cannot catch it."""


class _Thread(threading.local):
    tap: Tap | None = None
    connection: Connection | None = None


_thread = _Thread()
_plain_request = requests.api.request
_plain_send = requests.Session.send
_plain_getresponse = http.client.HTTPConnection.getresponse
_plain_data = smtplib.SMTP.data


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
    """Saves making a session and searching the environment, which `_session_send` would only undo."""
    if (tap := _thread.tap) is None:
        return _plain_request(method, url, **options)
    sending = {name: options.pop(name) for name in _SENDING_OPTIONS if name in options}
    return _observe(tap, requests.Request(method, url, **options).prepare(), sending)


def _session_send(session: requests.Session, request: requests.PreparedRequest, **options: Any) -> requests.Response:
    if (tap := _thread.tap) is None or isinstance(session, OwnSession):
        return _plain_send(session, request, **options)
    response = _observe(tap, request, options)
    session.cookies.update(response.cookies)
    return response


def _observe(tap: Tap, request: requests.PreparedRequest, options: dict[str, Any]) -> requests.Response:
    attempt = (request.method, request.url, request.body)
    if attempt == tap.failed_request:
        raise _Halt
    _edit(tap, request)
    tap.status = None
    tap.written = False
    began = time.monotonic()
    request.hooks["response"].insert(0, lambda head, **_: setattr(tap, "status", head.status_code))
    connection = _thread.connection = _thread.connection or Connection()
    try:
        response = connection.exchange(request, options, tap.note_stray_copy)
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


def _edit(tap: Tap, request: requests.PreparedRequest) -> None:
    body = request.body.encode() if isinstance(request.body, str) else request.body
    if not isinstance(body, bytes):
        return
    if tap.edit_json and body.startswith(b"{"):
        payload = json.loads(body)
        tap.edit_json(payload)
        body = json.dumps(payload).encode()
    elif tap.form_fields:
        body += f"&{urlencode(tap.form_fields)}".encode()
    request.body = body
    request.prepare_content_length(body)


def _getresponse(connection: http.client.HTTPConnection) -> http.client.HTTPResponse:
    """An answer is awaited only once the request is out."""
    if _thread.tap:
        _thread.tap.written = True
    return _plain_getresponse(connection)


def _data(connection: smtplib.SMTP, message: bytes | str) -> tuple[int, bytes]:
    if tap := _thread.tap:
        tap.written = True
        if tap.edit_mail:
            message = tap.edit_mail(message.decode() if isinstance(message, bytes) else message)
    return _plain_data(connection, message)


def _trusting(step: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(step)
    def run(*arguments: Any, **options: Any) -> Any:
        return step(*arguments, **options | ({"context": tls_context()} if _thread.tap else {}))

    return run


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
requests.Session.send = _session_send  # type: ignore[method-assign, assignment]
http.client.HTTPConnection.getresponse = _getresponse  # type: ignore[method-assign, assignment]
smtplib.SMTP.data = _data  # type: ignore[method-assign, assignment]
for _owner, _step in ((smtplib.SMTP, "starttls"), (smtplib.SMTP_SSL, "__init__")):
    setattr(_owner, _step, _trusting(getattr(_owner, _step)))
for _step in ("__init__", "starttls", "login", "sendmail"):
    setattr(smtplib.SMTP, _step, _noting_errors(getattr(smtplib.SMTP, _step)))
