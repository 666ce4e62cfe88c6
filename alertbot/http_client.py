"""One HTTP request and its answer, for venues, chat and the ping alike."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from alertbot.net import in_words, proxy_fault, proxy_for, proxy_refusal, tls_context

if TYPE_CHECKING:
    import aiohttp

TIMEOUT = 10
MAX_REPLY_BYTES = 16 * 1024 * 1024


class NoAnswer(Exception):
    """The server gave no answer that could be read. The message holds nothing of the address but its host."""


class TooLarge(NoAnswer):
    """It answered, but at too great a length."""


class Reply(NamedTuple):
    """An answer with any status."""

    status: int
    headers: Mapping[str, str]
    body: bytes


class HttpClient:
    """One connection pool, opened on first use. It follows no redirect."""

    def __init__(self) -> None:
        self._session: aiohttp.ClientSession | None = None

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

    async def request(self, method: str, url: str, body: str = "", headers: Mapping[str, str] | None = None) -> Reply:
        """Raises NoAnswer."""
        import aiohttp
        from yarl import URL

        target = URL(url, encoded=True)
        failed = f"no answer from {target.host}"
        proxy = proxy_for(f"{target.scheme}://{target.raw_authority}")
        if fault := proxy_fault(proxy):
            raise NoAnswer(f"{failed}: {fault}")
        try:
            async with self.open().request(
                method,
                target,
                data=body.encode() or None,
                headers={"User-Agent": "alertbot", **(headers or {})},
                allow_redirects=False,
                proxy=proxy,
                ssl=tls_context() if target.scheme == "https" or proxy else True,
            ) as reply:
                content = bytearray()
                async for chunk in reply.content.iter_any():
                    content += chunk
                    if len(content) > MAX_REPLY_BYTES:
                        raise TooLarge("the reply is larger than 16 MiB")
        except aiohttp.ClientHttpProxyError as error:
            raise NoAnswer(f"{failed}: {proxy_refusal(error.status)}") from None
        except (aiohttp.ClientError, OSError) as error:
            raise NoAnswer(f"{failed}: {in_words(error)}") from None
        if proxy and reply.status == 407:
            raise NoAnswer(f"{failed}: {proxy_refusal(reply.status)}")
        return Reply(reply.status, reply.headers, bytes(content))

    async def close(self) -> None:
        if self._session:
            await self._session.close()
