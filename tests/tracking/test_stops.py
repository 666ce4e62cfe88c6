from collections import Counter
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from alertbot.model.purpose import stop_purpose
from alertbot.tracking.tracker import Tracker
from tests.helpers import order
from tests.tracking.test_trades import restarted

STOP = {"id": "parent", "stop": "stop_loss", "trigger_price": 90}


def story(updates):
    tracker, told = Tracker("a"), Counter()
    for update in updates:
        if change := tracker.apply(update, 1.0):
            told["triggered"] += change.order.triggered and not (change.before and change.before.triggered)
            told[change.order.status] += "close" in change.events and change.order.id != "parent"
            assert change.order.status != "cancelled"
        tracker = restarted(tracker)
    return +told, tracker


@given(st.data(), st.sampled_from(["child", "parent", "both"]), st.sampled_from([None, "stop"]), st.integers(1, 3))
def test_a_stop_triggers_once_and_each_child_fills_once_in_any_order(data, linked_by, own_stop, count):
    ids = tuple(map(str, range(count)))
    link = {"parent_id": "parent", "stop": own_stop} if linked_by != "parent" else {}
    frames = [order(**STOP), order(**STOP, status="triggered", child_ids=ids if linked_by != "child" else ())]
    frames += [order(id=child, filled=filled, **link) for child in ids for filled in (0, 1, 2)]
    repeats = data.draw(st.lists(st.sampled_from(frames), max_size=6))
    told, tracker = story(data.draw(st.permutations(frames + repeats)))
    assert told == {"triggered": 1, "filled": count}
    assert not tracker.unsettled


def test_a_child_inherits_from_its_parent_and_ends_it():
    child = order(filled=2, parent_id="parent", stop="stop")
    told, tracker = story([order(**STOP), child, order(**STOP, status="cancelled")])
    ended = tracker.find(child.key).order
    assert (ended.stop, ended.trigger_price) == ("stop_loss", Decimal(90))
    assert (told, tracker.open_orders()) == ({"triggered": 1, "filled": 1}, [])


@given(st.data(), st.booleans())
def test_the_leg_that_fired_is_told_once_whether_parent_or_child_comes_first(data, was_seen_resting):
    frames = [order(**STOP, status="triggered", child_ids=("child",))]
    frames += [order(id="child", filled=filled, parent_id="parent", stop="tp_sl") for filled in (0, 2)]
    resting = [order(id="parent", stop="oco")] * was_seen_resting
    tracker, hits = Tracker("a"), 0
    for update in [*resting, *data.draw(st.permutations(frames * 2))]:
        if (change := tracker.apply(update, 1.0)) and stop_purpose(change.order) == "stop_loss":
            hits += not (change.before and stop_purpose(change.before))
        tracker = restarted(tracker)
    assert hits == 1
