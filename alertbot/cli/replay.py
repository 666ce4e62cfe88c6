import json
import logging
import math
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import click

from alertbot.cli import options
from alertbot.config.faults import BadFile, Fault
from alertbot.config.load import load
from alertbot.config.matching import build_matcher
from alertbot.config.text import read_lines
from alertbot.model.alert import Alert
from alertbot.model.amounts import plain, printable
from alertbot.model.changes import TimeChange
from alertbot.model.locales import in_locale
from alertbot.model.order import Change, Order, Trade, Unreadable, Update
from alertbot.pipeline.recorder import ACCOUNT_MARK
from alertbot.redaction import redact
from alertbot.registry import Registry
from alertbot.rules.matcher import Matcher
from alertbot.settings import keyword, unknown
from alertbot.text.wording import count
from alertbot.tracking.tracker import Tracker
from alertbot.venues.errors import VenueError
from alertbot.venues.frames import MAX_FRAME_BYTES, decode_json
from alertbot.venues.venue import Venue, parse_frame

log = logging.getLogger("alertbot")


@click.command()
@options.rules_file
@click.option("--account", metavar="NAME", help="Whose frames these are. Not needed if there is only one account.")
@options.as_json
@click.option("--explain", is_flag=True, help="Say for each change why each rule did or did not match.")
@click.argument("frames", type=click.Path(path_type=Path, readable=False, allow_dash=True))
def replay(rules_file: Path, account: str | None, as_json: bool, explain: bool, frames: Path) -> None:
    """Feed saved frames to the rules and print the alerts.

    FRAMES holds one JSON value a line; - is standard input. Nothing is sent or stored, and no secret is needed.
    It exits with 1 when nothing could be read.

    \b
    Example:
      alertbot replay -c rules.yaml --account main --explain frames.jsonl
    """
    config = load(rules_file, Registry(), need_secrets=False).config
    click.get_current_context().with_resource(in_locale(config.locale))
    names = [name for name in config.accounts if account is None or keyword(name) == keyword(account)]
    if len(names) != 1:
        problem = unknown("account", account, config.accounts) if account else f"choose from {', '.join(names)}"
        raise click.BadParameter(problem, param_hint="--account")
    kind, settings = config.accounts[names[0]]
    matcher = build_matcher(config, lambda topic: {}, lambda rule, text: log.warning("in rule %s, %s", rule, text))
    session = _Session(matcher, Tracker(names[0]), as_json, explain)
    path = Path("/dev/stdin") if str(frames) == "-" else frames
    readable = skipped = others = 0
    for number, update in _updates(path, kind(settings), names[0]):
        if isinstance(update, Unreadable):
            skipped += 1
            click.echo(Fault(frames, number, 1, f"skipped: {update.reason}"), err=True)
        elif isinstance(update, Order | Trade):
            readable += 1
            session.take(number, update)
        else:
            others += 1
    session.release()
    if skipped:
        click.echo(f"Each line should be one whole {kind.name} frame.", err=True)
    elif not readable:
        click.echo(f"{frames} holds no order frames of {kind.name}.", err=True)
    click.echo(f"{count(readable, 'update')} read, {skipped} unreadable, {count(session.alerts, 'alert')}.", err=True)
    sys.exit(0 if readable or (others and not skipped) else 1)


def _updates(path: Path, venue: Venue, account: str) -> Iterator[tuple[int, Update | None]]:
    """With each line's number. None stands for a frame that was understood and is about no order."""
    ours, first = True, True
    for number, raw in enumerate(read_lines(path, MAX_FRAME_BYTES), 1):
        line = raw.strip().removesuffix(",") if len(raw) <= MAX_FRAME_BYTES else raw
        if line.startswith(ACCOUNT_MARK):
            ours = line.removeprefix(ACCOUNT_MARK) == account
        if not line or not ours or line.startswith(("#", "//")):
            continue
        if first and line in ("[", "{"):
            raise BadFile([Fault(path, number, 1, "expected one frame a line; 'jq -c' joins JSON that is spread out")])
        first = False
        try:
            updates = parse_frame(venue, _unquoted(line))
            yield from ((number, update) for update in updates) if updates else [(number, None)]
        except VenueError as error:
            log.warning("%s:%d: the venue reported: %s", path, number, error)


def _unquoted(line: str) -> str:
    """A frame that is plain text, such as pong, stands in the file as a JSON string."""
    try:
        return str(decode_json(line)) if line.startswith('"') else line
    except ValueError:
        return line


class _Session:
    """Time stands at the latest moment that the frames have named."""

    def __init__(self, matcher: Matcher, tracker: Tracker, as_json: bool, explain: bool) -> None:
        self._matcher, self._tracker, self._as_json, self._explain = matcher, tracker, as_json, explain
        self._clock = self._ticked = 0.0
        self.alerts = 0
        # Provisional alerts, by their rule and order.
        self._waiting: dict[tuple[str, str], Alert] = {}

    def take(self, line: int, update: Order | Trade) -> None:
        self._clock = max(self._clock, (update.updated if isinstance(update, Order) else update.time) or 0)
        if self._clock >= self._ticked + 1:
            self._ticked = self._clock
            self._pass_time(line)
        change = self._tracker.apply(update, self._clock or time.time())
        if change is None:
            self._say(f"line {line}: nothing new, so no rule is tried")
            return
        if warning := change.order.status_warning:
            log.warning("line %d: order %s has an %s", line, change.order.id, warning)
        for alert in self._explained(line, change) if self._explain else self._matcher.match(change, self._tracker):
            self._show(alert)

    def release(self, until: float = math.inf) -> None:
        for key, alert in list(self._waiting.items()):
            if alert.not_before <= until:
                self._print(self._waiting.pop(key))

    def _pass_time(self, line: int) -> None:
        self.release(self._clock)
        matcher, name = self._matcher, self._tracker.account
        alerts = matcher.match(TimeChange(account=name, account_id=name, now=self._clock), self._tracker)
        if matcher.wants_ticks:
            alerts += [
                alert for tick in self._tracker.ticks(self._clock) for alert in matcher.match(tick, self._tracker)
            ]
        for alert in alerts:
            self._say(f"before line {line}, as time passes: {alert.rule} ({alert.kind}) matches")
            self._show(alert)

    def _explained(self, line: int, change: Change) -> list[Alert]:
        order, alerts = change.order, []
        state = f"{order.status}, filled {plain(order.filled)}"
        self._say(f"line {line}: order {order.id} on {order.symbol} ({', '.join(change.events)}): {state}")
        for rule, outcome in self._matcher.explain(change, self._tracker):
            if isinstance(outcome, Alert):
                alerts.append(outcome)
            self._say(
                f"  {rule.name} ({rule.kind.name}): {f'no, {outcome}' if isinstance(outcome, str) else 'matches'}"
            )
        return alerts

    def _say(self, text: str) -> None:
        if self._explain:
            # With --json, standard output holds alerts only.
            print(printable(redact(text)), file=sys.stderr if self._as_json else sys.stdout)

    def _show(self, alert: Alert) -> None:
        key = (alert.rule, (alert.order.parent_id or alert.order.id) if alert.order else "")
        self._waiting.pop(key, None)
        if alert.not_before and not alert.held:
            self._waiting[key] = alert
        else:
            self._print(alert)

    def _print(self, alert: Alert) -> None:
        self.alerts += 1
        if alert.held:
            self._say(f"  {alert.rule}: its cooldown would hold this, and deliver it merged")
        print(json.dumps(alert.as_json()) if self._as_json else f"[{alert.rule}] {alert.title}\n{alert.body}\n")
