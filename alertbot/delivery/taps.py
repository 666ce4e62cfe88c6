"""Learns what a service really answered, since Apprise reports only success or failure and offers no hook.

The patches here are process-wide, but act only on a thread that is inside `tapped`.
"""

import json
import os
import smtplib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from typing import Any
from urllib.parse import urlsplit

import requests

from alertbot.net import proxy_for

# A connection that has been idle for longer may have been dropped on the way without a word.
REUSE_WITHIN = 20.0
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
    #: The mail server has been offered the text, so it may have taken it.
    mail_offered: bool = False
    failed_request: tuple[str, str, object] | None = None


class _Halt(BaseException):
    """Leaves a plugin that is about to retry. It is no Exception, so that the plugin cannot catch it."""


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> str | None:
        """Follows only a redirect that takes the message along."""
        target, request = super().get_redirect_target(resp), resp.request
        drops_body = request.body and resp.status_code not in (307, 308)
        query = urlsplit(request.url or "").query
        drops_query = query and not request.body and urlsplit(target or "").query != query
        return None if drops_body or drops_query else target


class _Thread(threading.local):
    tap: Tap | None = None
    session: requests.Session | None = None
    last_used = 0.0


_thread = _Thread()
_plain_request, _plain_data = requests.api.request, smtplib.SMTP.data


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
    try:
        response = _exchange(method, url, options)
    except Exception as error:
        tap.replies.append(error)
        tap.failed_request = attempt
        raise
    tap.replies.append(response)
    if response.status_code == 429:
        raise _Halt
    if response.status_code >= 500:
        tap.failed_request = attempt
    return response


def _exchange(method: str, url: str, options: dict[str, Any]) -> requests.Response:
    session = _thread.session = _thread.session or _Session()
    if time.monotonic() - _thread.last_used > REUSE_WITHIN:
        session.close()
    parts, bundle = urlsplit(url), os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("SSL_CERT_FILE")
    # Left to itself, requests proxies loopback too, and searches the environment again for every message.
    session.trust_env, proxy = False, proxy_for(f"{parts.scheme}://{parts.netloc}")
    sending = {name: options.pop(name) for name in _SENDING_OPTIONS if name in options}
    sending |= {"proxies": {"all": proxy} if proxy else {}, "verify": bundle or True}
    if isinstance(options.get("data"), str):
        options["data"] = options["data"].encode()
    try:
        return session.send(requests.Request(method, url, **options).prepare(), **sending)
    finally:
        _thread.last_used = time.monotonic()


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
