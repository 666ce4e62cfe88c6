"""One recipient's HTTP connection. It is opened ahead of need, so that a lone alert waits for no handshake."""

import errno
import os
import socket
import ssl
import threading
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter

from alertbot.delivery.replies import causes_of
from alertbot.net import is_loopback, proxy_for, uptime

# Servers and routers forget an idle connection, commonly after a minute, and not all of them say so.
RENEW_AFTER, USABLE_FOR = 45.0, 55.0
REOPEN_EVERY = 30.0
# Where an idle connection took a request and never answered, only one that has just been used is trusted for a day.
DISTRUST_FOR, JUST_USED = 86400.0, 1.0
LOOK_EVERY = 1.0
CONNECT_TIMEOUT = 10.0
MOST_REDIRECTS = 5
# A request that the other end's network has not acknowledged by then has not arrived, and can safely go again.
ACKNOWLEDGED_WITHIN_MS = 2000


class _Session(requests.Session):
    def __init__(self) -> None:
        super().__init__()
        # Left to itself, requests proxies loopback too, and searches the environment again for every message.
        self.trust_env = False
        self.max_redirects = MOST_REDIRECTS

    def get_redirect_target(self, resp: requests.Response) -> str | None:
        """Follows only a redirect that takes the message along."""
        target, request = super().get_redirect_target(resp), resp.request
        drops_body = request.body and resp.status_code not in (307, 308)
        query = urlsplit(request.url or "").query
        drops_query = query and not request.body and urlsplit(target or "").query != query
        return None if drops_body or drops_query else target


class Connection:
    def __init__(self) -> None:
        self._session, self._in_use = _Session(), threading.Lock()
        self._origin: str | None = None
        # urllib3's pool for the origin, in which the idle socket lies.
        self._pool: Any = None
        self._idle_since = self._opened_at = -REOPEN_EVERY
        self._distrusted_until = 0.0
        self._closed = threading.Event()

    def exchange(self, request: requests.PreparedRequest, options: dict[str, Any]) -> requests.Response:
        origin = _origin_of(request.url or "")
        proxy = proxy_for(origin)
        options = options | {"proxies": {"all": proxy} if proxy else {}, "verify": _authorities()}
        with self._in_use:
            if uptime() - self._idle_since > (JUST_USED if self._is_distrusted() else USABLE_FOR):
                self._drop()
            was_waiting = origin == self._origin and self._is_ready()
            try:
                return self._session.send(request, **options)
            except requests.RequestException as error:
                if not (was_waiting and _had_died(error)):
                    if was_waiting and isinstance(error, requests.ReadTimeout):
                        self._distrusted_until = uptime() + DISTRUST_FOR
                    raise
                self._drop()
                return self._session.send(request, **options)
            finally:
                self._idle_since = uptime()
                if origin != self._origin:
                    self._origin, self._pool = origin, None

    def expect(self, address: str | None) -> None:
        """Where the next message will go. Without this it is learned from the first."""
        if address and _origin_of(address) != self._origin:
            self._origin, self._pool = _origin_of(address), None

    def keep_ready(self) -> None:
        """Blocks until `close`. It sends no request."""
        while not self._closed.is_set():
            origin = self._origin
            if origin and _gains_by_it(origin) and uptime() - self._opened_at >= REOPEN_EVERY and self._needs_renewal():
                self._opened_at = uptime()
                with suppress(Exception):  # The next send meets the same fault, and tells of it.
                    self._renew(origin)
            self._closed.wait(LOOK_EVERY)
        with self._in_use:
            self._drop()

    def close(self) -> None:
        self._closed.set()

    def _is_distrusted(self) -> bool:
        return uptime() < self._distrusted_until

    def _needs_renewal(self) -> bool:
        with self._in_use:
            if self._is_distrusted():
                return False
            return uptime() - self._idle_since > RENEW_AFTER or not self._is_ready()

    def _renew(self, origin: str) -> None:
        """Beside the old connection, so that a send meanwhile does not wait for it."""
        session = _Session()
        pool = _pool_of(session, origin)
        # urllib3 has no public way to connect without a request.
        connection = pool._get_conn()
        connection.timeout = CONNECT_TIMEOUT
        connection.connect()
        pool._put_conn(connection)
        with self._in_use:
            self._drop()
            self._session, self._idle_since = session, uptime()

    def _drop(self) -> None:
        if idle := self._idle_socket():
            idle.close()
        self._session.close()
        self._pool = None

    def _idle_socket(self) -> socket.socket | None:
        if not self._origin or proxy_for(self._origin):
            return None
        self._pool = self._pool or _pool_of(self._session, self._origin)
        latest = self._pool.pool.queue[-1] if self._pool.pool and self._pool.pool.queue else None
        return latest.sock if latest else None

    def _is_ready(self) -> bool:
        idle = self._idle_socket()
        return idle is not None and _is_open(idle)


def _is_open(idle: socket.socket) -> bool:
    """Reading also takes in TLS session tickets, which urllib3 would mistake for the end of the connection."""
    timeout = idle.gettimeout()
    try:
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            idle.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, ACKNOWLEDGED_WITHIN_MS)
        idle.setblocking(False)
        idle.recv(1)
    except (BlockingIOError, ssl.SSLWantReadError):
        idle.settimeout(timeout)
        return True
    except OSError:
        pass
    with suppress(OSError):
        idle.shutdown(socket.SHUT_RDWR)  # So that urllib3, too, sees that it has ended.
    return False


def _had_died(error: Exception) -> bool:
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return False  # An answer had begun, so the request arrived.
    return any(
        isinstance(cause, ConnectionError | ssl.SSLEOFError) or getattr(cause, "errno", None) == errno.ETIMEDOUT
        for cause in causes_of(error)
    )


def _pool_of(session: requests.Session, origin: str) -> Any:
    adapter = session.get_adapter(origin)
    assert isinstance(adapter, HTTPAdapter)
    pool = adapter.get_connection_with_tls_context(requests.Request("GET", origin).prepare(), _authorities())
    adapter.cert_verify(pool, origin, _authorities(), None)  # type: ignore[no-untyped-call]
    return pool


def _gains_by_it(origin: str) -> bool:
    # A small local server may serve one connection at a time, and an idle one would lock others out.
    return not proxy_for(origin) and (origin.startswith("https") or not is_loopback(origin))


def _origin_of(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.lower()}"


def _authorities() -> str | bool:
    return os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("SSL_CERT_FILE") or True
