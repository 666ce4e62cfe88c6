"""REST for plugins: listed read calls only, paced, signed and retried."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, runtime_checkable
from urllib.parse import quote, urlencode, urlsplit

import msgspec

from alertbot.net import Backoff, Turnstile
from alertbot.redaction import describe
from alertbot.venues.errors import ClockError, Refused, VenueError
from alertbot.venues.network import Network, Response

log = logging.getLogger("alertbot")
ATTEMPTS = 3
LONGEST_WAIT = 30
# A request can be slower on its way than the next one, so keep a little inside the venue's limit.
PACE_MARGIN = 1.1


@dataclass(frozen=True)
class Read:
    """A call that changes nothing at the venue. `{name}` in the path is filled from the call's arguments."""

    method: str
    path: str
    signed: bool = True


@dataclass
class Request:
    """Exactly what will be sent. `path` includes the base address's own prefix."""

    method: str
    path: str
    query: str
    body: str
    headers: dict[str, str] = field(default_factory=dict)


class Endpoint(Protocol):
    """What `Rest` needs of a venue."""

    name: ClassVar[str]
    reads: ClassVar[tuple[Read, ...]]
    settings: Any
    rest_url: str
    requests_per_second: float
    requests_per_second_per_host: float
    clock_offset: float

    def sign(self, request: Request) -> None: ...

    def unwrap(self, response: Response) -> Any: ...

    async def server_time(self) -> float | None: ...


@runtime_checkable
class Metered(Protocol):
    """A venue whose limit counts more than requests. Each attempt at a call waits for `before_call`."""

    async def before_call(self, read: Read) -> None: ...


class Rest:
    def __init__(self, venue: Endpoint, network: Network) -> None:
        self.network = network
        #: How many calls that needed the key have been answered.
        self.private_answers = 0
        self._venue = venue
        self._turnstile = Turnstile()
        # While the venue is down, each call gets one attempt.
        self._failing = False

    async def call(self, read: Read, **arguments: Any) -> Any:
        """Make one of the venue's `reads`. Arguments that are not None go in the query, or for POST in a JSON body."""
        if read not in self._venue.reads:
            raise PermissionError(f"{read.method} {read.path} is not among the venue's listed read calls")
        backoff, attempts = Backoff(0.2, 2), 0
        while True:
            attempts += 1
            try:
                payload = await self._send(read, arguments)
            except VenueError as error:
                self._turnstile.close_for(error.retry_after or 0)
                off_clock = isinstance(error, ClockError) and read.signed
                hopeless = isinstance(error, Refused) or self._turnstile.wait > LONGEST_WAIT
                if attempts == ATTEMPTS or hopeless or (self._failing and not off_clock):
                    self._failing = not hopeless
                    raise
                await (self.sync_clock() if off_clock else asyncio.sleep(backoff.next()))
            else:
                self._failing = False
                if read.signed:
                    self.private_answers += 1
                return payload

    async def pages(
        self,
        read: Read,
        turn: Callable[[Any], Mapping[str, Any] | None],
        is_full: Callable[[Any], bool] | None = None,
        **arguments: Any,
    ) -> AsyncIterator[Any]:
        """Each page of a list. `turn` gives the arguments that fetch the next page, or None after the last.

        A cursor that comes a second time ends the list. If that page `is_full`, rows may be hidden behind it,
        and VenueError is raised after it.
        """
        position: Mapping[str, Any] | None = {}
        visited: set[str] = set()
        while position is not None and repr(position) not in visited:
            visited.add(repr(position))
            page = await self.call(read, **{**arguments, **position})
            yield page
            position = turn(page)
        if position is not None and is_full and is_full(page):
            raise VenueError(f"the list {read.path} is incomplete: its cursor stopped advancing after a full page")

    async def sync_clock(self) -> bool:
        """Learn how far the venue's clock is from ours. A failure leaves the last figure in place."""
        try:
            theirs = await self._venue.server_time()
        except (VenueError, LookupError, TypeError) as error:
            log.debug("cannot read the clock of %s: %s", self._venue.name, describe(error))
            return False
        if theirs is not None:
            # Measured on arrival, this errs towards the past, which every venue tolerates better than the future.
            self._venue.clock_offset = theirs - time.time()
        return theirs is not None

    @property
    def _base(self) -> str:
        return str(self._venue.settings.rest_url or self._venue.rest_url).rstrip("/")

    @property
    def _host(self) -> Turnstile:
        return self.network.hosts[self._base]

    async def _send(self, read: Read, arguments: Mapping[str, Any]) -> Any:
        venue, base = self._venue, urlsplit(self._base)
        if (wait := max(self._turnstile.wait, self._host.wait)) > LONGEST_WAIT:
            raise VenueError(f"the venue asked for a pause; {wait:.0f} s of it remain", wait)
        if isinstance(venue, Metered):
            await venue.before_call(read)
        # Opening is slow, and would hold the first request back until just before the second.
        self.network.open()
        pace = float(venue.settings.requests_per_second or venue.requests_per_second)
        await self._turnstile.enter(PACE_MARGIN / pace)
        await self._host.enter(1 / max(pace, venue.requests_per_second_per_host))
        request = _build(read, base.path, arguments)
        if read.signed:
            venue.sign(request)
        url = f"{base.scheme}://{base.netloc}{request.path}{'?' if request.query else ''}{request.query}"
        response = await self.network.fetch(read.method, url, request.body, request.headers)
        try:
            return venue.unwrap(response)
        except VenueError as error:
            if response.status in (403, 418):
                # These bans fall on the IP address, so every account at this host has to wait.
                self._host.close_for(error.retry_after or 0)
            raise


def _build(read: Read, prefix: str, arguments: Mapping[str, Any]) -> Request:
    inline = {name: quote(str(value), safe="") for name, value in arguments.items() if f"{{{name}}}" in read.path}
    if any(not value.strip(".") for value in inline.values()):
        raise ValueError("an argument would leave the listed path")
    rest = {name: value for name, value in arguments.items() if name not in inline and value is not None}
    path = prefix + read.path.format(**inline)
    if read.method == "GET":
        return Request("GET", path, urlencode(rest, quote_via=quote), "")
    body = msgspec.json.encode(rest).decode() if rest else ""
    return Request(read.method, path, "", body, {"Content-Type": "application/json"})
