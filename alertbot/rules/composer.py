"""Writes the alert for a rule that has matched."""

from collections.abc import Callable, Iterator, Sequence
from datetime import tzinfo
from decimal import Decimal
from typing import TYPE_CHECKING

from alertbot.model.alert import Alert, Tone
from alertbot.model.amounts import format_number, printable
from alertbot.model.changes import (
    AccountChange,
    AnyChange,
    MarginChange,
    PositionChange,
    RoundTripChange,
    SubjectChange,
)
from alertbot.model.order import Change
from alertbot.model.risk import Position
from alertbot.model.round_trip import RoundTrip
from alertbot.model.subject import Subject, fields_of
from alertbot.redaction import describe
from alertbot.rules.endings import LIQUIDATIONS
from alertbot.rules.guard import Guard, ReadingChange
from alertbot.rules.kind import RuleKind
from alertbot.rules.rule import Rule
from alertbot.text.orders import late_note, order_body, order_line, order_title, order_tone
from alertbot.text.round_trips import CAUSES, result_lines, round_trip_lines, round_trip_tone
from alertbot.text.wording import LONGEST_DETAIL, clock, describe_price, describe_size, shorten, signed

if TYPE_CHECKING:
    from alertbot.text.templates import Template

LONGEST_TITLE = 250
AMOUNT_DIGITS = 16
_GONE = {
    None: "is gone: closed or liquidated",
    "liquidation": "was liquidated",
    "adl": "was auto-deleveraged",
}


def describe_position(position: Position) -> str:
    """`long 0.5 BTC`"""
    return f"{position.side} {describe_size(position, position.size)}"


class Composer:
    """Puts a rule's words and its way of delivery together."""

    def __init__(self, zone: tzinfo, report: Callable[[str, str], None]) -> None:
        self._zone, self._report = zone, report

    def alert(self, rule: Rule, change: AnyChange, venue: str) -> Alert:
        kind = rule.kind
        title, body, written = self.text(rule, change, venue)
        spans = kind.merging()
        is_dire = rule.urgent_if_forced and _tells_of_a_liquidation(change)
        held_until = 0.0 if is_dire else _held_until(rule, change)
        alert = Alert(
            rule=rule.name,
            kind=kind.name,
            account=change.account,
            account_id=change.account_id,
            symbol=None if kind.adds_up else _symbol(change),
            order=change.order if isinstance(change, Change) else None,
            title=title,
            body=body,
            line=self._line(change, title, written),
            channels=rule.channels,
            created=change.now,
            urgent=rule.urgent or is_dire,
            silent=rule.silent and not is_dire,
            tone=_tone(rule, change),
            closing=kind.closing,
            merging=(float(spans[0]), float(spans[1])) if spans else None,
            not_before=held_until,
            held=bool(held_until),
            summary=rule.summary and not is_dire,
            ringing=rule.ringing,
            story=_story(kind, change),
            in_own_words=bool(rule.title or rule.body),
            round_trip=_round_trip(change),
        )
        if isinstance(change, Change) and (wait := float(kind.provisional(change))):
            alert.closing, alert.ringing, alert.story = False, None, None
            alert.merging, alert.not_before = (0.0, 0.0), max(held_until, change.now + wait)
        return alert

    def text(self, rule: Rule, change: AnyChange, venue: str) -> tuple[str, str, str | None]:
        """The title, the body, and the body again if a template wrote it."""
        kind = rule.kind
        defaults = {"title": printable(_default_title(kind, change)), "body": self._default_body(change, venue)}
        names = {"venue": venue, "rule": rule.name, "kind": kind.name, **defaults}
        title = shorten(printable(self._render(rule, rule.title, change, names) or defaults["title"]), LONGEST_TITLE)
        written = self._render(rule, rule.body, change, names)
        body = written or defaults["body"]
        if isinstance(change, Change) and change.late and defaults["body"] not in body:
            body += f"\n{late_note(change, self._zone)}"
        return title, body, written

    def all_clear(self, guard: Guard, change: ReadingChange, venue: str, ended_by: str | None) -> tuple[str, str]:
        """`ended_by` is what has just closed the position or a part of it, if that is known."""
        if isinstance(change, PositionChange) and change.closed:
            how = _GONE.get(ended_by) or f"was closed by {CAUSES.get(ended_by or '', 'a stop')}"
            title = f"The {change.position.symbol} {change.position.side} {how}"
            return printable(title), printable(f"{change.account} ({venue}) · {clock(change.time, self._zone)}")
        title = guard.all_clear(change)
        if ended_by in LIQUIDATIONS and guard.urgent_by_default:
            title = f"After {CAUSES[ended_by]} · {title}"
        return shorten(printable(title), LONGEST_TITLE), self._default_body(change, venue)

    def _default_body(self, change: AnyChange, venue: str) -> str:
        if isinstance(change, Change):
            return order_body(change, venue, self._zone)
        lines = list(_account_lines(change, f"{change.account} ({venue})"))
        when = clock(change.time, self._zone)
        lines.append([f"Late: found by catch-up; it happened at {when}" if change.late else when])
        return "\n".join(printable(" · ".join(filter(None, parts))) for parts in lines if any(parts))

    def _line(self, change: AnyChange, title: str, written: str | None) -> str:
        if isinstance(change, Change):
            return order_line(change, title, written, self._zone)
        detail = shorten(" · ".join((written or "").splitlines()), LONGEST_DETAIL)
        if isinstance(change, RoundTripChange) and change.item.closed and not written:
            detail = " · ".join(result_lines(change.item))
        when = clock(change.time, self._zone, "%d %b %H:%M:%S")
        return printable(" · ".join(filter(None, (title, change.account, detail, when))))

    def _render(self, rule: Rule, template: "Template | None", change: AnyChange, names: dict[str, str]) -> str | None:
        try:
            return template.render(change, self._zone, **names) if template else None
        except Exception as error:
            self._report(rule.name, f"its template failed, so the default text was used: {describe(error)}")
            return None


