"""What the tracker calls news, and what it keeps."""

from decimal import Decimal

import pytest

from alertbot.tracking.tracker import Record, Tracker
from tests.helpers import order
from tests.tracking.test_tracker import trade

KEY = order().key
STOP = {"id": "parent", "stop": "stop_loss", "trigger_price": 90}
FIRED = STOP | {"status": "triggered", "child_ids": ("1",)}
CHILD = {"parent_id": "parent", "stop": "stop"}


def tracker_with(*updates, **limits):
    tracker = Tracker("name", was_pruned=lambda key: key == order(id="pruned").key)
    tracker.account_id = "id"
    for update in updates:
        tracker.apply(update, 1.0)
    vars(tracker).update(limits)
    return tracker


@pytest.mark.parametrize(
    ("known", "update", "events"),
    [
        pytest.param([], order(), "new", id="a snapshot"),
        pytest.param([order()], trade(1, counts=True), "fill fee", id="a trade that counts"),
        pytest.param([order(filled=1)], trade(1), "fee", id="a trade that the total holds"),
        pytest.param([order(filled=1, status="cancelled"), trade(1)], trade(2), "fee", id="a trade after the close"),
        pytest.param([order(**STOP)], order(**CHILD), "new", id="a child"),
        pytest.param([order(**FIRED)], order(filled=1), "fill", id="a child whose trigger was told"),
        pytest.param([order(**CHILD)], order(**FIRED), "amend", id="a parent that says what its child is"),
    ],
)
def test_a_change_says_whose_it_is_and_when_it_came(known, update, events):
    for given, is_late in (((), False), ((True,), True)):
        change = tracker_with(*known).apply(update, 7.0, *given)
        assert (change.account, change.account_id, change.now, change.late) == ("name", "id", 7.0, is_late)
        assert (change.order.key, change.events) == (KEY, tuple(events.split()))


@pytest.mark.parametrize(
    ("known", "update"),
    [
        pytest.param([order()], order(), id="a repeat"),
        pytest.param([], trade(1), id="a trade without its order"),
        pytest.param([order(filled=1), trade(1)], trade(1), id="a repeated trade"),
        pytest.param([order(filled=1), trade(1)], trade(2), id="a trade ahead of the total"),
        pytest.param([order(filled=1)], trade(2, filled_after=Decimal(2)), id="one that says so itself"),
        pytest.param([order(**CHILD)], order(**STOP, status="cancelled"), id="a stop that has handed over"),
        pytest.param([order(**CHILD | {"stop": "take_profit"})], order(**FIRED), id="its child's kind is known"),
        pytest.param([order(**CHILD)], order(**FIRED | {"stop": "oco"}), id="it does not know either"),
    ],
)
def test_no_news(known, update):
    assert tracker_with(*known).apply(update, 7.0) is None


@pytest.mark.parametrize(
    ("limits", "since", "fields", "outcome"),
    [
        pytest.param({}, 50, {"updated": 50.0}, "news", id="since the start"),
        pytest.param({}, 50, {"created": 9.0, "updated": 60.0}, "news", id="changed since the start"),
        pytest.param({}, 50, {}, "news", id="undated"),
        pytest.param({}, 50, {"created": 49.0}, "learned", id="open from before it"),
        pytest.param({}, 50, {"created": 49.0} | CHILD, "learned", id="a child from before it"),
        pytest.param({}, 50, {"updated": 49.0, "filled": 2}, "dropped", id="ended before it"),
        pytest.param({"pruned_through": 50}, 0, {"updated": 50.0, "filled": 2}, "dropped", id="pruned"),
        pytest.param({"pruned_through": 50}, 0, {"created": 50.0, "filled": 2}, "dropped", id="pruned, by creation"),
        pytest.param(
            {"pruned_through": 50}, 0, {"created": 9.0, "updated": 51.0, "filled": 2}, "news", id="ended since"
        ),
        pytest.param({"pruned_through": 50}, 0, {"filled": 2}, "news", id="ended at no known time"),
        pytest.param({"pruned_through": 50}, 0, {"updated": 9.0}, "news", id="still open"),
        pytest.param({"pruned_through": 50}, 0, {"id": "pruned", "created": 51.0}, "learned", id="touched again"),
        pytest.param({"pruned_through": 50}, 0, {"id": "pruned"}, "learned", id="touched again, undated"),
        pytest.param({"pruned_through": 50}, 0, {"id": "pruned", "created": 51.5}, "news", id="its id is used again"),
        pytest.param({"unfilled_through": 50}, 0, {"updated": 50.0}, "dropped", id="a straggler"),
        pytest.param({"unfilled_through": 50}, 1, {"created": 50.0}, "learned", id="unless a catch-up lists it"),
        pytest.param({"unfilled_through": 50}, 0, {"created": 9.0, "updated": 51.0}, "news", id="amended since"),
        pytest.param({"unfilled_through": 50}, 0, {}, "news", id="of no known age"),
        pytest.param({"unfilled_through": 50}, 0, {"updated": 9.0, "filled": 1}, "news", id="it has traded"),
        pytest.param({"unfilled_through": 50}, 0, {"updated": 9.0, "triggered": True}, "news", id="it has fired"),
        pytest.param(
            {"unfilled_through": 50},
            1,
            {"created": 9.0, "updated": 60.0, "status": "cancelled"},
            "dropped",
            id="redated",
        ),
        pytest.param(
            {"unfilled_through": 50}, 1, {"updated": 9.0, "status": "cancelled"}, "dropped", id="an old cancel"
        ),
    ],
)
def test_an_order_that_is_not_known(limits, since, fields, outcome):
    tracker, update = tracker_with(**limits), order(**fields)
    change = tracker.apply(update, 70.0, True, since)
    assert ("news" if change else "learned" if tracker.find(update.key) else "dropped") == outcome


