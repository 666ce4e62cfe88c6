"""The WebSocket side of a venue, written once: connect, shake hands, read, and notice silence."""

import asyncio
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, ClassVar
from urllib.parse import urlsplit

import msgspec

from alertbot.model.order import Unreadable
from alertbot.venues.errors import Unreachable
from alertbot.venues.frames import TOO_LARGE, decode_json, inflate, unreadable
from alertbot.venues.turns import FRAMES_IN_COMPANY, Turns
from alertbot.venues.venue import Feed, Venue

if TYPE_CHECKING:
    from alertbot.venues.wire import Wire

HANDSHAKE_TIMEOUT = 10
PONG_TIMEOUT = 10
_turns = Turns()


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
    # Set by the core for a stream of prices: the seconds for which frames gather between two reads.
    _gathers_for: float = 0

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
        # Imported here so that the commands which connect to nothing do not wait for websockets.
        from alertbot.venues.wire import connect

        wire = await connect(await self.address(), self.ws_headers)
        socket = Socket(self, wire, feed)
        try:
            await self.handshake(socket)
            feed.live()
            await socket._listen()
        except Unreachable:
            if wire.met_too_large_a_frame:
                feed.updates([Unreadable(TOO_LARGE)])
            if socket._silence:
                raise Unreachable(socket._silence) from None
            raise
        finally:
            await wire.close()


class Socket:
    """An open connection, as `handshake` sees it."""

    def __init__(self, venue: SocketVenue, wire: "Wire", feed: Feed) -> None:
        self._venue, self._wire, self._feed = venue, wire, feed
        self._silence: str | None = None

    async def send(self, message: Any) -> None:
        """Send text as it is, and anything else as JSON."""
        await self._wire.send(message if isinstance(message, str) else msgspec.json.encode(message).decode())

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
        frame = await self._wire.receive()
        if isinstance(frame, bytes):
            try:
                frame = (inflate(frame) if self._venue.deflated else frame).decode()
            except (ValueError, zlib.error) as error:
                self._feed.updates([unreadable(error)])
                return ""
        if frame == "ping" and self._venue.server_pings:
            await self._wire.send("pong")
        self._feed.frame(frame)
        return frame

    async def _listen(self) -> None:
        watchdog = asyncio.create_task(self._watch())
        gathers_for = self._venue._gathers_for
        turn = FRAMES_IN_COMPANY
        try:
            while True:
                for _ in range(turn):
                    await self._take()
                    _turns.note_frame(self)
                    if gathers_for and not self._wire.has_frames:
                        await self._wire.rest(gathers_for)
                turn = await _turns.give_way()
        finally:
            watchdog.cancel()

    def _heard(self) -> int:
        """Where pings are text, only a frame shows life: a gateway may keep up the protocol's pings by itself."""
        return self._wire.frames if self._venue.ping or self._venue.server_pings else self._wire.arrivals

    async def _watch(self) -> None:
        venue = self._venue
        every = venue.settings.heartbeat or venue.heartbeat
        patience = 2 * every if venue.server_pings else min(every, PONG_TIMEOUT)
        with suppress(Unreachable):
            while True:
                await asyncio.sleep(max(0, every - patience))
                heard = self._heard()
                if venue.ping:
                    await self._wire.send(venue.ping)
                elif not venue.server_pings:
                    await self._wire.ping()
                await asyncio.sleep(patience)
                if heard == self._heard():
                    self._silence = f"the venue was silent for {patience:g} s"
                    await self._wire.close()
                    return
