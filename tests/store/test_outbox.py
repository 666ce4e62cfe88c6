"""The queues on a real database, with the time passed in."""

import sqlite3
from contextlib import closing

import pytest

from alertbot.model.alert import Alert, Ringing, Table
from alertbot.store import outbox as module
from alertbot.store.database import open_for_service
from alertbot.store.history import past_alerts
from alertbot.store.incidents import pause
from alertbot.store.items import Details, Item
from alertbot.store.mutes import Mute, add_mute
from alertbot.store.outbox import Backlog, Ending, Handle, Outbox
from alertbot.store.queueing import enqueue
from alertbot.store.renames import Rename
from tests.helpers import order

SENT = Ending("sent", 2000)


def alert(title="t", **fields):
    usual = {"rule": "r", "kind": "fill", "body": "b", "line": "l", "channels": ("c",), "created": 1000}
    return Alert(title=title, **usual | fields)


@pytest.fixture
def db(tmp_path):
    with closing(open_for_service(tmp_path / "db")) as db:
        db.execute("PRAGMA synchronous = OFF")
        yield db


@pytest.fixture
def outbox(db):
    return Outbox(db)


@pytest.fixture
def clock(monkeypatch):
    now = [50.0]
    monkeypatch.setattr(module, "monotonic", lambda: now[0])
    return now


def add(db, *alerts):
    for each in alerts:
        enqueue(db, [each])


def due(outbox, channel="c", now=1000, limit=9, **options):
    return [item.id for item in outbox.due(channel, now, limit, **options)]


def ends(db, channel="c"):
    rows = [each for past in past_alerts(db, None) for each in past["deliveries"] if each["channel"] == channel]
    return [(each["state"], each["time"], each["error"]) for each in rows]


def states(db, channel="c"):
    return [state for state, _, _ in ends(db, channel)]


def test_an_item_comes_back_as_it_was_written(db, outbox):
    table = Table("c", ("a",), [("1",)], [], [])
    add(db, alert(account="main", urgent=True, held=True, tone="loss", silent=True, table=table, summary=True))
    add(db, alert(order=order(filled=2, average_price=10), cause="why", ringing=Ringing(5)))
    plain, traded = outbox.due("c", 1000, 9)
    details = Details("loss", True, {"order": None}, table, summary=True)
    assert plain == Item(1, 1000, "main", "r", "t", "b", "l", True, True, "fill", details)
    assert (traded.details.traded.value, traded.details.incident, traded.details.cause) == (20, True, "why")
    assert (traded.as_json()["order"]["filled"], past_alerts(db, 1)[0]["order_id"]) == ("2", "1")


def test_what_is_due_comes_oldest_first_up_to_the_limit(db, outbox):
    add(db, alert(not_before=1500), alert(), alert(urgent=True), alert(kind="health"), alert(channels=("other",)))
    assert (due(outbox, now=1499), due(outbox, now=1500), due(outbox, limit=2)) == ([2, 3, 4], [1, 2, 3, 4], [2, 3])
    assert due(outbox, only_ahead=True) == [3, 4]
    assert [1 in due(outbox, now=now) for now in (995, 994)] == [False, True], "the clock was put back"
    outbox.finish("c", dict.fromkeys((2, 3, 4), SENT))
    assert [outbox.next_due(name) for name in ("c", "none")] == [1500, None]


def test_backlogs_count_what_waits_and_what_is_held(db, outbox):
    add(db, *(alert(created=1000 + n, channels=("c", "d")) for n in range(3)))
    assert outbox.hold("c", outbox.due("c", 2000, 1))
    assert outbox.hold("d", outbox.due("d", 2000, 3))
    assert outbox.backlogs() == {"c": Backlog(2, 1, 1001), "d": Backlog(0, 3, None)}
    assert outbox.release("c")
    assert [item.was_held for item in outbox.due("c", 2000, 9)] == [True, False, False]
    assert outbox.backlogs() == {"c": Backlog(3, 0, 1000), "d": Backlog(0, 3, None)}


def test_only_mutes_that_have_not_ended_count(db, outbox):
    add_mute(db, mute := Mute("all", "", 1500))
    assert [outbox.mutes(now) for now in (1499, 1500)] == [[mute], []]


