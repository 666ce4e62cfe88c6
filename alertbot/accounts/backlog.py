"""The idle symbols that catch-ups have left for later."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from alertbot.accounts.checked_gap import Bookmark, CheckedGap
from alertbot.model.sight import Hole
from alertbot.venues.gap import Reader


@dataclass
class IdlePart:
    """One piece of reading that is owed."""

    read: Reader
    since: float
    #: Until it has been read, the link has been seen only this far.
    seen_through: float
    after_outage: bool
    bookmark: Bookmark = field(default_factory=Bookmark)
    error: Exception | None = None
    #: It was read to its end but for these, and is read again until they are found or given up.
    holes: dict[str, Hole] = field(default_factory=dict)


class Backlog:
    """What has been owed longest comes first, so that one outage after another starves no symbol."""

    def __init__(self) -> None:
        self.parts: dict[str, IdlePart] = {}
        #: Read since the stream came back. The retry of a failed pass does not ask for these again.
        self.done: set[str] = set()

    def take_from(self, gap: CheckedGap, seen_through: float) -> None:
        for name, read in gap.left_for_later.items():
            if gap.after_outage and name in self.done:
                continue
            part = self.parts.setdefault(name, IdlePart(read, gap.since, seen_through, gap.after_outage))
            part.read = read
            part.since = min(part.since, gap.since)
            part.seen_through = min(part.seen_through, seen_through)
            part.after_outage |= gap.after_outage

    def in_turn(self) -> Iterator[tuple[str, IdlePart]]:
        """Each part once. One that stays owed goes to the back, so that it holds up no other."""
        for name, part in list(self.parts.items()):
            yield name, part
            if name in self.parts:
                self.parts[name] = self.parts.pop(name)

    def finish(self, name: str) -> None:
        if self.parts.pop(name).after_outage:
            self.done.add(name)

    def owes(self, symbol: str) -> bool:
        """A part is named by its symbol, perhaps after its market."""
        return any(name.rpartition(" ")[2] == symbol for name in self.parts)

    @property
    def left_of_outage(self) -> int:
        return sum(part.after_outage and not part.holes for part in self.parts.values())

    @property
    def error(self) -> Exception | None:
        return next((part.error for part in self.parts.values() if part.error), None)

    @property
    def holes(self) -> dict[str, Hole]:
        return {key: hole for part in self.parts.values() for key, hole in part.holes.items()}
