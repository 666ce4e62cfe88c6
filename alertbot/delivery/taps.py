"""Learns what a service really answered, since Apprise reports only success or failure and offers no hook.

The two patches here are process-wide, but act only on a thread that is inside `with_last_reply`.
"""

import os
import smtplib
import threading
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

import requests

from alertbot.net import proxy_for

# A connection that has been idle for longer may have been dropped on the way without a word.
REUSE_WITHIN = 20.0
_SENDING_OPTIONS = ("timeout", "allow_redirects", "proxies", "verify", "cert", "stream")
Reply = requests.Response | tuple[int, bytes] | Exception | None


class _Thread(threading.local):
    tapped = False
    reply: Reply = None
    session: requests.Session | None = None
    last_used = 0.0


_thread = _Thread()
_plain_request, _plain_getreply = requests.api.request, smtplib.SMTP.getreply


def with_last_reply(send: Callable[[], bool]) -> tuple[bool, Reply]:
    """The result of `send`, with its last HTTP response, SMTP error or connection error."""
    _thread.tapped, _thread.reply = True, None
    try:
        return send(), _thread.reply
    finally:
        _thread.tapped = False


def _request(method: str, url: str, **options: Any) -> requests.Response:
    if not _thread.tapped:
        return _plain_request(method, url, **options)
    session = _thread.session = _thread.session or requests.Session()
    if time.monotonic() - _thread.last_used > REUSE_WITHIN:
        session.close()
    parts, bundle = urlsplit(url), os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("SSL_CERT_FILE")
    # Left to itself, requests proxies loopback too, and searches the environment again for every message.
    session.trust_env, proxy = False, proxy_for(f"{parts.scheme}://{parts.netloc}")
    sending = {name: options.pop(name) for name in _SENDING_OPTIONS if name in options}
    sending |= {"proxies": {"all": proxy} if proxy else {}, "verify": bundle or True}
    try:
        _thread.reply = response = session.send(requests.Request(method, url, **options).prepare(), **sending)
    except Exception as error:
        _thread.reply = error
        raise
    finally:
        _thread.last_used = time.monotonic()
    return response


def _getreply(connection: smtplib.SMTP) -> tuple[int, bytes]:
    reply = _plain_getreply(connection)
    if _thread.tapped and reply[0] >= 400:
        _thread.reply = reply
    return reply


requests.request = requests.api.request = _request  # type: ignore[assignment]
smtplib.SMTP.getreply = _getreply  # type: ignore[method-assign, assignment]
