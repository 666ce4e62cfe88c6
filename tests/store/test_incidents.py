"""Incidents on a real database, with the time passed in."""

from contextlib import closing

import pytest

from alertbot.model.alert import Alert, Ringing
from alertbot.store import incidents
from alertbot.store.database import open_for_service
from alertbot.store.history import past_alerts
from alertbot.store.incidents import Incident, acknowledge, open_incidents, outcome_of, pause
from alertbot.store.journal import Journal
from alertbot.store.mutes import Mute, add_mute, lift_mute
from alertbot.store.outbox import Ending
from alertbot.store.pruning import prune

RINGING = Ringing(every=60, escalate_after=600, escalate_to=("pager",))


class Night:
    def __init__(self, db):
        self.db = db
        self.journal = Journal(db)

    def warn(self, at=1000, cause="long BTC", ringing=RINGING, **fields):
        usual = {"rule": "near", "kind": "near_liquidation", "account": "main", "title": "Near", "body": "first"}
        usual |= {"line": "line", "channels": ("phone",), "urgent": True}
        self.journal.add(Alert(created=at, cause=cause, ringing=ringing, **usual | fields))
        self.journal.commit()

    def send(self, alert, channel, at, again=None):
        self.journal.outbox.finish(channel, {alert: Ending("sent", at, ring_at=again)})

    def rings(self, channel, at):
        return [item.id for item in self.journal.outbox.due_again(channel, at)]

    def passes(self, at, *text):
        self.journal.causes.passed("long BTC", at, *text)
        self.journal.commit()

    def states(self):
        return [
            {each["channel"]: each["state"] for each in alert["deliveries"]} for alert in past_alerts(self.db, None)
        ]


@pytest.fixture
def night(tmp_path):
    with closing(open_for_service(tmp_path / "db")) as db:
        db.execute("PRAGMA synchronous = OFF")
        yield Night(db)


def test_a_repeat_follows_only_a_first_delivery_and_an_escalation_comes_on_time(night):
    night.warn()
    assert night.rings("phone", 5000) == []
    night.send(1, "phone", 1010, again=1070)
    assert [night.rings("phone", at) for at in (1069, 1070)] == [[], [1]]
    assert [night.rings("pager", at) for at in (1599, 1600)] == [[], [1]]
    assert [night.journal.outbox.next_due(name) for name in ("phone", "pager")] == [1070, 1600]
    assert night.journal.outbox.backlogs() == {}, "what is only planned is not waiting"
    assert night.journal.outbox.due_again("phone", 1070)[0].ring == (60, None, 1, True)
    assert open_incidents(night.db, 10**9) == [Incident(1, 1000, "main", "near", "Near")]


def test_an_escalation_counts_from_the_end_of_a_cooldown_and_skips_those_already_told(night):
    night.warn(not_before=2000, ringing=Ringing(None, 600, ("phone", "pager")))
    assert night.states() == [{"phone": "queued", "pager": "planned"}]
    assert night.journal.outbox.next_due("pager") == 2600


def test_an_answer_cancels_all_that_is_to_come_even_while_a_repeat_is_on_its_way(night):
    night.warn()
    night.warn(cause="short ETH")
    assert [each.alert for each in acknowledge(night.db, [1], "Ann", 1100)] == [1]
    night.send(1, "phone", 1101, again=1161)
    assert (night.rings("phone", 9000), night.rings("pager", 9000)) == ([], [2])
    assert night.journal.outbox.next_due("pager") == 1600
    assert past_alerts(night.db, None)[0]["deliveries"][0] == {
        "channel": "pager",
        "state": "cancelled",
        "time": 1100,
        "error": None,
    }
    assert [outcome_of(night.db, alert) for alert in (1, 2, 3)] == [("answered", "Ann"), (None, None), (None, None)]
    assert [each.alert for each in acknowledge(night.db, None, "Bob", 1200)] == [2]
    assert open_incidents(night.db, 1200) == []
    assert night.journal.outbox.due("phone", 1200, 9)[0].ring is None, "it is still told, as a plain alert"


@pytest.mark.parametrize(("answered", "escalation"), [(False, 1600), (True, 1900)])
def test_a_worse_level_opens_it_anew_and_does_not_put_off_the_escalation(night, answered, escalation):
    night.warn()
    night.send(1, "phone", 1000, again=1060)
    if answered:
        acknowledge(night.db, None, "Ann", 1100)
    night.warn(at=1300)
    assert [each.alert for each in open_incidents(night.db, 1300)] == [2]
    assert outcome_of(night.db, 1)[0] == ("answered" if answered else "replaced")
    assert night.journal.outbox.next_due("pager") == escalation
    assert night.rings("phone", 9000) == []