def test_a_set_aside_alert_can_be_queued_again(db, outbox):
    add(db, alert(channels=("c", "d")))
    outbox.finish("c", {1: Ending("set_aside", 2000, "HTTP 400")})
    assert (ends(db), outbox.set_aside_counts()) == ([("set_aside", 2000, "HTTP 400")], {"c": 1})
    assert (outbox.resend(1), outbox.resend(1), ends(db)) == (["c"], [], [("queued", None, None)])


def test_a_twin_is_dropped_only_when_another_has_gone_out_and_history_says_why(db, outbox):
    enqueue(db, [alert(channels=("c", "d")), alert(channels=("c", "d")), alert("other"), alert(order=order())])
    outbox.hold("c", outbox.due("c", 1000, 1))
    outbox.finish("d", {2: Ending("set_aside", 2000)})
    outbox.finish("c", {2: SENT})
    assert ends(db)[0] == ("merged", 2000, "alert 2 told the same")
    assert (states(db)[1:], states(db, "d")) == (["sent", "queued", "queued"], ["queued", "set_aside"])


def test_a_story_makes_twins_but_drops_none_that_rings_or_is_more_urgent(db, outbox):
    told = [alert("a", story="s"), alert("b", story="s"), alert("b"), alert("c", story="s", urgent=True)]
    enqueue(db, [*told, alert("d", story="s", ringing=Ringing(5)), alert("e", story="another")])
    add(db, alert("a", story="s"))
    assert [bool(item.twins) for item in outbox.due("c", 1000, 9)] == [True] * 5 + [False] * 2
    outbox.finish("c", {1: SENT})
    assert due(outbox) == [4, 5, 6, 7]


def test_twins_need_not_stand_together(db, outbox):
    enqueue(db, [alert(), alert("other"), alert()])
    outbox.finish("c", {1: SENT})
    assert due(outbox) == [2]


def test_the_end_of_an_order_replaces_nothing_but_that_orders_progress(db, outbox):
    add(db, alert(order=order(id="2"), merging=(1, 1)), alert(order=order()), alert(order=order(), closing=True))
    assert due(outbox) == [1, 2, 3]


def test_the_end_of_a_trouble_of_alertbots_own_goes_where_it_is_addressed(db, outbox):
    add(db, alert(kind="health", cause="health down", all_clear=True))
    assert due(outbox) == [1]


def test_a_repeat_that_cannot_be_recorded_is_not_due_again(db, outbox):
    add(db, alert(channels=(), ringing=Ringing(60, 0, ("c",))))
    db.execute("PRAGMA query_only = ON")
    outbox.finish("c", {1: SENT})
    assert outbox.due_again("c", 2000) == []


def test_progress_is_replaced_by_its_own_rule_or_by_the_end_of_its_order(db, outbox):
    progress = {"order": order(), "merging": (1, 1), "not_before": 5000}
    add(db, alert(**progress), alert(rule="other", **progress), alert(created=1001, **progress))
    add(db, alert(account_id="second", **progress), alert(rule="loud", urgent=True, **progress))
    assert ends(db)[:2] == [("merged", 1001, None), ("queued", None, None)]
    assert due(outbox, now=1001) == []
    add(db, alert(rule="end", order=order(id="child", parent_id="1"), closing=True))
    assert (states(db)[:4], due(outbox, now=1001)) == (["merged"] * 3 + ["queued"], [5, 6])


def test_sends_are_remembered_while_the_store_takes_no_writes(db, outbox, clock, caplog):
    add(db, alert(), alert(), alert())
    assert not outbox.behind
    db.execute("PRAGMA query_only = ON")
    outbox.finish("c", {1: SENT})
    assert caplog.messages
    clock[0] += 2
    outbox.finish("c", {2: SENT})
    assert (outbox.behind, due(outbox, limit=1), outbox.hold("c", [])) == (True, [3], False)
    assert caplog.messages == [
        "cannot write to the queues: attempt to write a readonly database; sending goes on, and is recorded later"
    ]
    db.execute("PRAGMA query_only = OFF")
    clock[0] += 1.5
    assert (due(outbox), states(db)) == ([3], ["queued"] * 3), "a write is not tried again at once"
    clock[0] += 0.5
    assert outbox.behind
    assert (due(outbox), states(db), outbox.behind) == ([3], ["sent", "sent", "queued"], False)


