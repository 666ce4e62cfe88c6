"""REST for plugins: listed read calls only, paced, signed and retried."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, runtime_checkable
from urllib.parse import quote, urlencode, urlsplit

import msgspec

from alertbot.net import Backoff
from alertbot.redaction import describe
from alertbot.venues.budget import LONGEST_PAUSE, Claim, Turn
from alertbot.venues.errors import ClockError, Refused, VenueError
from alertbot.venues.limits import Charge, Counter, Gate, Limit, Pace, Usage, current_priority
from alertbot.venues.network import Network, Response

log = logging.getLogger("alertbot")
ATTEMPTS = 3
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

    def costs(self, read: Read, arguments: Mapping[str, Any]) -> Mapping[Limit, float]: ...

    def usage(self, read: Read, arguments: Mapping[str, Any], response: Response) -> Iterable[Usage]: ...

    def sign(self, request: Request) -> None: ...

    def unwrap(self, response: Response) -> Any: ...

    async def server_time(self) -> float | None: ...


@runtime_checkable
class Metered(Protocol):
    """A venue whose limit counts more than requests. Each attempt at a call waits for `before_call`."""

    async def before_call(self, read: Read) -> None: ...


class Rest:
    """The REST client of one account, or of one market of an account."""

    def __init__(self, venue: Endpoint, network: Network) -> None:
        self.network = network
        #: How many calls that needed the key have been answered.
        self.private_answers = 0
        #: How many calls are waiting for their turn in the budget.
        self.waiting = 0
        self._venue = venue
        self._budget = network.budget
        self._pace = Pace()
        self._own_counters: dict[tuple[str, Limit], Counter] = {}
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
                off_clock = isinstance(error, ClockError) and read.signed
                hopeless = isinstance(error, Refused) or (error.retry_after or 0) > LONGEST_PAUSE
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

    async def turn(
        self, url: str, costs: Mapping[Limit, float], requests: float = 1, shares_pace: bool = False
    ) -> Turn:
        """Wait until a request that an SDK makes to `url` may go. Raises VenueError during a long pause.

        It counts as so many `requests`. With `shares_pace`, the host's accounts keep `requests_per_second` together.
        """
        venue, level, netloc = self._venue, current_priority.get(), urlsplit(url).netloc
        host = self._budget.hosts[netloc]
        if shares_pace:
            host_interval = requests / max(self._per_second, venue.requests_per_second)
        else:
            host_interval = 1 / max(self._per_second, venue.requests_per_second_per_host)
        counters = {limit: self._counter(netloc, limit) for limit in costs}
        charges: dict[Gate, Charge] = {
            self._pace: Charge(requests * PACE_MARGIN / self._per_second, level),
            host: Charge(host_interval, level),
        }
        charges |= {counters[limit]: Charge(weight, level, self._scale) for limit, weight in costs.items()}
        claim = Claim(level, self._pace, charges)
        self.waiting += 1
        try:
            await self._budget.enter(claim)
        finally:
            self.waiting -= 1
        return Turn(self._budget, claim, host, counters)

    def spare(self, limit: Limit) -> float:
        """The weight that calls could spend at once, at the present priority."""
        return self._counter(self._netloc, limit).spare(current_priority.get(), self._budget.clock()) / self._scale

    def pause(self, seconds: float) -> None:
        """Hold back the calls of every account at this host."""
        self._budget.pause([self._budget.hosts[self._netloc]], seconds)

    @property
    def _base(self) -> str:
        return str(self._venue.settings.rest_url or self._venue.rest_url).rstrip("/")

    @property
    def _netloc(self) -> str:
        return urlsplit(self._base).netloc

    @property
    def _per_second(self) -> float:
        return float(self._venue.settings.requests_per_second or self._venue.requests_per_second)

    @property
    def _scale(self) -> float:
        """A pace above the usual one is the user's leave to spend that much more weight."""
        return min(1.0, self._venue.requests_per_second / self._per_second)

    def _counter(self, netloc: str, limit: Limit) -> Counter:
        counters = self._own_counters if limit.per_account else self._budget.counters
        common_name = None if self._venue.settings.rest_url else limit.host
        key = (common_name or netloc, limit)
        if key not in counters:
            counters[key] = Counter(limit)
        return counters[key]

    async def _send(self, read: Read, arguments: Mapping[str, Any]) -> Any:
        venue, base = self._venue, urlsplit(self._base)
        request = _build(read, base.path, arguments)
        costs = venue.costs(read, arguments)
        if isinstance(venue, Metered) and self._pause_left(costs) <= LONGEST_PAUSE:
            await venue.before_call(read)
        # Opening is slow, and would hold the first request back until just before the second.
        self.network.open()
        turn = await self.turn(self._base, costs)
        if read.signed:
            venue.sign(request)
        url = f"{base.scheme}://{base.netloc}{request.path}{'?' if request.query else ''}{request.query}"
        response = await self.network.fetch(read.method, url, request.body, request.headers)
        turn.learn(self._usages(read, arguments, response))
        try:
            return venue.unwrap(response)
        except VenueError as error:
            if error.retry_after:
                self._pause_after(turn, response.status, error.retry_after)
            raise

    def _pause_left(self, costs: Mapping[Limit, float]) -> float:
        gates = [self._pace, self._budget.hosts[self._netloc], *(self._counter(self._netloc, each) for each in costs)]
        return max(gate.paused_until for gate in gates) - self._budget.clock()

    def _usages(self, read: Read, arguments: Mapping[str, Any], response: Response) -> list[Usage]:
        try:
            return list(self._venue.usage(read, arguments, response))
        except (ValueError, LookupError, TypeError) as error:
            log.debug("cannot read what %s has counted: %s", self._venue.name, describe(error))
            return []

    def _pause_after(self, turn: Turn, status: int, seconds: float) -> None:
        if status in (403, 418):
            # These bans fall on the IP address, so every account at this host has to wait.
            turn.pause_host(seconds)
        elif status >= 500:
            self._budget.pause([self._pace], seconds)
        else:
            turn.pause_limits(seconds)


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
