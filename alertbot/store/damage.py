"""Lets fills go on when what is stored can no longer be read."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import msgspec

from alertbot.store.diagnosis import is_damage

Found = TypeVar("Found")
# A failing disk, and a log that has been cut short.
_UNREADABLE = ("SQLITE_IOERR_READ", "SQLITE_IOERR_SHORT_READ")


class DamageGuard:
    """Takes what cannot be read for unknown. That may repeat an alert, where an error would lose every later one."""

    def __init__(self) -> None:
        #: The first damage that was met. Nothing may be saved after it, or the books would count an order twice.
        self.found: str | None = None

    def lookup(self, read: Callable[[str], Found], instead: Found) -> Callable[[str], Found]:
        def guarded(key: str) -> Found:
            try:
                return read(key)
            except (sqlite3.Error, msgspec.DecodeError) as error:
                self._note(error)
                return instead

        return guarded

    def rows(self, read: Callable[[], Iterable[Found]]) -> Iterator[Found]:
        """As far as they can be read."""
        try:
            yield from read()
        except (sqlite3.Error, msgspec.DecodeError) as error:
            self._note(error)

    def _note(self, error: Exception) -> None:
        if isinstance(error, msgspec.DecodeError):
            self.found = self.found or "a stored record is garbled"
        elif is_damage(error) or getattr(error, "sqlite_errorname", None) in _UNREADABLE:
            self.found = self.found or str(error)
        else:
            raise error
