"""What a venue plugin provides."""

import time
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar, Protocol
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from alertbot.model.money import Balance, Funding
from alertbot.model.order import OrderRef, Unreadable, Update
from alertbot.model.risk import Margin, Position, Stop
from alertbot.model.sight import Scope
from alertbot.model.subject import Subject, list_name
from alertbot.net import is_loopback
from alertbot.settings import Settings as Block
from alertbot.values import Duration, Number, Text
from alertbot.venues.errors import VenueError
from alertbot.venues.frames import MAX_FRAME_BYTES, TOO_LARGE, unreadable
from alertbot.venues.gap import Gap
from alertbot.venues.limits import Limit, Usage
from alertbot.venues.network import Network, Response
from alertbot.venues.rest import Read, Request, Rest


def secure_address(plain_scheme: str, url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.hostname and parts.port != 0 and parts.scheme in (plain_scheme, f"{plain_scheme}s")
    except ValueError:
        usable = False
    if not usable or parts.username is not None or "\\" in url:
        raise ValueError(f"expected an address such as {plain_scheme}s://host/path, with no user or password in it")
    if parts.scheme == plain_scheme and not is_loopback(url):
        raise ValueError(f"{plain_scheme}:// is not encrypted, and is allowed only on loopback; use {plain_scheme}s://")
    return url


class AccountSettings(Block):
    """The keys that every account has. A venue subclasses this to add its own."""

    venue: Text
    ws_url: Annotated[Text, AfterValidator(partial(secure_address, "ws"))] | None = None
    rest_url: Annotated[Text, AfterValidator(partial(secure_address, "http"))] | None = None
    catch_up_every: Duration | None = None
    heartbeat: Duration | None = None
    risk_every: Duration | None = None
    requests_per_second: Annotated[Number, Field(gt=0)] | None = None


@dataclass(frozen=True)
class KeyFacts:
    can_trade: bool | None = None
    can_withdraw: bool | None = None
    expires: float | None = None
    #: The venue's own id of the account, by which its state is found again after the key is replaced.
    account_id: str | None = None


class Feed(Protocol):
    """Where a stream puts what it receives."""

    def live(self) -> None:
        """Login and subscription are confirmed."""

    def frame(self, text: str) -> None:
        """A raw frame, for the venue's `parse`."""

    def updates(self, updates: Iterable[Update]) -> None:
        """Updates that have no raw frame."""


class Venue:
    """One account at one venue. Building it must not touch the network.

    With only `catch_up` it is polled. Add `stream` for a wrapped SDK, or subclass `SocketVenue`.
    """

    name: ClassVar[str]
    Settings: ClassVar[type[AccountSettings]] = AccountSettings
    #: Why the venue no longer operates, if it does not.
    closed: ClassVar[str | None] = None
    #: The name shown in messages.
    title: str = ""
    rest_url: str = ""
    #: The only REST calls that `self.rest` will make.
    reads: ClassVar[tuple[Read, ...]] = ()
    requests_per_second: float = 5
    #: A limit that all accounts at one address share.
    requests_per_second_per_host: float = 100
    catch_up_every: float = 30
    #: How many seconds back the venue's history reaches, if that is limited.
    history: float | None = None
    #: The venue's clock minus ours.
    clock_offset = 0.0
    rest: Rest

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    @property
    def polled(self) -> bool:
        return type(self).stream is Venue.stream

    def now(self) -> float:
        """The time on the venue's clock."""
        return time.time() + self.clock_offset

    async def stream(self, feed: Feed) -> None:
        """Connect, call `feed.live()`, and feed until the connection ends. The core reconnects."""
        raise NotImplementedError

    def parse(self, frame: str) -> Iterable[Update]:
        """The updates in one raw frame. No I/O. Raise VenueError for a frame that reports a failure."""
        raise ValueError(f"{self.name} has no frames to read")

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        """Yield every open order, and every order or trade of the gap."""
        updates: tuple[Update, ...] = ()
        for update in updates:
            yield update

    async def look_up(self, ref: OrderRef) -> Iterable[Update]:
        """One order with its fees, or nothing if the venue does not know it."""
        return ()

    async def positions(self) -> Iterable[Position | Unreadable]:
        """Every open position. A row or list that fails is an `Unreadable`; raise VenueError if nothing was read."""
        raise NotImplementedError

    async def margins(self) -> Iterable[Margin | Unreadable]:
        """Each pool of margin that can be liquidated as a whole. Nothing if all margin is isolated."""
        raise NotImplementedError

    async def read_stops(self) -> Iterable[Stop | Unreadable]:
        """Every live stop-loss and take-profit that would close a position, or part of one."""
        raise NotImplementedError

    async def read_balances(self) -> Iterable[Balance | Unreadable]:
        """Each coin in the trading account. One that is left out is at zero."""
        raise NotImplementedError

    async def read_funding(self, gap: Gap) -> Iterable[Funding | Unreadable]:
        """Every funding payment from `gap.since` to `gap.until`."""
        raise NotImplementedError

    def price_streams(self, positions: Collection[Position]) -> Iterable["Venue"]:
        """A venue for each public socket that these positions' prices need. Its `parse` gives `MarkPrice`s."""
        return ()

    def unreported(self) -> Iterable[str]:
        """What this account never reports: lists such as `positions`, and names of `Order` fields."""
        methods = ("positions", "margins", "read_stops", "read_balances", "read_funding")
        return [name.removeprefix("read_") for name in methods if getattr(type(self), name) is getattr(Venue, name)]

    def scopes(self) -> Iterable[Scope]:
        """What the settings have the catch-up read. Nothing is announced from before a scope was added."""
        return [Scope()]

    def by_market(self) -> Mapping[str, "Venue"]:
        """For a venue whose markets are separate services: a venue for each, keyed by `Order.market`.

        Each gets its own `rest`, clock, stream and catch-up, so one that fails stops no other.
        """
        return {}

    def context_frame(self, symbol: str) -> str | None:
        """A frame that teaches `parse` what it needs to know of a symbol. `--record` saves it, for `replay`."""
        return None

    def costs(self, read: Read, arguments: Mapping[str, Any]) -> Mapping[Limit, float]:
        """What a REST call weighs on each of the venue's limits. The call waits until all of them have room."""
        return {}

    def usage(self, read: Read, arguments: Mapping[str, Any], response: Response) -> Iterable[Usage]:
        """What any reply, even a refusal, tells of those limits."""
        return ()

    def sign(self, request: Request) -> None:
        """Add credentials to a REST request."""

    def unwrap(self, response: Response) -> Any:
        """The payload of a REST reply. Raise VenueError for a failure."""
        response.raise_for_status()
        return response.json

    async def server_time(self) -> float | None:
        return None

    async def key_facts(self) -> KeyFacts | None:
        return None

    def warnings(self) -> Iterable[str]:
        """What `check` and the log should say about these settings."""
        return ()

    async def close(self) -> None:
        """Release what the plugin itself opened."""

    @classmethod
    def simulator(cls) -> Any:
        """An `alertbot.testing.Simulator` of the venue, with which it takes part in `alertbot demo`."""
        return None


def equip(venue: Venue, network: Network) -> dict[str, Venue]:
    """Give a venue its REST client. Returns what streams and catches up: each market's venue, or under "" itself."""
    parts = dict(venue.by_market()) or {"": venue}
    for each in {venue, *parts.values()}:
        each.rest = Rest(each, network)
    return parts


def serves(venue: Venue, subject: type[Subject]) -> bool:
    method = getattr(type(venue), subject.listed_by, None)
    is_written = method is not None and method is not getattr(Venue, subject.listed_by, None)
    return is_written and list_name(subject) not in venue.unreported()


def watched_scopes(venue: Venue, parts: Mapping[str, Venue]) -> list[Scope]:
    """Where there is a venue for each market, every scope names its market."""
    found = []
    for market, part in parts.items():
        scopes = venue.scopes() if type(part).scopes is Venue.scopes else part.scopes()
        found += [Scope(market or s.market, s.symbol) for s in scopes if not market or s.market in (None, market)]
    return found


def parse_frame(venue: Venue, text: str) -> list[Update]:
    """The one way from a raw frame to updates, live and in replay."""
    try:
        if len(text) > MAX_FRAME_BYTES:
            raise ValueError(TOO_LARGE)
        return [] if text in ("ping", "pong") else list(venue.parse(text))
    except VenueError:
        raise
    except Exception as error:
        return [unreadable(error)]
