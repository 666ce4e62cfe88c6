"""Turns a change into the alerts that the rules ask for."""

import traceback
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import tzinfo
from pathlib import PurePath

from cachetools import FIFOCache
from msgspec.structs import replace

from alertbot.model.alert import Alert
from alertbot.model.changes import AnyChange, MarginChange, PositionChange, SubjectChange
from alertbot.model.order import Change, Order
from alertbot.model.risk import Position, Stop
from alertbot.model.subject import Reading
from alertbot.redaction import describe
from alertbot.rules.blind_spots import BlindSpot, blind_spots
from alertbot.rules.composer import Composer
from alertbot.rules.guard import Guard, ReadingChange
from alertbot.rules.incidents import GuardCauses
from alertbot.rules.ladder import Ladder, PositionRules, at_newer_mark, guards_positions
from alertbot.rules.rule import Rule, VenueLabel
from alertbot.rules.where import Where
from alertbot.store.causes import Causes
from alertbot.tracking.tracker import Tracker

# Account, market, symbol, base and quote. A symbol's coins can differ between orders, or become known later.
_Instrument = tuple[str, str, str, str | None, str | None]
_MOST_REMEMBERED = 50_000
_PLAIN_ENDINGS = ("fill", "partial_cancel")
_EVENT_WORDS = {"new": "is first seen", "fill": "fills", "close": "ends", "fee": "is charged", "amend": "is amended"}
_EVENT_WORDS["profit"] = "realises a profit or loss"


