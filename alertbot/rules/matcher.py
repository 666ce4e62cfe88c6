"""Turns a change into the alerts that the rules ask for."""

import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from alertbot.orders.alert import Alert
from alertbot.orders.amounts import printable
from alertbot.orders.model import Change, Order
from alertbot.orders.tracker import Tracker
from alertbot.redaction import describe
from alertbot.rules.kind import RuleKind
from alertbot.rules.where import Where
from alertbot.rules.wording import default_body, default_line, late_note

if TYPE_CHECKING:
    from alertbot.rules.templates import Template

LONGEST_TITLE = 250
_MOST_REMEMBERED_SYMBOLS = 50_000
_EVENT_WORDS = {"new": "is first seen", "fill": "fills", "close": "ends", "fee": "is charged", "amend": "is amended"}


class VenueLabel(NamedTuple):
    name: str
    title: str


@dataclass(frozen=True)
class Rule:
    """One kind of one rule in the file."""

    name: str
    kind: RuleKind
    where: Where | None
    channels: tuple[str, ...]
    urgent: bool
    title: "Template | None"
    body: "Template | None"

    @property
    def token(self) -> str:
        return f"{self.kind.name}:{self.name}"


class Matcher:
    def __init__(
        self, rules: Sequence[Rule], venues: Mapping[str, VenueLabel], zone: tzinfo, report: Callable[[str, str], None]
    ) -> None:
        """`report` is told the rule and the trouble when a plugin or a template raises."""
        self._rules, self._venues, self._zone, self._report = rules, venues, zone, report
        self._by_symbol: dict[tuple[str, str, str], list[Rule]] = {}
        self._by_events: dict[tuple[str, str, str, tuple[str, ...]], list[Rule]] = {}
        self._tick_rules = [rule for rule in rules if "tick" in rule.kind.wants]
        self.wants_ticks, self.timed_rules = bool(self._tick_rules), len(self._tick_rules)

    def match(self, change: Change, tracker: Tracker) -> list[Alert]:
        order = change.order
        index = (change.account, order.market, order.symbol, change.events)
        rules = self._by_events.get(index)
        if rules is None:
            rules = self._by_events[index] = self._candidates(change)
        alerts = []
        for rule in rules:
            if isinstance(outcome := self._try(rule, change, tracker), Alert):
                alerts.append(outcome)
        return alerts

    def tick_times(self, account: str, order: Order, tracker: Tracker) -> Iterator[float | None]:
        """When each rule that may still fire wants a tick for this order. None is every second."""
        venue = self._venues[account].name
        for rule in self._tick_rules:
            spent = rule.kind.once and tracker.has_fired(order.key, rule.token)
            if not spent and (not rule.where or rule.where.may_hold(account, venue, order)):
                yield self._due(rule, order)

    def match_tick(self, change: Change, tracker: Tracker, timed: bool) -> list[Alert]:
        """For the kinds that name their time, or for those that do not."""
        rules = [rule for rule in self._tick_rules if (self._due(rule, change.order) is not None) == timed]
        return [outcome for rule in rules if isinstance(outcome := self._try(rule, change, tracker), Alert)]

    def _due(self, rule: Rule, order: Order) -> float | None:
        try:
            moment = rule.kind.due(order)
            return None if moment is None else float(moment)
        except Exception as error:
            self._report(rule.name, f"the {rule.kind.name} plugin failed on order {order.id}: {describe(error)}")
            return None

    def explain(self, change: Change, tracker: Tracker) -> Iterator[tuple[Rule, Alert | str]]:
        """As `match`, with the reason for each rule that stays silent."""
        for rule in self._rules:
            wants = rule.kind.wants
            if wants.intersection(change.events):
                yield rule, self._try(rule, change, tracker) or rule.kind.why_not(change)
            else:
                moments = " or ".join(words for event, words in _EVENT_WORDS.items() if event in wants)
                yield rule, f"it is tried when an order {moments}" if moments else "it is tried as time passes"

    def _candidates(self, change: Change) -> list[Rule]:
        account, order = change.account, change.order
        if len(self._by_symbol) > _MOST_REMEMBERED_SYMBOLS:
            self._by_symbol.clear()
            self._by_events.clear()
        index = (account, order.market, order.symbol)
        if index not in self._by_symbol:
            venue = self._venues[account].name
            self._by_symbol[index] = [r for r in self._rules if not r.where or r.where.may_hold(account, venue, order)]
        return [rule for rule in self._by_symbol[index] if rule.kind.wants.intersection(change.events)]

    def _try(self, rule: Rule, change: Change, tracker: Tracker) -> Alert | str | None:
        kind, order = rule.kind, change.order
        try:
            # The filter comes first, so that a kind with a memory sees only the orders that it should count.
            if rule.where and (why := rule.where.obstacle(change.account, self._venues[change.account].name, order)):
                return why
            if not kind.matches(change):
                return None
            if kind.once and tracker.has_fired(order.key, rule.token):
                return "it has already fired for this order"
            alert = self._alert(rule, change)
        except Exception as error:
            self._report(
                rule.name, f"the {kind.name} plugin failed on order {order.id}: {describe(error)}{_place(error)}"
            )
            return "its plugin failed"
        if kind.once:
            tracker.mark_fired(order.key, rule.token)
        return alert

    def _alert(self, rule: Rule, change: Change) -> Alert:
        venue, kind = self._venues[change.account], rule.kind
        defaults = {"title": printable(kind.title(change)), "body": default_body(change, venue.title, self._zone)}
        names = {"venue": venue.title, "rule": rule.name, "kind": kind.name, **defaults}
        title = printable(self._render(rule, rule.title, change, names) or defaults["title"])[:LONGEST_TITLE]
        written = self._render(rule, rule.body, change, names)
        late = f"\n{late_note(change, self._zone)}" if change.late else ""
        return Alert(
            rule=rule.name,
            kind=kind.name,
            account=change.account,
            account_id=change.account_id,
            order=change.order,
            title=title,
            body=defaults["body"] if not written else written if defaults["body"] in written else written + late,
            line=default_line(change, title, written, self._zone),
            channels=rule.channels,
            created=change.now,
            urgent=rule.urgent,
            closing=kind.closing,
            merging=(float(spans[0]), float(spans[1])) if (spans := kind.merging()) else None,
        )

    def _render(self, rule: Rule, template: "Template | None", change: Change, names: dict[str, str]) -> str | None:
        try:
            return template.render(change, self._zone, **names) if template else None
        except Exception as error:
            self._report(rule.name, f"its template failed, so the default text was used: {describe(error)}")
            return None


def _place(error: Exception) -> str:
    last = traceback.extract_tb(error.__traceback__)[-1]
    return f" ({PurePath(last.filename).name}, line {last.lineno})"
