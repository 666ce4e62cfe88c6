"""What the accounts share on the network, and a REST answer as a venue sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from alertbot.http_client import HttpClient, NoAnswer, TooLarge
from alertbot.net import LONGEST_RETRY_AFTER, retry_after
from alertbot.venues.budget import Budget
from alertbot.venues.errors import Refused, Unreachable, VenueError
from alertbot.venues.frames import decode_json

LONGEST_BAN = 3 * 86400.0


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
            wait = pause_asked(self.status, self.headers.get("Retry-After"))
            raise VenueError(f"rate limited (HTTP {self.status})", wait or 2)
        if self.status != 200:
            raise VenueError(f"HTTP {self.status}", retry_after(self.headers.get("Retry-After")))
        if self.json is None:
            raise VenueError("the reply is not JSON")


def pause_asked(status: int, header: str | None) -> float | None:
    """The seconds of a Retry-After header. A ban is honoured to its end, since asking sooner lengthens it."""
    return retry_after(header, LONGEST_BAN if status == 418 else LONGEST_RETRY_AFTER)


class Network(HttpClient):
    """The connection pool and the request budget of all accounts."""

    def __init__(self) -> None:
        super().__init__()
        self.budget = Budget()

    async def fetch(self, method: str, url: str, body: str = "", headers: Mapping[str, str] | None = None) -> Response:
        """`request`, with a venue's errors and exact numbers."""
        try:
            reply = await self.request(method, url, body, headers)
        except TooLarge as error:
            raise VenueError(str(error)) from None
        except NoAnswer as error:
            raise Unreachable(str(error)) from None
        try:
            return Response(reply.status, reply.headers, decode_json(reply.body))
        except ValueError:
            return Response(reply.status, reply.headers, None)
