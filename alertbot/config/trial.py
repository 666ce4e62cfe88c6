"""Runs one example against the rules."""

import time
from collections.abc import Iterator

from msgspec.structs import replace

from alertbot.config.examples import Example
from alertbot.config.matching import build_matcher
from alertbot.config.model import Config
from alertbot.model.alert import Alert
from alertbot.model.changes import AnyChange, MarginChange, PositionChange, TimeChange, change_of
from alertbot.model.order import Change, Order
from alertbot.model.risk import Margin
from alertbot.model.subject import Reading
from alertbot.rules.matcher import Matcher
from alertbot.tracking.merge import before_any_fill
from alertbot.tracking.tracker import Tracker


def mismatches(config: Config, example: Example) -> list[str]:
    faults: list[str] = []
    matcher = build_matcher(config, lambda topic: {}, lambda rule, text: faults.append(f"in rule {rule}, {text}"))
    account = example.account or (example.order and example.order.account) or next(iter(config.accounts))
    tracker = Tracker(account)
    tracker.checks_arithmetic = False
    fired: dict[str, str] = {}
    reasons: dict[str, dict[str, str]] = {}
    for change in _changes(example, tracker, matcher, time.time()):
        for rule, outcome in matcher.explain(change, tracker):
            if isinstance(outcome, Alert):
                if rule.name not in example.fires and _is_on_the_way(change, example):
                    continue
                fired[rule.name] = outcome.title
            elif rule.kind.wants.intersection(change.events) or rule.kind.name not in reasons.get(rule.name, ()):
                reasons.setdefault(rule.name, {})[rule.kind.name] = outcome
    faults += [f"{name} fired, and should not: {title}" for name, title in fired.items() if name not in example.fires]
    silent = [name for name in example.fires if name not in fired]
    return faults + [f"{name} did not fire: {'; '.join(reasons.get(name, {}).values())}" for name in silent]


def _is_on_the_way(change: AnyChange, example: Example) -> bool:
    """An example says what its last state fires. A rule such as `placed` need not be listed for the steps before."""
    return (
        isinstance(change, Change)
        and change.events == ("new",)
        and bool(example.order and example.order.status != "open")
    )


def _as_a_venue_would(order: Order) -> Iterator[Order]:
    """A stop rests, fires and only then fills. Any other order may be seen for the first time when it has ended."""
    if order.stop and order.filled:
        resting = before_any_fill(order, "open")
        yield resting
        yield replace(resting, triggered=True)
    yield order


def _changes(example: Example, tracker: Tracker, matcher: Matcher, now: float) -> Iterator[AnyChange]:
    name = tracker.account
    if example.order:
        order = example.order.build(now)
        for number in range(example.times):
            copy = replace(order, id=f"{order.id} {number + 1}", key="") if number else order
            yield from filter(None, (tracker.apply(step, now) for step in _as_a_venue_would(copy)))
        yield from tracker.ticks(now)
    if example.position:
        reading = PositionChange(account=name, account_id=name, now=now, position=example.position.build())
        yield reading
        if example.position.age:
            yield replace(reading, now=now + example.position.age, source="stops")
    for trip in example.round_trip.build(now) if example.round_trip else ():
        yield change_of(trip, name, name, now)
    if example.margin is not None:
        yield MarginChange(account=name, account_id=name, now=now, margin=Margin(used=example.margin))
    for item in example.items(now):
        yield change_of(item, name, name, now)
        for _, row in matcher.implied(name, item.subject, [item]) if isinstance(item, Reading) else ():
            # An example says nothing of the rows that it leaves out.
            if row != row.when_gone():
                yield change_of(row, name, name, now)
    if example.silent_for:
        yield TimeChange(account=name, account_id=name, now=now)
        yield TimeChange(account=name, account_id=name, now=now + example.silent_for)
