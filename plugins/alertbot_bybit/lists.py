"""How Bybit pages and divides its lists."""

from collections.abc import AsyncIterator
from typing import Any
from urllib.parse import unquote

from alertbot import Read, Venue

WEEK = 7 * 86400


async def pages(venue: Venue, read: Read, limit: int, **filters: Any) -> AsyncIterator[list[Any]]:
    def is_full(page: dict[str, Any]) -> bool:
        return len(page["list"] or ()) >= limit

    async for page in venue.rest.pages(read, _turn, is_full, limit=limit, **filters):
        yield page["list"] or []


def settle_coins(category: str) -> tuple[str | None, ...]:
    return ("USDT", "USDC") if category == "linear" else (None,)


def _turn(page: dict[str, Any]) -> dict[str, str] | None:
    # The cursor arrives percent-encoded, and is encoded again on its way out.
    return {"cursor": unquote(page["nextPageCursor"])} if page.get("nextPageCursor") else None
