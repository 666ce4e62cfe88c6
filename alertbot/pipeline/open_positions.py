"""An account's positions as they are now: the last reading, with the stops and the mark prices that came beside it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from alertbot.model.changes import PositionChange
from alertbot.model.risk import MarkPrice, Position, Stop
from alertbot.model.sight import Scope
from alertbot.model.subject import Reading
from alertbot.pipeline.door import Door
from alertbot.tracking.cover import with_stops

# By how many seconds the mark price in a venue's reply may trail its stream.
REPLY_LAG = 3.0
# After this long without a price, a stream says nothing of the present.
PRICE_KEEPS_FOR = 30.0
Instrument = tuple[str, str]


class _Streamed(Struct, frozen=True, gc=False):
    """The last streamed price of an instrument."""

    price: Decimal
    at: float
    #: The polled mark that it took the place of.
    overtook: Decimal | None


@dataclass
class _Part:
    """What was read of one market, or of the whole account."""

    positions: dict[Instrument, list[Position]] = field(default_factory=dict)
    stops: dict[Instrument, list[Stop]] = field(default_factory=dict)
    #: When the venue was asked for these positions.
    asked_at: float = 0
    #: What the last reading of each could not show.
    unread_positions: Collection[Scope] = ()
    unread_stops: Collection[Scope] = (Scope(),)


class OpenPositions:
    """`market` is "" unless the venue's markets are separate services. Times are on the machine's clock."""

    def __init__(self, door: Door, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._door = door
        self._parts: dict[str, _Part] = defaultdict(_Part)
        self._prices: dict[Instrument, _Streamed] = {}
        # When fills last closed each market, symbol and side, until a later reading has been made.
        self._ended: dict[tuple[str, str, str], float] = {}

    def current(self, market: str | None = None) -> list[Position]:
        """Of one market or of all, each with its stops and its newest mark price."""
        parts = [part for name, part in self._parts.items() if market in (None, name)]
        return [position._at_mark(self._newer_mark(position)) for part in parts for position in _covered(part)]

    def read(
        self, market: str, rows: Collection[Position], unread: Collection[Scope], asked_at: float, moved: dict[str, str]
    ) -> None:
        """`moved` has the earlier key of each position whose margin mode has changed."""
        part = self._parts[market]
        part.asked_at = asked_at
        self._ended = {place: moment for place, moment in self._ended.items() if moment > asked_at}
        rows = [row for row in rows if (row.market, row.symbol, row.side) not in self._ended]
        hidden = {each: held for each, held in part.positions.items() if _is_within(unread, each)}
        listed: dict[Instrument, list[Position]] = {}
        for row in rows:
            listed.setdefault((row.market, row.symbol), []).append(row)
        for instrument in part.positions.keys() - hidden.keys() - listed.keys():
            self._prices.pop(instrument, None)
        for instrument in listed.keys() & self._prices.keys():
            if not _is_newer(self._prices[instrument], listed[instrument][0].mark_price, asked_at):
                del self._prices[instrument]
        part.positions = hidden | listed
        part.unread_positions = [Scope(*each) for each in hidden.keys() - listed.keys()]
        for row in rows:
            self._show(_with_cover(part, row), "positions", moved.get(row.key))

    def read_stops(self, market: str, rows: Collection[Stop], unread: Collection[Scope]) -> None:
        part = self._parts[market]
        part.stops, part.unread_stops = {}, unread
        for row in rows:
            part.stops.setdefault((row.market, row.symbol), []).append(row)
        for position in _covered(part):
            self._show(position, "stops")

    def ended(self, market: str, symbol: str, side: str, moment: float) -> None:
        """Fills have closed it, so a reading that was asked for earlier must not have it warned of again."""
        self._ended[market, symbol, side] = moment
        for part in self._parts.values():
            if part.asked_at < moment and (held := part.positions.get((market, symbol))):
                held[:] = [position for position in held if position.side != side]

    def lost_sight(self, subject: type[Reading], market: str) -> None:
        """Cover is unknown from now on. Prices go on being tried against the last reading of positions."""
        if subject is Position:
            self._parts[market].unread_positions = [Scope()]
        elif subject is Stop:
            self._parts[market].unread_stops = [Scope()]

    def price(self, market: str, mark: MarkPrice) -> None:
        part, instrument = self._parts[market], (mark.market, mark.symbol)
        if not (held := part.positions.get(instrument)):
            return
        earlier, now = self._prices.get(instrument), self._clock()
        self._prices[instrument] = _Streamed(mark.price, now, held[0].mark_price)
        if earlier is not None and earlier.price == mark.price:
            return
        door = self._door
        ladder = door.matcher.ladder(door.account)
        for position in held:
            if not ladder.takes_calmly(f"{door.account_id} {position.key}", mark.price, now):
                self._show(_with_cover(part, position), "prices")

    def _newer_mark(self, position: Position) -> Decimal | None:
        streamed = self._prices.get((position.market, position.symbol))
        return streamed.price if streamed else None

    def _show(
        self, position: Position, source: Literal["positions", "prices", "stops"], earlier_key: str | None = None
    ) -> None:
        door = self._door
        change = PositionChange(
            account=door.account,
            account_id=door.account_id,
            now=self._clock(),
            position=position,
            source=source,
            newer_mark=self._newer_mark(position),
            earlier_key=earlier_key and f"{door.account_id} {earlier_key}",
        )
        door.admit(change)


def _is_newer(streamed: _Streamed, polled: Decimal | None, asked_at: float) -> bool:
    """A stream says nothing while the price rests, so a polled mark that has not moved either is no news."""
    age = asked_at - streamed.at
    return age < REPLY_LAG or (polled in (None, streamed.overtook) and age < PRICE_KEEPS_FOR)


def _is_within(scopes: Collection[Scope], instrument: Instrument) -> bool:
    return any(scope.covers(*instrument) for scope in scopes)


def _covered(part: _Part) -> Iterator[Position]:
    return (_with_cover(part, position) for held in part.positions.values() for position in held)


def _with_cover(part: _Part, position: Position) -> Position:
    instrument = (position.market, position.symbol)
    if _is_within(part.unread_stops, instrument) or _is_within(part.unread_positions, instrument):
        return position
    return with_stops(position, part.stops.get(instrument, ()))