def _tells_of_a_liquidation(change: AnyChange) -> bool:
    if isinstance(change, RoundTripChange):
        return change.item.ended_by in LIQUIDATIONS
    return isinstance(change, Change) and change.order.forced in LIQUIDATIONS


def _held_until(rule: Rule, change: AnyChange) -> float:
    if not rule.cooldown:
        return 0.0
    if isinstance(rule.kind, Guard) and isinstance(change, PositionChange | MarginChange | SubjectChange):
        _, levels = rule.kind._standing(change.key)
        return rule.cooldown.hold_warning_until(change.now, change.key, levels)
    return rule.cooldown.hold_until(change.now)


def _tone(rule: Rule, change: AnyChange) -> Tone:
    if rule.kind.urgent_by_default:
        return "danger"
    if isinstance(change, RoundTripChange):
        return round_trip_tone(change.item)
    return order_tone(change) if isinstance(change, Change) else "info"


def _default_title(kind: RuleKind, change: AnyChange) -> str:
    title = kind.title(change)
    if not isinstance(change, Change) or kind.adds_up:
        return title
    return order_title(change, title, with_result=kind.tells_the_fill)


def _symbol(change: AnyChange) -> str | None:
    symbol = getattr(change.item, "symbol", None)
    return symbol if isinstance(symbol, str) else None


def _story(kind: RuleKind, change: AnyChange) -> str | None:
    order = change.order if isinstance(change, Change | RoundTripChange) else None
    return f"{change.account_id} {order.key}" if order and order.filled and kind.tells_the_fill else None


def _round_trip(change: AnyChange) -> RoundTrip | None:
    if isinstance(change, Change):
        return change.outcome.ended if change.outcome else None
    return change.item if isinstance(change, RoundTripChange) else None


def _account_lines(change: AccountChange, account: str) -> Iterator[Sequence[str | None]]:
    if isinstance(change, PositionChange):
        position = change.position
        leverage = f"{format_number(position.leverage, 4)}x" if position.leverage else None
        yield [account, f"{position.symbol} {position.market}", position.margin_mode, leverage]
        profit = position.unrealised_profit
        unrealised = f"unrealised {signed(profit, position.settle)}" if profit else None
        yield [f"Position: {describe_position(position)}", unrealised]
        prices = {"Mark": position.mark_price, "Liquidation": position.liquidation_price, "Entry": position.entry_price}
        prices["Stop"] = position.stop_price
        prices["Stop past liquidation"] = position.stop_past_liquidation
        yield [f"{name} {describe_price(price, position.quote)}" for name, price in prices.items() if price]
    elif isinstance(change, RoundTripChange):
        yield from ([line] for line in round_trip_lines(change, account))
    elif isinstance(change, MarginChange):
        yield [account, change.market, change.margin.pool]
        yield [f"{format_number(change.margin.used, 3)}% of the margin is in use; at 100% the venue liquidates"]
    else:
        yield [account]
        if change.item is not None:
            yield [f"{name.replace('_', ' ').capitalize()}: {value}" for name, value in _stated(change.item)]


def _stated(item: Subject) -> Iterator[tuple[str, str]]:
    for name in fields_of(type(item)):
        value = getattr(item, name)
        if isinstance(value, Decimal):
            yield name, format_number(value, AMOUNT_DIGITS)
        elif value:
            yield name, "yes" if value is True else value
