"""Compares a whole list of a subject with the last one, to find what has gone."""

from collections.abc import Collection, MutableMapping
from typing import Any, TypeVar

import msgspec

from alertbot.model.sight import Scope
from alertbot.model.subject import Reading

# A note that is not written for 90 days is dropped.
REWRITE_AFTER = 86400

Row = TypeVar("Row", bound=Reading)


class _Listed(msgspec.Struct):
    """The store keeps it as JSON."""

    written: float
    items: dict[str, Any]


class Readings:
    """One account's last lists. They are saved, so that what goes while alertbot is stopped is noticed too."""

    def __init__(self, account_id: str, memory: MutableMapping[str, str]) -> None:
        self._account_id = account_id
        self._memory = memory

    def replace(
        self, subject: type[Reading], market: str, rows: Collection[Reading], unread: Collection[Scope], now: float
    ) -> list[Reading]:
        """Remember the latest list, and return what has gone. A row within a scope that was `unread` may not have."""
        note = self._note(subject, market)
        earlier = self._stored(note)
        listed: dict[str, Reading] = {row.key: row for row in rows}
        gone = []
        for key in [key for key in earlier.items if key not in listed]:
            try:
                row = msgspec.convert(earlier.items[key], subject)
            except msgspec.ValidationError:
                continue  # An earlier version of its plugin declared it otherwise.
            if any(_may_hide(scope, row) for scope in unread):
                listed[key] = row
            else:
                gone.append(row.when_gone())
        if earlier.items.keys() != listed.keys() or abs(now - earlier.written) > REWRITE_AFTER:
            self._memory[note] = msgspec.json.encode(_Listed(now, listed)).decode()
        return gone

    def last(self, subject: type[Row], market: str) -> list[Row]:
        """The rows that were last listed, with the figures of when the list last gained or lost one."""
        return [msgspec.convert(each, subject) for each in self._stored(self._note(subject, market)).items.values()]

    def _note(self, subject: type[Reading], market: str) -> str:
        return f"{subject.subject}s {self._account_id} {market}"

    def _stored(self, note: str) -> _Listed:
        return msgspec.json.decode(self._memory[note], type=_Listed) if note in self._memory else _Listed(0, {})


def _may_hide(scope: Scope, row: Reading) -> bool:
    return scope.covers(getattr(row, "market", scope.market), getattr(row, "symbol", scope.symbol))
