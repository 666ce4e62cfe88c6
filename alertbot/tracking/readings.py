"""Turns a whole reading of an account's positions or margin into changes, including what has gone since the last."""

from collections.abc import Iterable, MutableMapping
from typing import Generic, TypeVar

import msgspec

from alertbot.model.amounts import ZERO
from alertbot.model.changes import MarginChange, PositionChange
from alertbot.model.risk import Margin, Position

Item = TypeVar("Item", Position, Margin)
# A note that is not written for 90 days is dropped.
REWRITE_AFTER = 86400


class _Listed(msgspec.Struct, Generic[Item]):
    written: float
    items: dict[str, Item]


class Readings:
    """`market` names the part that was read, where the venue's markets are separate services."""

    def __init__(self, memory: MutableMapping[str, str]) -> None:
        self._memory = memory

    def of_positions(
        self, account: str, account_id: str, positions: Iterable[Position], now: float, market: str = ""
    ) -> list[PositionChange]:
        listed = {position.key: position for position in positions}
        gone = self._swap(f"positions {account_id} {market}", _Listed(now, listed), _Listed[Position])
        return [
            PositionChange(account=account, account_id=account_id, now=now, position=each, closed=each in gone)
            for each in (*gone, *listed.values())
        ]

    def of_margins(
        self, account: str, account_id: str, margins: Iterable[Margin], now: float, market: str = ""
    ) -> list[MarginChange]:
        listed = {margin.pool: margin for margin in margins}
        gone = self._swap(f"margins {account_id} {market}", _Listed(now, listed), _Listed[Margin])
        unused = [Margin(used=ZERO, pool=margin.pool) for margin in gone]
        return [
            MarginChange(account=account, account_id=account_id, now=now, margin=each, market=market)
            for each in (*unused, *listed.values())
        ]

    def _swap(self, key: str, latest: _Listed[Item], shape: type[_Listed[Item]]) -> list[Item]:
        """Remember the latest list. Returns what only the one before it held."""
        earlier = shape(0, {})
        if key in self._memory:
            earlier = msgspec.json.decode(self._memory[key], type=shape)
        if earlier.items.keys() != latest.items.keys() or abs(latest.written - earlier.written) > REWRITE_AFTER:
            self._memory[key] = msgspec.json.encode(latest).decode()
        return [item for name, item in earlier.items.items() if name not in latest.items]
