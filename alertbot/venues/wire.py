"""One WebSocket connection, on aiohttp, whose frame parser is compiled. It knows nothing of what the frames say."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlsplit

import aiohttp
from aiohttp import WSCloseCode, WSMsgType
from yarl import URL

from alertbot.net import proxy_for, retry_after
from alertbot.venues.errors import Unreachable, VenueError
from alertbot.venues.frames import MAX_FRAME_BYTES
from alertbot.venues.network import Network, safe_cause

# A polite close could wait on a peer that is gone.
GOODBYE_TIMEOUT = 0.05
_TEXT, _BINARY = WSMsgType.TEXT, WSMsgType.BINARY


class Wire:
    def __init__(self, connection: aiohttp.ClientWebSocketResponse) -> None:
        self._connection = connection
        #: Frames and pongs received.
        self.heard = 0
        self.met_too_large_a_frame = False

    async def receive(self) -> str | bytes:
        """Raises Unreachable once the connection has ended."""
        while True:
            message = await self._connection.receive()
            kind = message.type
            if kind is _TEXT or kind is _BINARY:
                self.heard += 1
                frame: str | bytes = message.data
                return frame
            if kind is WSMsgType.PONG:
                self.heard += 1
            elif kind is WSMsgType.PING:
                with suppress(OSError):  # The frames that came before the end are still to be read.
                    await self._connection.pong(message.data)
            else:
                self.met_too_large_a_frame = getattr(message.data, "code", None) == WSCloseCode.MESSAGE_TOO_BIG
                raise _closed(f"code {message.data or 1005}" if kind is WSMsgType.CLOSE else "no goodbye")

    async def send(self, text: str) -> None:
        try:
            await self._connection.send_str(text)
        except OSError:
            raise _closed("no goodbye") from None

    async def ping(self) -> None:
        try:
            await self._connection.ping()
        except OSError:
            raise _closed("no goodbye") from None

    async def close(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(GOODBYE_TIMEOUT):
                await self._connection.close()


async def connect(network: Network, url: str, headers: Mapping[str, str]) -> Wire:
    parts = urlsplit(url)
    is_secure = parts.scheme == "wss"
    try:
        connection = await network.open().ws_connect(
            URL(url, encoded=True),
            headers={"User-Agent": "alertbot", **headers},
            ssl=network.tls if is_secure else True,
            proxy=proxy_for(f"{parts.scheme}://{parts.netloc}"),
            # aiohttp refuses a frame of exactly this size too.
            max_msg_size=MAX_FRAME_BYTES + 1,
            timeout=aiohttp.ClientWSTimeout(ws_close=GOODBYE_TIMEOUT),
            autoping=False,
            autoclose=False,
        )
    except aiohttp.WSServerHandshakeError as error:
        wait = retry_after(error.headers.get("Retry-After") if error.headers else None)
        raise VenueError(f"{parts.hostname} answered HTTP {error.status}", wait) from None
    except aiohttp.ClientHttpProxyError as error:
        raise Unreachable(f"cannot connect to {parts.hostname}: the proxy answered HTTP {error.status}") from None
    except (aiohttp.ClientError, OSError, TimeoutError) as error:
        raise Unreachable(f"cannot connect to {parts.hostname}: {safe_cause(error)}") from None
    wire = Wire(connection)
    if is_secure and connection.get_extra_info("sslcontext") is None:
        await wire.close()
        raise Unreachable(f"cannot connect to {parts.hostname}: it leads to no encrypted connection")
    return wire


def _closed(how: str) -> Unreachable:
    return Unreachable(f"the connection was closed ({how})")
