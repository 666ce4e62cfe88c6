"""How far an account has been seen, and what is wrong with it. Whatever makes a claim about an account reads this.

Times are on the venue's clock unless said otherwise. The store keeps these values as JSON.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from msgspec import Struct

# Each catch-up reaches this far behind the last one, for history that lags.
OVERLAP = 300.0


class Scope(NamedTuple):
    """Some of an account's orders. None stands for every market, or every symbol."""

    market: str | None = None
    symbol: str | None = None

    def covers(self, market: str | None, symbol: str | None) -> bool:
        return self.market in (None, market) and self.symbol in (None, symbol)


class Watched(Struct, omit_defaults=True):
    """Nothing in `scope` is announced from before `since`."""

    scope: Scope
    since: float
    # True until the first catch-up, which is when the venue's clock becomes known.
    on_our_clock: bool = False


class Trouble(Struct, frozen=True, omit_defaults=True):
    text: str
    # Waiting will not mend it: the key was refused, or the plugin raised.
    refused: bool = False
    crashed: bool = False


class Hole(Struct, omit_defaults=True):
    """Something that a catch-up knew of but could not get."""

    what: str
    noticed: float
    holds_cursor_at: float | None = None
    told: bool = False
    given_up: bool = False


class Link(Struct, omit_defaults=True):
    """One stream with its catch-up. An account has one, or one for each market."""

    #: Everything up to this time has been seen.
    seen_through: float | None = None
    #: Where to read from again if `seen_through` turns out to lie in the future.
    last_sure: float | None = None
    #: What was seen after this time was dropped unsaved, and is read again once it can be saved.
    reread_from: float | None = None
    holes: dict[str, Hole] = {}
    live: bool = False
    #: A catch-up has succeeded since the stream last went live.
    caught_up: bool = False
    #: How many idle symbols are still to be read after an outage. They hold `seen_through` back meanwhile.
    idle_left: int = 0
    stream_trouble: Trouble | None = None
    catch_up_trouble: Trouble | None = None
    #: The stream answers, yet catch-ups keep finding what it missed.
    deaf: bool = False
    #: The last catch-up moved `seen_through` far on, as one does when our clock has just jumped ahead.
    leapt: bool = False

    @property
    def current(self) -> bool:
        return self.live and self.caught_up and not self.catch_up_trouble

    @property
    def trouble(self) -> Trouble | None:
        """A refusal outweighs a passing fault, whether it came from the stream or from REST."""
        troubles = filter(None, (self.stream_trouble, self.catch_up_trouble))
        return max(troubles, key=lambda trouble: trouble.refused, default=None)

    def has_seen(self, moment: float) -> bool:
        return self.seen_through is not None and self.seen_through >= moment


class Sight(Struct, omit_defaults=True):
    #: By market, or under "" where one link serves all.
    links: dict[str, Link] = {}
    watched: list[Watched] = []
    #: The start of the present outage.
    blind_since: float | None = None
    #: Only from formats 1 and 2: the troubles that the user had been told of.
    told: set[str] = set()

    @property
    def seen_through(self) -> float | None:
        return min((link.seen_through or 0 for link in self.links.values()), default=0) or None

    @property
    def never_read_again_before(self) -> float:
        """No catch-up still owes anything from before this time."""
        rereads = [link.reread_from for link in self.links.values() if link.reread_from]
        before_leaps = [link.last_sure or 0 for link in self.links.values() if link.leapt]
        return min([self.seen_through or 0, *rereads, *before_leaps]) - OVERLAP

    @property
    def trouble(self) -> Trouble | None:
        return next((link.trouble for link in self.links.values() if link.trouble), None)

    @property
    def state(self) -> Literal["live", "connecting", "refused", "down"]:
        troubles = [link.trouble for link in self.links.values() if not link.live]
        if not troubles:
            return "live"
        if not any(troubles):
            return "connecting"
        return "refused" if any(trouble and trouble.refused for trouble in troubles) else "down"

    @property
    def started(self) -> float:
        return min((each.since for each in self.watched), default=0)

    def link_for(self, market: str) -> Link | None:
        return self.links.get(market) or self.links.get("")

    def watches(self, market: str, symbol: str) -> bool:
        return any(each.scope.covers(market, symbol) for each in self.watched)

    def watched_since(self, market: str, symbol: str) -> float:
        return min((each.since for each in self.watched if each.scope.covers(market, symbol)), default=self.started)

    def watch(self, scopes: Iterable[Scope], now: float) -> None:
        """From now on watch just these. What was watched already keeps its start."""
        earlier, watched = self.watched, dict[Scope, Watched]()
        for scope in scopes:
            # Parts of the new scope may have been watched for longer than the whole.
            watched |= {each.scope: each for each in earlier if scope.covers(*each.scope)}
            wider = [each for each in earlier if each.scope.covers(*scope)]
            oldest = min(wider, key=lambda each: each.since, default=Watched(scope, now, on_our_clock=True))
            watched[scope] = Watched(scope, oldest.since, oldest.on_our_clock)
        self.watched = list(watched.values())

    def resume(self, markets: Iterable[str]) -> None:
        """Begin to watch again, with these links. What was true of a connection ended with it."""
        self.blind_since = self.blind_since or self.seen_through
        whole = self.links.get("") or Link(self.seen_through)
        earlier = {market: self.links.get(market, whole) for market in markets}
        self.links = {
            market: Link(old.seen_through, old.last_sure, old.reread_from, dict(old.holes), leapt=old.leapt)
            for market, old in earlier.items()
        }