class Matcher:
    """The rules of one loaded file."""

    def __init__(
        self,
        rules: Sequence[Rule],
        venues: Mapping[str, VenueLabel],
        zone: tzinfo,
        report: Callable[[str, str], None],
        causes: Causes | None = None,
    ) -> None:
        """`report` is told the rule and the trouble when a plugin or a template raises."""
        self._rules, self._venues, self._report = rules, venues, report
        self._composer = Composer(zone, report)
        if causes is None:
            causes = Causes((), lambda all_clear: None)
        self._causes = GuardCauses(causes, self._composer, self._latest)
        self.endings = self._causes.endings
        self._position_rules: dict[str, PositionRules] = {}
        self._by_instrument = FIFOCache[_Instrument, list[Rule]](_MOST_REMEMBERED)
        self._by_events = FIFOCache[tuple[_Instrument, tuple[str, ...]], list[Rule]](_MOST_REMEMBERED)
        self._by_account: dict[tuple[str, str], list[Rule]] = {}
        self._tick_rules = [rule for rule in rules if "tick" in rule.kind.wants]
        self.wants_ticks, self.timed_rules = bool(self._tick_rules), len(self._tick_rules)

    def match(self, change: AnyChange, tracker: Tracker, timed: bool | None = None) -> list[Alert]:
        """As time passes, `timed` picks the kinds that name their time, or those that do not."""
        if type(change) is Change:
            order = change.order
            if order.forced or change.outcome:
                self.endings.note_fill(change)
            instrument = (change.account, order.market, order.symbol, order.base, order.quote)
            try:
                rules = self._by_events[instrument, change.events]
            except KeyError:
                rules = self._by_events[instrument, change.events] = self._candidates(instrument, change)
        elif isinstance(change, PositionChange):
            return self._match_position(change, tracker)
        else:
            rules = self._rules_for(change.account, change.events[0])
            if isinstance(change.item, Stop):
                rules = [rule for rule in rules if not guards_positions(rule)]
        if timed is not None:
            rules = [rule for rule in rules if self._names_its_time(rule, change) == timed]
        alerts = []
        for rule in rules:
            if isinstance(outcome := self._try(rule, change, tracker), Alert):
                alerts.append(outcome)
        if len(alerts) > 1 and sum(bool(alert.story and alert.order and alert.order.stop) for alert in alerts) > 1:
            # Of those that tell one story the first is sent, and a stop's says more than the plain fill's.
            alerts.sort(key=lambda alert: alert.kind in _PLAIN_ENDINGS)
        return alerts

    @property
    def rule_names(self) -> dict[str, str]:
        """By the token of each kind of each rule, which no rename changes."""
        return {rule.token: rule.name for rule in self._rules}

    def knows(self, account: str) -> bool:
        return account in self._venues

    def wants(self, account: str, event: str) -> bool:
        """Whether any rule wants a subject, or `time`, of this account."""
        return bool(self._rules_for(account, event)) or (
            event == "stop" and self._about_positions(account).asks_of_stops
        )

    def tells_a_fill_with_its_close(self, account: str) -> bool:
        """Whether some channel may get both."""
        closes = [rule for rule in self._rules_for(account, "round_trip") if rule.kind.tells_the_fill]
        channels = {channel for rule in closes for channel in rule.channels}
        fills = self._rules_for(account, "fill") if channels else []
        return any(rule.kind.tells_the_fill and not channels.isdisjoint(rule.channels) for rule in fills)

    def wants_prices(self, account: str) -> bool:
        return self._about_positions(account).follow_prices

    def ladder(self, account: str) -> Ladder:
        return self._about_positions(account).ladder

    def blind_spots(self, account: str, positions: Collection[Position]) -> Iterator[BlindSpot]:
        rules = [*self._rules_for(account, "position"), *self._rules_for(account, "margin")]
        return blind_spots(rules, account, self._venues[account].name, positions)

    def implied(self, account: str, subject: str, rows: Collection[Reading]) -> Iterator[tuple[Guard, Reading]]:
        """The rows that guards make out of an account's whole list."""
        for rule in self._rules_for(account, subject):
            if isinstance(rule.kind, Guard):
                try:
                    yield from [(rule.kind, row) for row in rule.kind.implied(rows)]
                except Exception as error:
                    self._failed(rule, f"account {account}", error)

    def forget_unwatched(self, account_ids: Collection[str] | None, now: float) -> None:
        """After a load. `account_ids` is None while it is not yet known which accounts the file means."""
        self._causes.keep_only(self._rules, account_ids, now)

    def account_times(self, account: str, account_id: str) -> list[float | None]:
        """When each rule wants a `time` change for this account. None is every second."""
        return [self._moment(rule, rule.kind.account_due, account_id) for rule in self._rules_for(account, "time")]

    def tick_times(self, account: str, order: Order, tracker: Tracker) -> Iterator[float | None]:
        """When each rule that may still fire wants a tick for this order. None is every second."""
        venue = self._venues[account].name
        for rule in self._tick_rules:
            spent = rule.kind.once and tracker.has_fired(order.key, rule.token)
            if not spent and (not rule.where or rule.where.may_hold(account, venue, order)):
                yield self._moment(rule, rule.kind.due, order)

    def explain(self, change: AnyChange, tracker: Tracker) -> Iterator[tuple[Rule, Alert | str]]:
        """As `match`, with the reason for each rule that stays silent."""
        for rule in self._rules:
            if rule.kind.wants.intersection(change.events) and not (
                guards_positions(rule) and isinstance(change.item, Stop)
            ):
                yield rule, self._try(rule, change, tracker) or rule.kind.why_not(change)
            else:
                yield rule, _when_tried(rule.kind.wants)

    def _match_position(self, change: PositionChange, tracker: Tracker) -> list[Alert]:
        rules = self._about_positions(change.account)
        outcomes = [self._try(rule, change, tracker) for rule in rules.plain] if change.source == "positions" else []
        change = at_newer_mark(change)
        outcomes += [self._try(rule, change, tracker) for rule in rules.ladder.concerned(change)]
        return [outcome for outcome in outcomes if isinstance(outcome, Alert)]

    def _about_positions(self, account: str) -> PositionRules:
        if account not in self._position_rules:
            self._position_rules[account] = PositionRules(self._rules_for(account, "position"))
        return self._position_rules[account]

    def _latest(self, change: ReadingChange) -> ReadingChange:
        return self.ladder(change.account).latest(change) if isinstance(change, PositionChange) else change

    def _candidates(self, instrument: _Instrument, change: Change) -> list[Rule]:
        if instrument not in self._by_instrument:
            account, venue = change.account, self._venues[change.account].name
            possible = [r for r in self._rules if not r.where or r.where.may_hold(account, venue, change.order)]
            self._by_instrument[instrument] = possible
        return [rule for rule in self._by_instrument[instrument] if rule.kind.wants.intersection(change.events)]

    def _rules_for(self, account: str, event: str) -> list[Rule]:
        if (account, event) not in self._by_account:
            venue = self._venues[account].name
            wanting = [rule for rule in self._rules if event in rule.kind.wants]
            self._by_account[account, event] = [r for r in wanting if not r.where or r.where.admits(account, venue)]
        return self._by_account[account, event]

    def _try(self, rule: Rule, change: AnyChange, tracker: Tracker) -> Alert | str | None:
        guard = rule.kind
        if not (isinstance(guard, Guard) and isinstance(change, PositionChange | MarginChange | SubjectChange)):
            return self._outcome(rule, change, tracker)
        try:
            cause = self._causes.before(rule, guard, change)
            outcome = self._outcome(rule, change, tracker)
            alert = outcome if isinstance(outcome, Alert) else None
            self._causes.after(rule, guard, change, self._venues[change.account].title, cause, alert)
        except Exception as error:
            return self._failed(rule, f"account {change.account}", error)
        return outcome

    def _outcome(self, rule: Rule, change: AnyChange, tracker: Tracker) -> Alert | str | None:
        kind, venue = rule.kind, self._venues[change.account]
        order = change.order if isinstance(change, Change) else None
        try:
            # The filter comes first, so that a kind with a memory sees only what it should count.
            if rule.where:
                change, why = _filter(rule, rule.where, change, venue.name)
                if why:
                    return why
            if not kind.matches(change):
                return None
            is_spent = order and kind.once and tracker.has_fired(order.key, rule.token)
            if is_spent and not (isinstance(change, Change) and kind.corrects(change)):
                return "it has already fired for this order"
            alert = self._composer.alert(rule, change, venue.title)
        except Exception as error:
            return self._failed(rule, f"order {order.id}" if order else f"account {change.account}", error)
        # An unfilled order with nothing noted is soon forgotten, and a stale list could then have it told again.
        is_provisional = isinstance(change, Change) and kind.provisional(change)
        if order and not is_provisional and (kind.once or (order.closed and not order.filled)):
            tracker.mark_fired(order.key, rule.token)
        return alert

    def _names_its_time(self, rule: Rule, change: AnyChange) -> bool:
        if isinstance(change, Change):
            return self._moment(rule, rule.kind.due, change.order) is not None
        return self._moment(rule, rule.kind.account_due, change.account_id) is not None

    def _moment(self, rule: Rule, ask: Callable[..., float | None], subject: Order | str) -> float | None:
        try:
            moment = ask(subject)
            return None if moment is None else float(moment)
        except Exception as error:
            self._failed(rule, f"order {subject.id}" if isinstance(subject, Order) else "an account", error)
            return None

    def _failed(self, rule: Rule, subject: str, error: Exception) -> str:
        last = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{PurePath(last.filename).name}, line {last.lineno}"
        self._report(rule.name, f"the {rule.kind.name} plugin failed on {subject}: {describe(error)} ({place})")
        return "its plugin failed"


def _filter(rule: Rule, where: Where, change: AnyChange, venue: str) -> tuple[AnyChange, str | None]:
    """The change as the kind is to see it, and why it does not pass."""
    kind, account = rule.kind, change.account
    if isinstance(change, Change):
        if kind.adds_up and change.before and where.obstacle(account, venue, change.before):
            change = replace(change, before=None)
    elif not where.admits(account, venue):
        return change, "its filter leaves out this account"
    # As time passes, the rest of a filter speaks of the orders that the kind has been shown.
    why = None if change.item is None else where.obstacle(account, venue, change.item)
    if why and (kind.adds_up or not isinstance(change, Change)):
        kind.passed_over(change)
    return change, why


def _when_tried(wants: set[str]) -> str:
    if moments := " or ".join(words for event, words in _EVENT_WORDS.items() if event in wants):
        return f"it is tried when an order {moments}"
    if subjects := sorted(wants - {"tick", "time"}):
        return f"it is tried for each {' and '.join(subjects).replace('_', ' ')}"
    return "it is tried as time passes"