@pytest.mark.parametrize(("counts", "traded", "time"), [(True, 60.0, 60.0), (True, 5.0, 10.0), (False, 60.0, 10.0)])
def test_only_a_trade_that_counts_dates_its_order(counts, traded, time):
    tracker = tracker_with(trade(1, time=traded, counts=counts))
    assert bool(tracker.apply(order(updated=10.0), 70.0, True, 50)) == (time > 50)
    assert tracker.find(KEY).order.updated == time


def test_an_old_order_that_a_trade_has_named_is_settled_in_silence():
    tracker = tracker_with(trade(1, 2))
    assert (tracker.apply(order(filled=2, updated=9.0), 70.0, True, 50), tracker.unsettled) == (None, {})


@pytest.mark.parametrize(
    ("update", "events"),
    [(order(), None), (order(filled=1), ("fill",)), (order(stop="stop", triggered=True), ("amend",))],
)
def test_an_order_of_which_only_the_end_was_kept(update, events):
    tracker = Tracker("a", load={KEY: Record(1.0, ended_unfilled="expired")}.get)
    change = tracker.apply(update, 2.0)
    assert (change and change.events) == events
    if change:
        record = tracker.unsaved[KEY]
        assert (change.before.status, record.order.status, record.ended_unfilled) == ("expired", "expired", None)


def test_an_abandoned_order_is_open_again_once_it_is_listed():
    tracker = tracker_with(order(), trade(1, order_id="2"))
    tracker.abandon(KEY)
    assert tracker.open_orders() == []
    assert (tracker.apply(order(), 2.0), tracker.open_orders()) == (None, [order()])
    assert tracker.find(KEY).abandoned is False


def test_what_has_fired_is_remembered_and_saved():
    tracker = tracker_with(order())
    tracker.unsaved.clear()
    for key, token in ((KEY, "a"), (KEY, "b"), ("unknown", "a")):
        tracker.mark_fired(key, token)
    assert ([tracker.has_fired(KEY, token) for token in "abc"], list(tracker.unsaved)) == ([True, True, False], [KEY])
    assert not tracker.has_fired("unknown", "a")


def test_a_tick_is_for_each_open_order_and_dates_one_by_when_it_was_first_seen():
    tracker = tracker_with(order(), order(id="2", created=0.5), order(id="3", filled=2), trade(1, order_id="4"))
    ticks = list(tracker.ticks(9.0))
    assert (
        [tick.order for tick in ticks]
        == [tick.before for tick in ticks]
        == [order(created=1.0), order(id="2", created=0.5)]
    )
    assert {(t.account, t.account_id, t.events, t.now, t.late) for t in ticks} == {
        ("name", "id", ("tick",), 9.0, False)
    }
    assert tracker.tick("unknown", 9.0) is None


@pytest.mark.parametrize("first", [order(**CHILD), order(**FIRED)], ids=["child", "parent"])
def test_either_of_a_stop_and_its_child_leaves_a_record_of_the_other(first):
    records = tracker_with(first).unsaved
    assert {key: record.first_seen for key, record in records.items()} == {KEY: 1.0, order(**STOP).key: 1.0}


def test_a_child_takes_from_its_parent_what_it_does_not_state():
    parent = order(**STOP, triggers_on="fall", effect="close")
    child = tracker_with(parent).apply(order(parent_id="parent", trigger_price=91), 2.0).order
    assert (child.stop, child.trigger_price, child.triggers_on, child.effect) == ("stop_loss", 91, "fall", "close")
    assert child.triggered
    assert not tracker_with().apply(order(parent_id="parent"), 2.0).order.triggered


def test_a_parent_that_comes_late_names_its_child_for_good():
    tracker = tracker_with(order(id="parent", stop="oco"), order(filled=1, effect="close", **CHILD), trade(1))
    tracker.unsaved.clear()
    tracker._load = {order(**STOP).key: Record(1.0, order(id="parent", stop="oco"), handed_over=True)}.get
    change = tracker.apply(order(**FIRED), 2.0)
    assert (change.before.stop, change.order.stop, change.order.effect) == ("oco", "stop_loss", "close")
    child, parent = tracker.unsaved[KEY], tracker.unsaved[order(**STOP).key]
    assert [each.stop for each in (child.order, child.reported, parent.order)] == ["stop_loss"] * 3
    assert (parent.order.status, parent.order.triggered) == ("triggered", True)


def test_after_the_trigger_was_told_a_child_changes_as_an_order_that_had_fired():
    tracker = tracker_with(order(), order(**FIRED))
    before = tracker.apply(order(filled=1), 2.0).before
    assert (before.triggered, before.stop, before.filled) == (True, "stop_loss", 0)
    before = tracker_with(order(**FIRED)).apply(order(filled=2), 2.0).before
    assert (before.triggered, before.status, before.filled) == (True, "open", 0)
