"""The WebSocket side of a venue, written once: connect, shake hands, read, and notice silence."""

import asyncio
import logging
import zlib
from collections.abc import Callable, Mapping
from typing import Any, ClassVar
from urllib.parse import urlsplit

import msgspec
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.frames import CloseCode

from alertbot.net import proxy_for, retry_after
from alertbot.orders.model import Unreadable
from alertbot.redaction import describe
from alertbot.streams.errors import Unreachable, VenueError
from alertbot.streams.frames import MAX_FRAME_BYTES, TOO_LARGE, decode_json, inflate, unreadable
from alertbot.streams.venue import Feed, Venue

HANDSHAKE_TIMEOUT = 10
PONG_TIMEOUT = 10
# Frames that are already buffered arrive without a pause, so a burst has to make room for other accounts.
FRAMES_PER_TURN = 25

_quiet = logging.getLogger("websockets")


class SocketVenue(Venue):
    """A venue whose stream is one WebSocket. Give `ws_url`, `handshake` and `parse`."""

    ws_url: str = ""
    #: Headers for the request that opens the socket.
    ws_headers: Mapping[str, str] = {}
    #: Seconds between pings.
    heartbeat: float = 20
    #: The text that we send as a ping. None means a protocol ping.
    ping: ClassVar[str | None] = None
    #: The venue sends the text `ping` and expects exactly one `pong`, so we send no ping of our own.
    server_pings: ClassVar[bool] = False
    #: Binary frames are raw DEFLATE.
    deflated: ClassVar[bool] = False

    async def address(self) -> str:
        """The URL for one connection attempt."""
        return str(self.settings.ws_url or self.ws_url)

    def rehosted(self, url: str) -> str:
        """For a venue with several sockets: `url` at the scheme, host and port of the account's `ws_url`, if set."""
        if not self.settings.ws_url:
            return url
        chosen = urlsplit(self.settings.ws_url)
        return urlsplit(url)._replace(scheme=chosen.scheme, netloc=chosen.netloc).geturl()

    async def handshake(self, socket: "Socket") -> None:
        """Log in and subscribe. Return only when the venue has confirmed both."""
        raise NotImplementedError

    async def stream(self, feed: Feed) -> None:
        connection = await self._connect(await self.address())
        socket = Socket(self, connection, feed)
        try:
            await self.handshake(socket)
            feed.live()
            await socket._listen()
        except ConnectionClosed as closed:
            if closed.sent and closed.sent.code == CloseCode.MESSAGE_TOO_BIG:
                feed.updates([Unreadable(TOO_LARGE)])
            code = f"code {closed.rcvd.code}" if closed.rcvd else "no goodbye"
            raise Unreachable(socket._silence or f"the connection was closed ({code})") from None
        finally:
            # A polite close could wait on a peer that is gone.
            connection.transport.abort()

    async def _connect(self, url: str) -> ClientConnection:
        parts = urlsplit(url)
        try:
            return await connect(
                url,
                ssl=self.rest.network.tls if parts.scheme == "wss" else None,
                proxy=proxy_for(f"{parts.scheme}://{parts.netloc}"),
                additional_headers=self.ws_headers,
                max_size=MAX_FRAME_BYTES,
                ping_interval=None,
                close_timeout=1,
                compression=None,
                user_agent_header="alertbot",
                logger=_quiet,
            )
        except InvalidStatus as error:
            wait = retry_after(next(iter(error.response.headers.get_all("Retry-After")), None))
            raise VenueError(f"{parts.hostname} answered HTTP {error.response.status_code}", wait) from None
        except (OSError, TimeoutError, WebSocketException) as error:
            # The query can hold a connect key.
            cause = describe(error).replace(parts.query, "***") if parts.query else describe(error)
            raise Unreachable(f"cannot connect to {parts.hostname}: {cause}") from None


class Socket:
    """An open connection, as `handshake` sees it."""

    def __init__(self, venue: SocketVenue, connection: ClientConnection, feed: Feed) -> None:
        self._venue, self._connection, self._feed = venue, connection, feed
        self._heard = 0
        self._silence: str | None = None

    async def send(self, message: Any) -> None:
        """Send text as it is, and anything else as JSON."""
        await self._connection.send(message if isinstance(message, str) else msgspec.json.encode(message).decode())

    async def expect(self, wanted: Callable[[dict[str, Any]], object]) -> dict[str, Any]:
        """Wait for a JSON object that `wanted` accepts. Every frame also goes through `parse`, which may raise."""
        try:
            async with asyncio.timeout(HANDSHAKE_TIMEOUT):
                while True:
                    try:
                        reply = decode_json(await self._take())
                    except ValueError:
                        continue
                    if isinstance(reply, dict) and wanted(reply):
                        return reply
        except TimeoutError:
            raise Unreachable("the venue did not confirm the login or the subscription") from None

    async def _take(self) -> str:
        frame = await self._connection.recv()
        self._heard += 1
        if isinstance(frame, bytes):
            try:
                frame = (inflate(frame) if self._venue.deflated else frame).decode()
            except (ValueError, zlib.error) as error:
                self._feed.updates([unreadable(error)])
                return ""
        if frame == "ping" and self._venue.server_pings:
            await self._connection.send("pong")
        self._feed.frame(frame)
        return frame

    async def _listen(self) -> None:
        watchdog = asyncio.create_task(self._watch())
        try:
            while True:
                for _ in range(FRAMES_PER_TURN):
                    await self._take()
                await asyncio.sleep(0)
        finally:
            watchdog.cancel()

    async def _watch(self) -> None:
        venue = self._venue
        every = venue.settings.heartbeat or venue.heartbeat
        patience = 2 * every if venue.server_pings else min(every, PONG_TIMEOUT)
        try:
            while True:
                await asyncio.sleep(max(0, every - patience))
                heard, pong = self._heard, None
                if venue.ping:
                    await self._connection.send(venue.ping)
                elif not venue.server_pings:
                    pong = asyncio.ensure_future(await self._connection.ping())
                await asyncio.sleep(patience)
                if heard == self._heard and not (pong and pong.done()):
                    self._silence = f"the venue was silent for {patience:g} s"
                    self._connection.transport.abort()
                    return
        except ConnectionClosed:
            return
