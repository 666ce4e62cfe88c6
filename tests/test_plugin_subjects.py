"""Subjects that a plugin adds, where they differ from the core's own. This module is the plugin."""

import asyncio
import time
from decimal import Decimal
from importlib.metadata import EntryPoint, entry_points
from types import SimpleNamespace

import pytest

from alertbot import AccountSettings, Event, Guard, Level, Reading, RuleKind, Venue, VenueError, hookimpl
from alertbot.accounts.polling import EventPoll
from alertbot.model.sight import Link, Sight
from alertbot.registry import Registry
from alertbot.tracking.events import EventLog
from tests.helpers import cli
from tests.rules.bench import Bench


class Transfer(Event, frozen=True, kw_only=True):
    subject = "transfer"
    listed_by = "read_transfers"

    side: str = "in"
    market: str = "earn"
    value: str = "high"
    stop: Decimal = Decimal(2)


class Loan(Reading, frozen=True, kw_only=True):
    subject = "loan"
    listed_by = "read_loans"

    coin: str
    ltv: Decimal
    days: int

    def __post_init__(self):
        if self.days < 0:
            raise ValueError("days cannot be negative")

    @property
    def key(self):
        return self.coin


class Transferred(RuleKind):
    name = "transfer"
    wants = {"transfer"}

    def matches(self, change):
        return True

    def title(self, change):
        return "Transferred"


class HighLtv(Guard):
    name = "ltv"
    wants = {"loan"}

    def levels(self):
        return [Level("70", lambda loan: loan.ltv, Decimal(70), Decimal(60))]

    def title(self, change):
        return "High"

    def all_clear(self, change):
        return "Repaid" if change.gone else "Low"


class Moon(Venue):
    name = "moon"

    async def read_transfers(self, gap):
        gap.reach(60, "transfers")
        return []

    async def read_loans(self):
        raise VenueError("no loans today")


@hookimpl
def register_subjects():
    return [Transfer, Loan]


@hookimpl
def register_rule_kinds():
    return [Transferred, HighLtv]


@hookimpl
def register_venues():
    return [Moon]


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    points = [*entry_points(group="alertbot"), EntryPoint("moon", __name__, "alertbot")]
    monkeypatch.setattr("alertbot.registry.entry_points", lambda group: points)


def run(command, folder, text, account="{venue: moon}"):
    (folder / "r.yaml").write_text(f"accounts: {{main: {account}}}\nchannels: {{c: 'json://127.0.0.1:9'}}\n{text}")
    return cli(command, "-c", folder / "r.yaml").output


def test_a_field_that_is_named_as_an_orders_is_takes_its_own_values(tmp_path):
    text = """\
rules:
  - {name: all, when: transfer, where: {side: in, market: earn, value: high, stop: {above: 1}, account: main}}
  - {name: none, when: transfer, where: {any: [{side: out}, {stop: {above: 3}}]}}
examples: [{transfer: {side: in}, fires: all}]
"""
    assert "Examples that hold: 1 of 1" in run("test", tmp_path, text)
    assert "unknown side 'in'" in run("check", tmp_path, "rules: [{when: fill, where: {side: in}}]")


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (", days: 3", "Examples that hold: 1 of 1"),
        ("", "'days'"),
        (", days: -1", "ValueError: days cannot be negative"),
    ],
)
def test_an_example_states_whole_numbers_too_and_says_what_is_wrong_with_it(tmp_path, more, said):
    text = f"rules: [{{when: ltv}}]\nexamples: [{{loan: {{coin: BTC, ltv: 75{more}}}, fires: ltv}}]"
    assert said in run("test", tmp_path, text)


def test_check_warns_when_no_account_lists_the_subject(tmp_path):
    rules = "rules: [{when: transfer}]"
    assert "warning" not in run("check", tmp_path, rules)
    said = run("check", tmp_path, rules, account="{venue: bybit, api_key: k, api_secret: s}")
    assert "'transfer' cannot fire: transfer is never reported by main (bybit)" in said


def test_doctor_reads_each_list_that_a_rule_relies_on(tmp_path):
    said = run("doctor", tmp_path, "rules: [{when: transfer}, {when: ltv}]")
    assert "ok   account main: transfers can be read" in said
    assert "FAIL account main: loans: no loans today" in said


def test_a_guard_stops_ringing_for_a_row_that_has_gone_and_warns_of_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr("tests.rules.bench.REGISTRY", Registry())
    bench, loan = Bench(tmp_path), Loan(coin="BTC", ltv=Decimal(75), days=1)
    bench.load("{when: ltv, repeat: 1m}")
    told = [[alert.title for alert in bench.read(Loan, rows, at)] for at, rows in enumerate([[loan], [], [loan]])]
    assert (told, [each.title for each in bench.all_clears]) == ([["High"], [], ["High"]], ["Repaid"])


def watch(log, told, warnings):
    subjects = SimpleNamespace(log_of=lambda *_: log, happened=lambda events, *_, **__: told.extend(events))
    intake = SimpleNamespace(
        sight=Sight(links={"": Link(live=True, caught_up=True)}),
        subjects=subjects,
        door=SimpleNamespace(wants=lambda subject: True),
        positions=SimpleNamespace(changed=asyncio.Event()),
    )
    venue = Moon(AccountSettings(venue="moon"))
    venue.rest = SimpleNamespace(private_answers=0)
    return EventPoll(Transfer, "", venue, intake, warnings.append)


def test_old_events_with_which_a_stream_opens_at_the_first_start_are_no_news():
    told = []
    poll = watch(EventLog({}), told, [])
    poll.take(Transfer(id="old", time=time.time() - 60))
    poll.take(Transfer(id="new", time=time.time() + 60))
    assert [event.id for event in told] == ["new"]


def test_the_user_is_told_when_an_outage_is_longer_than_the_list_of_events():
    log, warnings = EventLog({}), []
    log.begin(time.time() - 3600)
    poll = watch(log, [], warnings)
    poll.follow_link()
    asyncio.run(poll.refresh())
    assert warnings == ["The venue's history of transfers goes back 1 min, so older ones are missed."]
