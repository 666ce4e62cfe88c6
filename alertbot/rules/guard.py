"""The base of kinds that warn as a reading passes levels."""

from collections.abc import Callable, Collection, Iterable, MutableMapping
from datetime import tzinfo
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple

import msgspec
from msgspec.structs import replace

from alertbot.model.amounts import plain
from alertbot.model.changes import MarginChange, PositionChange, SubjectChange
from alertbot.model.risk import Position
from alertbot.model.subject import Reading
from alertbot.rules.kind import RuleKind

ReadingChange = PositionChange | MarginChange | SubjectChange[Any]
# A note that is not written for 90 days is dropped, and the warning would come again.
REWRITE_AFTER = 86400
# A venue can leave a figure out of a few readings.
BELIEVE_BLANK_AFTER = 30
# An entry price that moves by this share, in a position that has not grown, is another position's.
ANOTHER_ENTRY = Decimal("0.002")


class Level(NamedTuple):
    """One line that a reading can cross. Of what `measure` gives, more is worse and None is unknown."""

    name: str
    measure: Callable[[Any], Decimal | None]
    above: Decimal
    rearm_below: Decimal
    inclusive: bool = False
    #: The seconds for which it must have been passed.
    lasts: float = 0

    def _is_passed_by(self, value: Decimal | None) -> bool:
        return value is not None and (value >= self.above if self.inclusive else value > self.above)


class _Note(msgspec.Struct, frozen=True, omit_defaults=True):
    """What a guard remembers of one position, pool or coin. The store keeps it as JSON."""

    written: float = 0
    #: Each level that stands, and when it was last told.
    told: dict[str, float] = {}
    #: Each level that has not lasted yet, and since when it has been passed.
    waiting: dict[str, float] = {}
    cause: str = ""
    blank_since: float | None = None
    entry_price: Decimal | None = None
    size: Decimal | None = None
    #: Format 2 has this in place of `told`.
    levels: tuple[Decimal, ...] = ()


_NOTHING = _Note()
_decode = msgspec.json.Decoder(_Note).decode


