"""The queues on a real database, with no worker."""

import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from alertbot.model.alert import Alert, Ringing
from alertbot.store.migrations import MIGRATIONS
from alertbot.store.mutes import Mute, add_mute
from alertbot.store.outbox import Backlog, Ending, Handle, Outbox
from alertbot.store.queueing import enqueue


def alert(title, created=100, channels=("a",), **fields):
    return Alert(rule="r", kind="k", title=title, body="b", line="l", channels=channels, created=created, **fields)


def database():
    db = sqlite3.connect(":memory:", isolation_level=None)
    db.executescript("".join(MIGRATIONS))
    return db


def states(db, channel="a"):
    return [
        state for (state,) in db.execute("SELECT state FROM deliveries WHERE channel = ? ORDER BY alert", (channel,))
    ]


def titles(items):
    return "".join(item.title for item in items)


@pytest.fixture
def db():
    with closing(database()) as db:
        yield db


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000.0, monotonic=lambda: clock.now)
    monkeypatch.setattr("alertbot.store.outbox.time", clock)
    return clock


@pytest.mark.parametrize(
    ("now", "limit", "only_ahead", "due"),
    [
        pytest.param(199, 9, False, "pu", id="one has to wait"),
        pytest.param(200, 9, False, "pwu", id="its time has come"),
        pytest.param(200, 2, False, "pw", id="the oldest"),
        pytest.param(200, 9, True, "u", id="only what goes ahead"),
        pytest.param(95, 9, False, "pu", id="a clock that is a little behind"),
        pytest.param(94, 9, False, "pwu", id="a clock that was put back"),
    ],
)
def test_what_is_due(db, now, limit, only_ahead, due):
    enqueue(db, [alert("p"), alert("w", not_before=200), alert("u", urgent=True), alert("x", channels=("b",))])
    assert titles(Outbox(db).due("a", now, limit, only_ahead)) == due


def test_a_first_delivery_knows_its_incident_and_a_repeat_has_fresh_words(db):
    enqueue(
        db, [alert("r", ringing=Ringing(60), account="main", cause="c"), alert("p"), alert("n", ringing=Ringing(50))]
    )
    outbox = Outbox(db, {"c": ("new", "text")}.get)
    assert [item.ring for item in outbox.due("a", 100, 9)] == [(60, None, 0, False), None, (50, 9, 0, False)]
    outbox.finish("a", {1: Ending("sent", 100, ring_at=160), 3: Ending("sent", 100, ring_at=150)})
    assert [(item.title, item.body, item.line) for item in outbox.due_again("a", 160)] == [
        ("n", "b", "l"),
        ("new", "text", "new · main"),
    ]
    assert [titles(Outbox(db).due_again("a", now)) for now in (94, 95)] == ["nr", ""]


def test_sending_one_twin_drops_the_other_but_setting_it_aside_does_not(db):
    enqueue(db, [alert(title, channels=("a", "b"), story="one") for title in "xy"])
    outbox = Outbox(db)
    outbox.finish("a", {1: Ending("sent", 101)})
    outbox.finish("b", {1: Ending("set_aside", 101, "no")})
    assert (states(db), states(db, "b")) == (["sent", "merged"], ["set_aside", "queued"])


def test_holding_releasing_and_resending(db):
    enqueue(db, [alert(title, created, ("a", "b")) for title, created in (("x", 1), ("y", 2), ("z", 3))])
    outbox = Outbox(db)
    assert (outbox.release("a"), outbox.hold("a", outbox.due("a", 100, 1))) == (True, True)
    assert outbox.hold("b", outbox.due("b", 100, 9))
    assert outbox.backlogs() == {"a": Backlog(2, 1, 2), "b": Backlog(0, 3, None)}
    assert outbox.release("a")
    assert [item.was_held for item in outbox.due("a", 100, 9)] == [True, False, False]
    outbox.finish("a", {2: Ending("set_aside", 101, "no")})
    assert (outbox.set_aside_counts(), outbox.resend(1), outbox.resend(2)) == ({"a": 1}, [], ["a"])
    assert (states(db), states(db, "b"), outbox.backlogs()["a"]) == (["queued"] * 3, ["held"] * 3, Backlog(3, 0, 1))


def test_a_queue_is_shared_or_renamed_without_what_is_over(db):
    enqueue(db, [alert("x"), alert("y")])
    outbox = Outbox(db)
    outbox.finish("a", {1: Ending("sent", 101)})
    outbox.share("a", ["b"])
    assert outbox.rename("a", "c")
    assert [states(db, name) for name in "abc"] == [["sent"], ["queued"], ["queued"]]


def test_a_handle_is_kept_until_its_incident_has_been_called_off(db):
    enqueue(db, [alert("x", ringing=Ringing(60))])
    outbox = Outbox(db)
    outbox.finish("a", {1: Ending("sent", 101, handle="receipt")})
    assert (outbox.handles("a", 102), outbox.handles("b", 102)) == ([Handle(1, "receipt", True)], [])
    assert outbox.acknowledge([2], "Ann", 103) == []
    assert [each.alert for each in outbox.acknowledge([1], "Ann", 103)] == [1]
    assert db.execute("SELECT answered_by, closed FROM incidents").fetchall() == [("Ann", 103)]
    outbox.set_handle("a", 1, "other")
    assert outbox.handles("a", 104) == [Handle(1, "other", False)]


def test_mutes_end(db):
    add_mute(db, mute := Mute("all", "", 200))
    assert [Outbox(db).mutes(now) for now in (199, 200)] == [[mute], []]


def test_while_writes_fail_nothing_is_sent_twice_and_all_is_recorded_later(db, clock, caplog):
    enqueue(db, [alert(title, channels=("a", "b")) for title in "xyz"])
    outbox = Outbox(db)
    assert not outbox.behind
    db.execute("PRAGMA query_only = ON")
    for number in (1, 2):
        clock.now += 2
        outbox.finish("a", {number: Ending("sent", 101)})
    assert (titles(outbox.due("a", 200, 1)), titles(outbox.due("b", 200, 1)), outbox.behind) == ("z", "x", True)
    [logged] = caplog.messages
    assert logged.startswith("cannot write to the queues: attempt to write a readonly database;")
    db.execute("PRAGMA query_only = OFF")
    clock.now += 1.9
    assert (outbox.hold("a", outbox.due("a", 200, 1)), states(db)) == (False, ["queued"] * 3)
    clock.now += 0.2
    assert (titles(outbox.due("a", 200, 9)), states(db), outbox.behind) == ("z", ["sent", "sent", "queued"], False)


def test_after_a_failed_write_a_copy_of_the_queues_is_written_at_once(db, clock):
    with closing(database()) as copy:
        for each in (db, copy):
            enqueue(each, [alert("x")])
        outbox = Outbox(db)
        db.execute("PRAGMA query_only = ON")
        assert (outbox.hold("a", outbox.due("a", 200, 1)), outbox.behind) == (False, True)
        outbox.move_to(copy)
        assert (outbox.hold("a", outbox.due("a", 200, 1)), states(copy)) == (True, ["held"])


def test_every_tenth_send_is_followed_by_a_checkpoint(db):
    statements, outbox = [], Outbox(db)
    db.set_trace_callback(statements.append)
    counts = [outbox.checkpoint_now_and_then() or len(statements) for _ in range(20)]
    assert (counts[8:10], counts[18:], "wal_checkpoint" in statements[0].lower()) == ([0, 1], [1, 2], True)
