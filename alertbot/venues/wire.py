"""One WebSocket connection, on the websockets library. It knows nothing of what the frames say."""

import asyncio
import logging
import socket
from collections.abc import Mapping
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import urljoin, urlsplit

import aiohappyeyeballs
from websockets.asyncio import client
from websockets.exceptions import ConnectionClosed, InvalidProxyStatus, InvalidStatus, WebSocketException
from websockets.frames import CloseCode
from websockets.http11 import Response
from websockets.protocol import State

from alertbot.http_client import TIMEOUT
from alertbot.net import in_words, proxy_fault, proxy_for, proxy_refusal, tls_context
from alertbot.venues.errors import Refused, Unreachable, VenueError
from alertbot.venues.frames import MAX_FRAME_BYTES
from alertbot.venues.network import pause_asked

# A polite close could wait on a peer that is gone.
GOODBYE_TIMEOUT = 0.05
NEXT_ADDRESS_AFTER = 0.25
MOST_REDIRECTS = 5
_SOCKET_SCHEMES = {"http": "ws", "https": "wss"}
# The library's own log would hold addresses, headers and logins.
_unheard = logging.getLogger("alertbot.wire")
_unheard.disabled = True


class _Connection(client.ClientConnection):
    """The library's connection, with less patience at its end and more at its start."""

    arrivals = 0

    def data_received(self, data: bytes) -> None:
        if not self.arrivals and data.startswith(b"HTTP/1.0 "):
            # Gateways refuse in HTTP/1.0, which the library does not read, and their status says what is wrong.
            data = data.replace(b"1.0", b"1.1", 1)
        self.arrivals += 1
        super().data_received(data)
        if self.protocol.state is State.CLOSING:
            # Otherwise the reader would wait for the peer to hang up. What has arrived is still read.
            self.transport.abort()


class _WithoutRedirects(client.connect):
    """Each address needs its own choice of proxy, so `connect` below follows them."""

    def process_redirect(self, exc: Exception) -> Exception:
        return exc


class Wire:
    """An open connection. Each method but `close` raises Unreachable once it has ended."""

    def __init__(self, connection: _Connection) -> None:
        self.met_too_large_a_frame = False
        self.frames = 0
        self._connection = connection

    @property
    def arrivals(self) -> int:
        """Grows with anything that arrives, a pong included."""
        return self._connection.arrivals

    @property
    def has_frames(self) -> bool:
        """Whether one has arrived that is not yet received."""
        return len(self._connection.recv_messages.frames) > 0

    async def rest(self, seconds: float) -> None:
        """Leave what arrives meanwhile with the system, so that it is read in one go."""
        transport = self._connection.transport
        if not transport.is_closing():
            transport.pause_reading()
            try:
                await asyncio.sleep(seconds)
            finally:
                if not transport.is_closing():
                    transport.resume_reading()

    async def receive(self) -> str | bytes:
        try:
            frame = await self._connection.recv()
        except ConnectionClosed as end:
            raise self._ended(end) from None
        self.frames += 1
        return frame

    async def send(self, text: str) -> None:
        try:
            await self._connection.send(text)
        except ConnectionClosed as end:
            raise self._ended(end) from None

    async def ping(self) -> None:
        try:
            await self._connection.ping()
        except ConnectionClosed as end:
            raise self._ended(end) from None

    async def close(self) -> None:
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(GOODBYE_TIMEOUT):
                    await self._connection.close()
        finally:
            self._connection.transport.abort()

    def _ended(self, end: ConnectionClosed) -> Unreachable:
        if end.sent and not end.rcvd_then_sent and end.sent.code == CloseCode.MESSAGE_TOO_BIG:
            self.met_too_large_a_frame = True
        return Unreachable(f"the connection was closed ({f'code {end.rcvd.code}' if end.rcvd else 'no goodbye'})")


async def connect(url: str, headers: Mapping[str, str]) -> Wire:
    host = urlsplit(url).hostname
    try:
        async with asyncio.timeout(TIMEOUT):
            return Wire(await _follow(url, headers))
    except InvalidStatus as refusal:
        raise _refusal(host, refusal.response) from None
    except InvalidProxyStatus as refusal:
        cause = proxy_refusal(refusal.response.status_code)
    except (OSError, WebSocketException, ValueError, EOFError) as error:
        cause = in_words(error)
    raise Unreachable(f"cannot connect to {host}: {cause}")


async def _follow(url: str, headers: Mapping[str, str]) -> _Connection:
    for _ in range(MOST_REDIRECTS):
        try:
            return await _open(url, headers)
        except InvalidStatus as refusal:
            targets = refusal.response.headers.get_all("Location")
            if not (targets and 300 <= refusal.response.status_code < 400):
                raise
        here, there = urlsplit(url), urlsplit(urljoin(url, targets[0]))
        there = there._replace(scheme=_SOCKET_SCHEMES.get(there.scheme, there.scheme))
        if here.scheme == "wss" and there.scheme != "wss":
            raise Unreachable(f"cannot connect to {here.hostname}: it leads to no encrypted connection")
        if there.hostname != here.hostname:
            headers = {}  # They may hold a key.
        url = there.geturl()
    return await _open(url, headers)


async def _open(url: str, headers: Mapping[str, str]) -> _Connection:
    parts = urlsplit(url)
    is_secure = parts.scheme == "wss"
    proxy = proxy_for(f"{parts.scheme}://{parts.netloc}")
    if fault := proxy_fault(proxy):
        raise Unreachable(f"cannot connect to {parts.hostname}: {fault}")
    route: dict[str, Any] = {"ssl": tls_context()} if is_secure else {}
    if proxy is None:
        route["sock"] = await _dial(parts.hostname or "", parts.port or (443 if is_secure else 80))
    elif urlsplit(proxy).scheme == "https":
        route["proxy_ssl"] = tls_context()
    connection = await _WithoutRedirects(
        url,
        additional_headers=headers,
        user_agent_header="alertbot",
        proxy=proxy and _in_full(proxy),
        compression=None,
        # `Socket` pings as each venue wants it, and `connect` has the deadline.
        ping_interval=None,
        open_timeout=None,
        close_timeout=GOODBYE_TIMEOUT,
        max_size=MAX_FRAME_BYTES,
        logger=_unheard,
        create_connection=_Connection,
        **route,
    )
    assert isinstance(connection, _Connection)
    return connection


async def _dial(host: str, port: int) -> socket.socket:
    """Tries a host's addresses side by side. uvloop takes them in turn, so a dead IPv6 route would use up the time."""
    addresses = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
    return await aiohappyeyeballs.start_connection(addresses, happy_eyeballs_delay=NEXT_ADDRESS_AFTER)


def _in_full(proxy: str) -> str:
    """The library takes no path, and no user without a password. Other clients take both."""
    parts = urlsplit(proxy)
    has_user_alone = parts.username is not None and parts.password is None
    return f"{parts.scheme}://{parts.netloc.replace('@', ':@') if has_user_alone else parts.netloc}"


def _refusal(host: str | None, response: Response) -> VenueError:
    status = response.status_code
    if status == HTTPStatus.UNAVAILABLE_FOR_LEGAL_REASONS:
        return Refused(f"{host} does not serve the region that this machine is in (HTTP 451)")
    stated = next(iter(response.headers.get_all("Retry-After")), None)
    return VenueError(f"{host} answered HTTP {status}", pause_asked(status, stated))
