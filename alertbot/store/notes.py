"""Small facts that must be saved together with the alerts that depend on them."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, MutableMapping
from typing import TypeVar

import msgspec

Value = TypeVar("Value")


class Notes(MutableMapping[str, str]):
    """One topic's notes, held in memory until the journal commits them."""

    def __init__(
        self, topic: str, saved: Iterable[tuple[str, str]], unsaved: dict[tuple[str, str], str | None]
    ) -> None:
        self._topic, self._unsaved = topic, unsaved
        self._values = dict(saved)

    def __getitem__(self, key: str) -> str:
        return self._values[key]

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def __setitem__(self, key: str, value: str) -> None:
        # Checked here, because a value that SQLite turns down would stop every later commit.
        if type(key) is not str or type(value) is not str:
            raise TypeError("notes hold text only")
        (key + value).encode()
        self._values[key] = self._unsaved[self._topic, key] = value

    def __delitem__(self, key: str) -> None:
        del self._values[key]
        self._unsaved[self._topic, key] = None

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


class Records(MutableMapping[str, Value]):
    """Notes that each hold one typed value, as JSON."""

    def __init__(self, notes: Notes, kind: type[Value]) -> None:
        self._notes, self._decode = notes, msgspec.json.Decoder(kind).decode

    def __getitem__(self, key: str) -> Value:
        return self._decode(self._notes[key])

    def __setitem__(self, key: str, value: Value) -> None:
        self._notes[key] = msgspec.json.encode(value).decode()

    def __delitem__(self, key: str) -> None:
        del self._notes[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._notes)

    def __len__(self) -> int:
        return len(self._notes)


def read_notes(db: sqlite3.Connection, topic: str) -> Iterable[tuple[str, str]]:
    return db.execute("SELECT key, value FROM notes WHERE topic = ?", (topic,))


def write_notes(db: sqlite3.Connection, unsaved: dict[tuple[str, str], str | None]) -> None:
    for (topic, key), value in unsaved.items():
        if value is None:
            db.execute("DELETE FROM notes WHERE topic = ? AND key = ?", (topic, key))
        else:
            db.execute("REPLACE INTO notes VALUES (?, ?, ?, ?)", (topic, key, value, time.time()))