def test_a_failed_write_is_tried_at_once_on_a_spare(db, outbox, clock, tmp_path):
    add(db, alert())
    with closing(sqlite3.connect(tmp_path / "db", isolation_level=None)) as spare:
        db.execute("PRAGMA query_only = ON")
        assert (outbox.release("c"), outbox.hold("c", outbox.due("c", 1000, 1)), outbox.behind) == (True, False, True)
        outbox.move_to(spare)
        assert outbox.hold("c", outbox.due("c", 1000, 1))


def test_the_log_is_folded_in_after_every_tenth_send(db, outbox):
    statements, counts = [], []
    db.set_trace_callback(statements.append)
    for _ in range(20):
        outbox.checkpoint_now_and_then()
        counts.append(len(statements))
    assert (counts, set(statements)) == ([0] * 9 + [1] * 10 + [2], {"PRAGMA wal_checkpoint(PASSIVE)"})


def test_a_shared_queue_owes_the_others_what_is_not_sent(db, outbox):
    add(db, alert(), alert(), alert(channels=("c", "d")))
    outbox.finish("c", {1: SENT})
    outbox.finish("d", {3: SENT})
    outbox.share("c", ["d", "e"])
    assert (due(outbox, "d"), due(outbox, "e")) == ([2], [2, 3])


def test_a_renamed_queue_takes_what_waits_or_rings_and_leaves_its_history(db, outbox):
    add(db, alert(), alert(), alert(ringing=Ringing(60)))
    outbox.finish("c", {1: SENT, 3: Ending("sent", 1000, ring_at=1060)})
    outbox.rename(Rename("c", "new"))
    outbox.record_finished()
    assert (states(db), due(outbox, "new"), outbox.next_due("c")) == (["sent"], [2], None)
    assert [item.id for item in outbox.due_again("new", 1060)] == [3]


def test_a_handle_is_kept_until_it_has_been_called_off(db, outbox):
    add(db, alert(ringing=Ringing(60)), alert(channels=("d",), ringing=Ringing(60)))
    outbox.set_handle("c", 1, "lost")
    outbox.finish("c", {1: Ending("sent", 1000, ring_at=9000, handle="receipt")})
    assert outbox.handles("c", 1000) == [Handle(1, "receipt", True)]
    pause(db, [1], 4600)
    assert ([outbox.handles("c", now)[0].ringing for now in (4599, 4600)], outbox.next_due("c")) == (
        [False, True],
        4600,
    )
    assert [each.alert for each in outbox.acknowledge([1], "Ann", 5000)] == [1]
    assert db.execute("SELECT closed, answered_by FROM incidents").fetchall() == [(5000, "Ann"), (None, None)]
    assert outbox.handles("c", 5000) == [Handle(1, "receipt", False)]
    outbox.set_handle("c", 1, None)
    assert outbox.handles("c", 5000) == []


@pytest.mark.parametrize(("cause", "a_day_on"), [(None, False), ("btc", True)])
def test_what_nothing_else_would_end_is_called_off_after_a_day(db, outbox, cause, a_day_on):
    add(db, alert(cause=cause, ringing=Ringing(60)))
    outbox.finish("c", {1: Ending("sent", 1000, handle="receipt")})
    assert [outbox.handles("c", now)[0].ringing for now in (87399, 87400)] == [True, a_day_on]


def test_a_summary_counts_what_another_rule_told_of_its_period_and_of_no_other(db, outbox):
    def summed(order_id, not_before):
        return alert(rule="all", order=order(id=order_id), not_before=not_before, held=True)

    for order_id, not_before in (("first", 1600), ("second", 1600), ("third", 1600), ("next period", 2200)):
        alerts = [summed(order_id, not_before)]
        if order_id != "second":
            alerts.append(alert(rule="large", order=order(id=order_id)))
        enqueue(db, alerts)
    outbox.finish("c", dict.fromkeys((item.id for item in outbox.due("c", 1000, 10)), SENT))
    (left,) = outbox.due("c", 1600, 10)
    told = outbox.told_apart("c", [left])
    assert [(item.rule, item.details.fields["order"]["id"]) for item in told] == [("all", "first"), ("all", "third")]
    assert outbox.told_apart("another channel", [left]) == []
    # The first part of a long summary has counted them.
    outbox.finish("c", {left.id: SENT})
    assert outbox.told_apart("c", [left]) == []