def test_an_escalation_that_is_added_meanwhile_waits_its_own_time(night):
    night.warn(ringing=Ringing(60))
    night.warn(at=1300)
    assert night.journal.outbox.next_due("pager") == 1900


@pytest.mark.parametrize(("escalated", "told"), [(False, ["phone"]), (True, ["pager", "phone"])])
def test_those_who_were_warned_at_any_level_get_one_quiet_all_clear(night, escalated, told):
    night.warn()
    night.send(1, "phone", 1000, again=1060)
    if escalated:
        night.send(1, "pager", 1600, again=1660)
    acknowledge(night.db, None, "Ann", 1700)
    night.warn(at=1800, rule="renamed")
    night.passes(1900, "Safe", "far away")
    night.passes(1901, "Safe", "far away")
    assert night.states()[2:] == [dict.fromkeys(told, "queued")]
    clear = night.journal.outbox.due("phone", 1900, 9)[-1]
    assert (clear.title, clear.body, clear.line, clear.created) == ("Safe", "far away", "Safe", 1900)
    assert (clear.rule, clear.account, clear.kind, clear.urgent) == ("renamed", "main", "all_clear", True)
    assert (clear.details.silent, clear.details.all_clear) == (True, True)
    assert [outcome_of(night.db, alert)[0] for alert in (1, 2)] == ["answered", "passed"]
    assert (night.rings("pager", 9000), list(Journal(night.db).causes)) == ([], [])


def test_an_all_clear_does_not_overtake_a_warning_that_waits_for_a_cooldown(night):
    night.warn(not_before=2000, urgent=False)
    night.passes(1100, "Safe")
    due = [[(item.title, item.urgent) for item in night.journal.outbox.due("phone", at, 9)] for at in (1999, 2000)]
    assert due == [[], [("Near", False), ("Safe", False)]]


def test_a_span_of_incidents_keeps_to_the_channels_named(night):
    for channel in ("phone", "mail", "phone", "phone"):
        night.warn(cause=None, channels=(channel,))
    assert [incidents.sent_to(night.db, ["phone"], *span) for span in ((1, 3), (2, 2))] == [{1, 3}, {2}]


def test_a_cause_can_end_without_a_word(night):
    night.warn()
    night.passes(1100)
    assert night.states() == [{"phone": "queued", "pager": "cancelled"}]
    assert night.db.execute("SELECT closed, outcome FROM incidents").fetchall() == [(1100, "passed")]


def test_a_warning_that_does_not_ring_is_no_incident(night):
    night.warn(ringing=None)
    night.journal.causes.still_stands("long BTC", lambda: ("", ""))
    assert ("long BTC" in night.journal.causes, open_incidents(night.db, 1000)) == (False, [])


def test_a_repeat_has_fresh_figures_and_goes_with_the_first_if_there_are_none(night, caplog):
    night.warn()
    night.journal = Journal(night.db)

    def text():
        (item,) = night.journal.outbox.due_again("pager", 1600)
        return item.title, item.body, item.line

    assert "long BTC" in night.journal.causes
    assert text() == ("Near", "first", "line")
    night.journal.causes.still_stands("long BTC", lambda: ("Nearer", "fresh"))
    assert text() == ("Nearer", "fresh", "Nearer · main")
    night.journal.causes.still_stands("long BTC", lambda: 1 / 0)
    assert text() == ("Near", "first", "line")
    (logged,) = caplog.messages
    assert logged.startswith("a repeat goes with its first figures") and logged.endswith("division by zero")


def test_without_a_cause_it_is_capped_and_shown_for_a_day_or_while_it_rings(night):
    night.warn(cause=None, ringing=Ringing(60))
    night.warn(cause=None, ringing=Ringing(60))
    assert night.journal.outbox.due("phone", 1000, 9)[0].ring == (60, 9, 0, False)
    night.send(1, "phone", 1000)
    a_day_on = 1000 + incidents.SHOWN_FOR
    assert [len(open_incidents(night.db, at)) for at in (a_day_on - 1, a_day_on)] == [2, 1]


def test_a_pause_puts_off_repeats_and_escalation_and_leaves_it_open(night):
    night.warn()
    pause(night.db, [1], until=4600)
    night.send(1, "phone", 1001, again=1061)
    assert [night.journal.outbox.next_due(name) for name in ("phone", "pager")] == [4600, 4600]
    assert len(open_incidents(night.db, 2000)) == 1


def test_a_repeat_does_not_wait_for_a_clock_that_was_put_back(night):
    night.warn(at=9000)
    night.send(1, "phone", 9100, again=9160)
    assert [night.rings("phone", at) for at in (9095, 9094)] == [[], [1]]


def test_it_rings_on_from_memory_and_an_answer_given_meanwhile_stands(night):
    night.warn()
    night.warn(cause="short ETH")
    night.journal.queue_in_memory()
    assert night.rings("pager", 1600) == [1, 2]
    acknowledge(night.db, [1], "Ann", 1601)
    night.journal.commit()
    assert night.rings("pager", 1602) == [2]


