"""One HTTP request and its answer, for venues, chat and the ping alike."""

import ssl
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from alertbot.net import LONGEST_RETRY_AFTER, proxy_for, retry_after
from alertbot.redaction import describe
from alertbot.venues.budget import Budget
from alertbot.venues.errors import Refused, Unreachable, VenueError
from alertbot.venues.frames import decode_json

if TYPE_CHECKING:
    import aiohttp

TIMEOUT = 10
LONGEST_BAN = 3 * 86400.0
MAX_REPLY_BYTES = 16 * 1024 * 1024


@dataclass(frozen=True)
class Response:
    """`json` is None if the body is not JSON."""

    status: int
    headers: Mapping[str, str]
    json: Any

    def raise_for_status(self) -> None:
        if self.status in (401, 403) and self.json is not None:
            raise Refused(f"the key was refused (HTTP {self.status}); check it and its IP restriction")
        if self.status in (418, 429):
            longest = LONGEST_BAN if self.status == 418 else LONGEST_RETRY_AFTER
            wait = retry_after(self.headers.get("Retry-After"), longest)
            raise VenueError(f"rate limited (HTTP {self.status})", wait or 2)
        if self.status != 200:
            raise VenueError(f"HTTP {self.status}", retry_after(self.headers.get("Retry-After")))
        if self.json is None:
            raise VenueError("the reply is not JSON")


class Network:
    """What all accounts share: one connection pool, one TLS context, and the request budget."""

    def __init__(self) -> None:
        self.budget = Budget()
        self._session: aiohttp.ClientSession | None = None

    @cached_property
    def tls(self) -> ssl.SSLContext:
        return ssl.create_default_context()

    def open(self) -> "aiohttp.ClientSession":
        # Imported here so that the commands which connect to nothing do not wait for it.
        import aiohttp

        if self._session is None:
            timeout = aiohttp.ClientTimeout(total=TIMEOUT)
            # No limit on the pool: a venue that hangs must not take the connections of the others.
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=0), timeout=timeout, cookie_jar=aiohttp.DummyCookieJar()
            )
        return self._session

    async def fetch(self, method: str, url: str, body: str = "", headers: Mapping[str, str] | None = None) -> Response:
        import aiohttp
        from yarl import URL

        target = URL(url, encoded=True)
        try:
            async with self.open().request(
                method,
                target,
                data=body.encode() or None,
                headers={"User-Agent": "alertbot", **(headers or {})},
                allow_redirects=False,
                proxy=proxy_for(f"{target.scheme}://{target.raw_authority}"),
                ssl=self.tls if target.scheme == "https" else True,
            ) as reply:
                content = bytearray()
                async for chunk in reply.content.iter_any():
                    content += chunk
                    if len(content) > MAX_REPLY_BYTES:
                        raise VenueError("the reply is larger than 16 MiB")
        except (aiohttp.ClientError, OSError, TimeoutError) as error:
            raise Unreachable(f"no answer from {target.host}: {safe_cause(error)}") from None
        try:
            return Response(reply.status, reply.headers, decode_json(bytes(content)))
        except ValueError:
            return Response(reply.status, reply.headers, None)

    async def close(self) -> None:
        if self._session:
            await self._session.close()


def safe_cause(error: Exception) -> str:
    """All but a failure to connect may quote the address, whose query can hold a key."""
    import aiohttp

    return describe(error) if isinstance(error, aiohttp.ClientConnectorError) else type(error).__name__
