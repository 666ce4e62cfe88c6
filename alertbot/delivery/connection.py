"""One recipient's HTTP connection. It is opened ahead of need, so that a lone alert waits for no handshake.

A simple receiver serves one connection at a time, and an idle one locks everyone else out. So one is held only where
the server has finished a second TLS handshake beside it.
"""

import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import HTTPError

from alertbot.delivery import pool
from alertbot.delivery.replies import UnusableProxy, causes_of
from alertbot.net import proxy_fault, proxy_for, tls_context, uptime

# Servers and routers forget an idle connection, commonly after a minute, and not all of them say so.
RENEW_AFTER, USABLE_FOR = 45.0, 55.0
REOPEN_EVERY = 30.0
# Where an idle connection took a request and never answered, or kept another waiting, none is held for this long.
DISTRUST_FOR = 6 * 3600.0
LOOK_EVERY = 1.0
CONNECT_TIMEOUT = 10.0
# A second handshake is given three times as long as the first took, and this much more.
HANDSHAKE_SLACK = 0.5
MOST_REDIRECTS = 5
LONGEST_REPLY = 2 * 1024 * 1024
LONGEST_READING = 5.0


class _Trusting(HTTPAdapter):
    """Trusts what the rest of alertbot does. A client's certificate stays out of the context that all share."""

    def build_connection_pool_key_attributes(self, request: Any, verify: Any, cert: Any = None) -> Any:
        host, options = super().build_connection_pool_key_attributes(request, verify, cert)
        return host, options if cert else {**options, "ssl_context": tls_context()}

    def cert_verify(self, conn: Any, url: Any, verify: Any, cert: Any) -> None:
        # Else requests would load its own authorities into that context for each connection.
        if cert:
            super().cert_verify(conn, url, verify, cert)  # type: ignore[no-untyped-call]


class OwnSession(requests.Session):
    """A session of alertbot's own, as against one that an Apprise plugin has made."""

    def __init__(self) -> None:
        super().__init__()
        # Left to itself, requests proxies loopback too, and searches the environment again for every message.
        self.trust_env = False
        self.max_redirects = MOST_REDIRECTS
        self.mount("https://", _Trusting())

    def get_redirect_target(self, resp: requests.Response) -> str | None:
        """Follows only a redirect that takes the message along."""
        target, request = super().get_redirect_target(resp), resp.request
        drops_body = request.body and resp.status_code not in (307, 308)
        query = urlsplit(request.url or "").query
        drops_query = query and not request.body and urlsplit(target or "").query != query
        return None if drops_body or drops_query else target

    def close(self) -> None:
        # Else the socket would stay open for as long as a response refers to its pool.
        for idle in pool.idle_sockets(self):
            idle.close()
        super().close()


class Connection:
    """Sends from one thread, while another keeps it ready."""

    def __init__(self) -> None:
        self._session = OwnSession()
        self._in_use = threading.Lock()
        self._origin: str | None = None
        self._held_origin: str | None = None
        self._idle_since = -REOPEN_EVERY
        self._opened_at = -REOPEN_EVERY
        self._distrusted_until = 0.0
        self._last_failed = False
        self._closed = threading.Event()

    def exchange(
        self, request: requests.PreparedRequest, options: dict[str, Any], on_resend: Callable[[], None]
    ) -> requests.Response:
        """`on_resend` is called if the waiting connection had died, so that the request goes once more."""
        origin = _origin_of(request.url or "")
        proxy = proxy_for(origin)
        if fault := proxy_fault(proxy):
            raise UnusableProxy(fault)
        options = options | {"proxies": {"all": proxy} if proxy else {}, "verify": True, "stream": True}
        request.register_hook("response", _read_bounded)  # type: ignore[no-untyped-call]
        with self._in_use:
            if origin != self._held_origin or uptime() - self._idle_since > USABLE_FOR or self._last_failed:
                self._session.close()
            self._last_failed = True
            try:
                response = self._send(request, options, on_resend)
                self._last_failed = False
                if response.history:
                    self._session.close()  # It may have led to a server of which nothing is known.
                return response
            finally:
                self._origin = origin
                self._idle_since = uptime()
                if origin != self._held_origin:
                    self._session.close()

    def expect(self, address: str | None) -> None:
        """Where the next message will go. Without this it is learned from the first."""
        if address:
            self._origin = _origin_of(address)

    def keep_ready(self) -> None:
        """Blocks until `close`. It sends no request."""
        while not self._closed.is_set():
            origin = self._origin
            if origin and uptime() - self._opened_at >= REOPEN_EVERY and self._needs_renewal(origin):
                self._opened_at = uptime()
                with suppress(Exception):  # The next send meets the same fault, and tells of it.
                    self._renew(origin)
            self._closed.wait(LOOK_EVERY)
        with self._in_use:
            self._session.close()

    def close(self) -> None:
        self._closed.set()

    def _send(
        self, request: requests.PreparedRequest, options: dict[str, Any], on_resend: Callable[[], None]
    ) -> requests.Response:
        was_waiting = self._is_ready()
        try:
            return self._session.send(request, **options)
        except requests.RequestException as error:
            if was_waiting and isinstance(error, requests.ReadTimeout):
                self._distrust()
            if not (was_waiting and _had_died(error)):
                raise
        on_resend()
        self._session.close()
        return self._session.send(request, **options)

    def _distrust(self) -> None:
        self._distrusted_until = uptime() + DISTRUST_FOR
        self._held_origin = None

    def _needs_renewal(self, origin: str) -> bool:
        if not origin.startswith("https") or proxy_for(origin):
            return False
        with self._in_use:
            if uptime() < self._distrusted_until:
                return False
            return origin != self._held_origin or uptime() - self._idle_since > RENEW_AFTER or not self._is_ready()

    def _renew(self, origin: str) -> None:
        """Beside the old connection, so that a send meanwhile does not wait for it."""
        session, began = OwnSession(), uptime()
        pool.connect(session, origin, CONNECT_TIMEOUT)
        patience = 3 * (uptime() - began) + HANDSHAKE_SLACK
        with self._in_use:
            beside_the_old = origin == self._held_origin and self._is_ready()
        with OwnSession() as second:
            takes_several = beside_the_old or _connects(second, origin, patience)
            with self._in_use:
                self._session.close()
                self._session = session
                self._held_origin = origin
                self._idle_since = uptime()
                if not takes_several:
                    self._distrust()
                    session.close()

    def _is_ready(self) -> bool:
        return any(map(pool.is_open, pool.idle_sockets(self._session)))


def _connects(session: OwnSession, origin: str, timeout: float) -> bool:
    try:
        pool.connect(session, origin, timeout)
    except Exception:
        return False
    return True


def _read_bounded(response: requests.Response, **options: Any) -> None:
    """What is over the limit of size or time is left unread. No service needs more to say how it went."""
    content, deadline = bytearray(), uptime() + LONGEST_READING
    try:
        # Unlike requests' own reading, this does not wait for a whole chunk of an answer that trickles.
        while chunk := response.raw.read1(65536, decode_content=True):
            content += chunk
            if len(content) >= LONGEST_REPLY or uptime() > deadline:
                response.close()
                break
    except HTTPError as error:
        raise requests.exceptions.ChunkedEncodingError(error) from error
    response._content = bytes(content[:LONGEST_REPLY])


def _had_died(error: Exception) -> bool:
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return False  # An answer had begun, so the request arrived.
    return any(isinstance(cause, ConnectionError | ssl.SSLEOFError) for cause in causes_of(error))


def _origin_of(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.lower()}"