class Guard(RuleKind):
    """Fires once for each level that a reading passes, and again only after a clear retreat from it."""

    urgent_by_default = True
    #: Its levels move with the mark price, so it is shown streamed prices too.
    follows_prices: ClassVar[bool] = False

    def __init__(self, settings: Any, rule: str, zone: tzinfo, memory: MutableMapping[str, str]) -> None:
        super().__init__(settings, rule, zone, memory)
        self._levels = {level.name: level for level in self.levels()}
        # What has not been out of sight since it was last seen past a level.
        self._seen_waiting: set[str] = set()

    def levels(self) -> Iterable[Level]:
        raise NotImplementedError

    def all_clear(self, change: Any) -> str:
        """The title that says that no level stands any longer."""
        raise NotImplementedError

    def implied(self, rows: Collection[Any]) -> Iterable[Reading]:
        """Rows that follow from an account's whole list though they are not in it."""
        return ()

    def matches(self, change: ReadingChange) -> bool:
        return self._advance(change, heeded=True)

    def passed_over(self, change: ReadingChange) -> None:
        self._advance(change, heeded=False)

    def _standing(self, key: str) -> tuple[str | None, int]:
        """The cause that stands for this row, and how many of its levels."""
        note = self._note(key)
        return (note.cause if note.told else None), len(note.told)

    def _move_note(self, old_key: str, key: str) -> None:
        if old_key in self.memory and key not in self.memory:
            self.memory[key] = msgspec.json.encode(self._note(old_key)).decode()
            del self.memory[old_key]

    def _note(self, key: str) -> _Note:
        if key not in self.memory:
            return _NOTHING
        note = _decode(self.memory[key])
        if note.levels:
            return _Note(note.written, dict.fromkeys(map(plain, note.levels), note.written), cause=key)
        return note

    def _advance(self, change: ReadingChange, heeded: bool) -> bool:
        """Bring the note up to date. Returns whether a level is news."""
        stored = self._note(change.key)
        if _has_ended(change):
            self._write(change, stored, _only_after(stored, change.now))
            return False
        note = _NOTHING if _is_reopened(stored, change.item) else stored
        values = {name: level.measure(change.item) for name, level in self._levels.items()}
        passed = [name for name, value in values.items() if heeded and self._levels[name]._is_passed_by(value)]
        if stored is _NOTHING and not passed:
            return False
        note = self._after_retreats(note, values, change.now)
        note, ripe = self._after_waiting(note, values, passed, change)
        is_news = any(name not in note.told for name in ripe)
        if is_news:
            cause = note.cause if note.told else f"{change.key} {change.now}"
            note = replace(note, told=note.told | dict.fromkeys(ripe, change.now), cause=cause)
        if isinstance(change.item, Position):
            note = replace(note, entry_price=change.item.entry_price, size=change.item.size)
        self._write(change, stored, note)
        return is_news

    def _after_retreats(self, note: _Note, values: dict[str, Decimal | None], now: float) -> _Note:
        """Minus infinity says that the venue shows no danger at all, which is believed only when it lasts."""
        blank = {name for name, value in values.items() if value is not None and value.is_infinite()}
        blank_since = (note.blank_since or now) if blank else None
        doubted = blank if blank_since and now - blank_since < BELIEVE_BLANK_AFTER else ()

        def stands(name: str) -> bool:
            value = values[name]
            return value is None or name in doubted or value >= self._levels[name].rearm_below

        told = {name: moment for name, moment in note.told.items() if name in values and stands(name)}
        return replace(note, told=told, blank_since=blank_since)

    def _after_waiting(
        self, note: _Note, values: dict[str, Decimal | None], passed: list[str], change: ReadingChange
    ) -> tuple[_Note, list[str]]:
        """Also returns the levels that have been passed for long enough."""
        waiting = {name: since for name, since in note.waiting.items() if name in values and values[name] is None}
        waiting |= {name: note.waiting.get(name, change.now) for name in passed if self._levels[name].lasts}
        # The stops that come with a reading of positions are older than it is.
        is_fresh = not (isinstance(change, PositionChange) and "stop" in self.wants) or change.source == "stops"
        may_ripen = is_fresh and change.key in self._seen_waiting
        if any(name in waiting for name in passed):
            self._seen_waiting.add(change.key)
        else:
            self._seen_waiting.discard(change.key)
        ripe = [
            name
            for name in passed
            if name not in waiting or (may_ripen and change.now - waiting[name] >= self._levels[name].lasts)
        ]
        return replace(note, waiting=waiting), ripe

    def _write(self, change: ReadingChange, stored: _Note, note: _Note) -> None:
        if not (note.told or note.waiting):
            self.memory.pop(change.key, None)
            self._seen_waiting.discard(change.key)
        elif note != stored or abs(change.now - stored.written) > REWRITE_AFTER:
            self.memory[change.key] = msgspec.json.encode(replace(note, written=change.now)).decode()


def _has_ended(change: ReadingChange) -> bool:
    """A row that has gone is still measured if its subject says what it has become, as a coin at zero is."""
    if isinstance(change, SubjectChange):
        return change.gone and type(change.item).when_gone is Reading.when_gone
    return isinstance(change, PositionChange) and change.closed


def _only_after(note: _Note, closed: float) -> _Note:
    """A close can be learned late. What was told after it belongs to the next position."""
    told = {name: moment for name, moment in note.told.items() if moment > closed}
    waiting = {name: moment for name, moment in note.waiting.items() if moment > closed}
    return replace(note, told=told, waiting=waiting)


def _is_reopened(note: _Note, row: object) -> bool:
    """For where no fill shows it: only buying more moves an entry price."""
    if not (isinstance(row, Position) and row.entry_price and note.entry_price and note.size):
        return False
    return row.size <= note.size and abs(row.entry_price - note.entry_price) > note.entry_price * ANOTHER_ENTRY