def test_mutes_that_were_set_or_lifted_in_memory_are_saved_afterwards(night):
    lifted, added, from_outside = (Mute("rule", name, 2000) for name in "abc")
    add_mute(night.db, lifted)
    night.journal.queue_in_memory()
    lift_mute(night.journal.outbox.db, lifted)
    add_mute(night.journal.outbox.db, added)
    add_mute(night.db, from_outside)
    night.journal.commit()
    assert night.journal.outbox.mutes(1000) == [added, from_outside]


@pytest.mark.parametrize("damage", ["DROP TABLE incidents", "DROP INDEX held", "DROP INDEX ringing"])
def test_what_waits_goes_out_from_memory_though_another_part_is_damaged(night, damage):
    night.warn(cause=None, ringing=None)
    night.db.execute(damage)
    night.journal.queue_in_memory()
    assert [item.id for item in night.journal.outbox.due("phone", 1000, 10)] == [1]


def test_pruning_keeps_an_incident_whose_cause_stands(night):
    for number, cause in enumerate(("long BTC", None), 1):
        night.warn(cause=cause)
        night.send(number, "phone", 1000)
    acknowledge(night.db, None, "Ann", 1100)
    list(prune(night.journal, 10**9))
    assert [outcome_of(night.db, alert)[0] for alert in (1, 2)] == ["answered", None]


@pytest.mark.parametrize(("heir", "rings_at"), [("siren", 1600), ("phone", 1060)])
def test_an_escalation_that_is_handed_over_keeps_its_time_and_puts_off_no_repeat(night, heir, rings_at):
    night.warn()
    night.send(1, "phone", 1000, again=1060)
    [call] = [each for each in incidents.calls(night.db) if each.is_escalation]
    night.journal.outbox.hand_over(call, [heir], 1010)
    assert [night.rings(heir, at) for at in (rings_at - 1, rings_at)] == [[], [1]]
    assert (night.rings("pager", 9000), night.states()[0]["pager"]) == ([], "cancelled")


def test_no_all_clear_waits_for_a_channel_that_was_removed(night):
    night.warn(channels=("phone", "old"))
    night.send(1, "phone", 1000)
    night.send(1, "old", 1000)
    night.journal.causes.channels = ("phone", "pager")
    night.passes(1100, "Safe")
    assert list(night.journal.outbox.backlogs()) == ["phone"]


@pytest.mark.parametrize(
    ("after", "muted", "waiting"),
    [
        ({"a": "grid", "b": "fill 2"}, ["grid"], "grid"),
        ({"a": "fill 2", "b": "fill"}, ["fill 2"], "fill 2"),
        ({"b": "fill"}, [], "fill"),
        ({"c": "fill", "b": "fill 2"}, ["fill"], "fill"),
    ],
    ids=["renamed", "swapped", "deleted, and the next moves up", "rewritten under its name"],
)
def test_a_mute_and_what_it_holds_stay_with_their_rule(night, after, muted, waiting):
    night.warn(rule="fill", cause=None, ringing=None)
    add_mute(night.db, Mute("rule", "fill", 2000))
    outbox = night.journal.outbox
    assert outbox.follow_rules({"a": "fill", "b": "fill 2"}, after)
    assert ([mute.name for mute in outbox.mutes(1000)], outbox.due("phone", 1000, 1)[0].rule) == (muted, waiting)


def test_an_answered_cause_is_listed_until_it_is_opened_anew(night):
    night.warn(symbol="BTCUSDT")
    night.warn(cause="long ETH", symbol="ETHUSDT", title="ETH is near")
    assert (incidents.open_about(night.db, ["ETHUSDT"]), incidents.acknowledged_causes(night.db)) == ({2}, [])
    acknowledge(night.db, None, "Ann", 1100)
    assert incidents.open_about(night.db, ["ETHUSDT"]) == set()
    night.warn(at=1200, symbol="BTCUSDT")
    assert incidents.acknowledged_causes(night.db) == [("long ETH", "main", "near", "ETH is near", "Ann")]


def test_a_danger_is_listed_with_fresh_figures_whether_or_not_it_rings(night):
    causes = night.journal.causes
    night.warn()
    causes.note_danger("long BTC", "main", "near", lambda: ("2% left", "body"))
    causes.note_danger("bare ETH", "second", "stop", lambda: 1 / 0)
    assert causes.dangers() == [
        ("long BTC", "main", "near", "2% left", True),
        ("bare ETH", "second", "stop", "A warning of rule stop", False),
    ]
    for cause in ("long BTC", "never seen"):
        causes.forget_danger(cause)
    assert causes.danger_causes == ["bare ETH"]
