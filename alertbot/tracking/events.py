"""Lets each event of a subject through once, and knows from when its list has to be read."""

from collections.abc import MutableMapping

from alertbot.model.sight import OVERLAP
from alertbot.model.subject import Event

# An event can be listed again, or for the first time, this long after it happened.
REMEMBER_FOR = 3 * 86400.0
_STARTED, _CURSOR, _FORGOTTEN, _SEEN = "started", "cursor", "forgotten", "seen "


class EventLog:
    """One subject of one account's link. Times are on the venue's clock."""

    def __init__(self, memory: MutableMapping[str, str]) -> None:
        self._memory = memory

    @property
    def read_through(self) -> float | None:
        return float(self._memory[_CURSOR]) if _CURSOR in self._memory else None

    @property
    def started(self) -> float | None:
        return float(self._memory[_STARTED]) if _STARTED in self._memory else None

    def begin(self, moment: float) -> None:
        """Nothing from before the first beginning is news."""
        if _STARTED not in self._memory:
            self._memory[_STARTED] = self._memory[_CURSOR] = repr(moment)

    def owed_since(self, now: float) -> float:
        return min(max(float(self._memory[_STARTED]), min(float(self._memory[_CURSOR]), now) - OVERLAP), now)

    def is_news(self, event: Event) -> bool:
        """True once for each."""
        earliest = max(float(self._memory.get(name, 0)) for name in (_STARTED, _FORGOTTEN))
        if _SEEN + event.id in self._memory or event.time < earliest:
            return False
        self._memory[_SEEN + event.id] = repr(event.time)
        return True

    def advance(self, until: float) -> None:
        self._memory[_CURSOR] = repr(until)
        seen = {key: float(time) for key, time in self._memory.items() if key.startswith(_SEEN)}
        # By the events' own times, since `until` is far ahead while our clock is.
        forgotten_before = min(until, max(seen.values(), default=0)) - REMEMBER_FOR
        for key in [key for key, time in seen.items() if time < forgotten_before]:
            del self._memory[key]
            self._memory[_FORGOTTEN] = repr(forgotten_before)

    def go_back_to(self, moment: float) -> None:
        if moment < (self.read_through or 0):
            self._memory[_CURSOR] = repr(moment)

    def forget(self) -> None:
        """Nobody wants it now, so what happens meanwhile must not be told when somebody does again."""
        self._memory.clear()
