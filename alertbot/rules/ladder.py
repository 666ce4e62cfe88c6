"""Finds the guards that a position's new figures can concern, so that a price costs only the levels it crosses."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from msgspec.structs import replace

from alertbot.model.changes import PositionChange
from alertbot.model.risk import Position
from alertbot.rules.guard import Guard
from alertbot.rules.rule import Rule

# So often each guard with a note sees a position whatever it does, to keep that note up.
REVIEW_EVERY = 60
# A price that crosses nothing is also tried this share further on, which spares measuring those that follow it.
LOOK_AHEAD = Decimal("0.002")
_FROM_STOPS = ("stop_size", "stop_price", "stop_past_liquidation", "bare")
Measure = Callable[[Position], Decimal | None]


class _Rungs:
    """Values of one measure in rising order, each with the number of the rule that it belongs to."""

    def __init__(self, rungs: list[tuple[Decimal, int]]) -> None:
        rungs = sorted(rungs)
        self._values = [value for value, _ in rungs]
        self._rules = [number for _, number in rungs]

    def between(self, one: Decimal, other: Decimal) -> list[int]:
        low, high = (one, other) if one < other else (other, one)
        return self._rules[bisect_left(self._values, low) : bisect_right(self._values, high)]

    def up_to(self, value: Decimal) -> list[int]:
        return self._rules[: bisect_right(self._values, value)]


@dataclass
class _Scale:
    """All levels of one measure."""

    measure: Measure
    #: Where a level fires or is armed again.
    edges: _Rungs
    firing: _Rungs
    #: Those of `firing` that time or a filter can set off with no crossing.
    restless: _Rungs


@dataclass
class _Seen:
    """A position as it last was."""

    change: PositionChange
    values: list[Decimal | None]
    reviewed: float
    #: Prices that have crossed nothing since the last reading, and so nothing lies between them.
    calm_from: Decimal = Decimal("Infinity")
    calm_to: Decimal = Decimal(0)
    #: The newest of them, if it has come since `change`.
    calm_price: Decimal | None = None
    calm_at: float = 0


class Ladder:
    """Of the guards on one account's positions."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._rules = rules
        self._seen: dict[str, _Seen] = {}
        edges, firing, restless = (defaultdict[Measure, list[tuple[Decimal, int]]](list) for _ in range(3))
        for number, rule in enumerate(rules):
            for level in rule.kind._levels.values() if isinstance(rule.kind, Guard) else ():
                edges[level.measure] += [(level.above, number), (level.rearm_below, number)]
                firing[level.measure].append((level.above, number))
                if level.lasts or (rule.where and rule.where.varies):
                    restless[level.measure].append((level.above, number))
        self._scales = [
            _Scale(measure, _Rungs(edges[measure]), _Rungs(firing[measure]), _Rungs(restless[measure]))
            for measure in edges
        ]

    def latest(self, change: PositionChange) -> PositionChange:
        seen = self._seen.get(change.key)
        if not seen:
            return change
        if not seen.calm_price:
            return seen.change
        return at_newer_mark(replace(seen.change, newer_mark=seen.calm_price, now=seen.calm_at))

    def takes_calmly(self, key: str, price: Decimal, now: float) -> bool:
        """Whether a streamed price need not even be measured. It is then only kept, for fresh figures."""
        seen = self._seen.get(key)
        if not (seen and seen.calm_from <= price <= seen.calm_to and abs(now - seen.reviewed) <= REVIEW_EVERY):
            return False
        seen.calm_price = price
        seen.calm_at = now
        return True

    def concerned(self, change: PositionChange) -> list[Rule]:
        """In the file's order."""
        if change.closed:
            self._seen.pop(change.key, None)
            return [rule for rule in self._rules if rule.kind.memory]
        try:
            numbers = self._step(change)
        except Exception:
            # A plugin's measure has failed. Trying each rule finds out which, and lets the others work.
            return list(self._rules)
        return [self._rules[number] for number in sorted(set(numbers))] if numbers else []

    def _step(self, change: PositionChange) -> list[int]:
        position, seen = change.position, self._seen.get(change.key)
        values = [scale.measure(position) for scale in self._scales]
        if not seen or abs(change.now - seen.reviewed) > REVIEW_EVERY or _is_resized(seen.change.position, position):
            return self._review(change, values)
        numbers: list[int] = []
        for scale, before, value in zip(self._scales, seen.values, values, strict=True):
            if (before is None) != (value is None):
                return self._review(change, values)
            if before is None or value is None:
                continue
            if value != before:
                numbers += scale.edges.between(before, value)
            if change.source != "prices":
                numbers += scale.restless.up_to(value)
        price = position.mark_price
        if price and change.source == "prices" and not numbers:
            if price < seen.calm_from:
                seen.calm_from = self._calm_until(position, values, price * (1 - LOOK_AHEAD)) or price
            if price > seen.calm_to:
                seen.calm_to = self._calm_until(position, values, price * (1 + LOOK_AHEAD)) or price
            seen.change, seen.values = change, values
            seen.calm_price = None
        else:
            self._seen[change.key] = _Seen(change, values, seen.reviewed)
        return numbers

    def _calm_until(self, position: Position, values: list[Decimal | None], further: Decimal) -> Decimal | None:
        """That price, if no edge lies on the way to it."""
        low, high = sorted((position.mark_price or further, further))
        if position.liquidation_price and low <= position.liquidation_price <= high:
            return None  # There a distance can turn round.
        moved = position._at_mark(further)
        for scale, value in zip(self._scales, values, strict=True):
            then = scale.measure(moved)
            if then != value and (then is None or value is None or scale.edges.between(value, then)):
                return None
        return further

    def _review(self, change: PositionChange, values: list[Decimal | None]) -> list[int]:
        self._seen[change.key] = _Seen(change, values, change.now)
        numbers = [number for number, rule in enumerate(self._rules) if rule.kind.memory]
        for scale, value in zip(self._scales, values, strict=True):
            if value is not None:
                numbers += scale.firing.up_to(value)
        return numbers


class PositionRules:
    """The rules about one account's positions."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        guards = [rule for rule in rules if guards_positions(rule)]
        self.ladder = Ladder(guards)
        #: They are shown every reading, and nothing else.
        self.plain = [rule for rule in rules if not guards_positions(rule)]
        self.follow_prices = any(isinstance(rule.kind, Guard) and rule.kind.follows_prices for rule in guards)
        self.asks_of_stops = any(rule.where and not rule.where.fields.isdisjoint(_FROM_STOPS) for rule in rules)


def at_newer_mark(change: PositionChange) -> PositionChange:
    price = change.newer_mark
    return replace(change, position=change.position._at_mark(price)) if price else change


def guards_positions(rule: Rule) -> bool:
    return isinstance(rule.kind, Guard) and "position" in rule.kind.wants


def _is_resized(before: Position, position: Position) -> bool:
    return before.size != position.size or before.entry_price != position.entry_price
