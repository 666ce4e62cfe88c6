"""What a catch-up finds is told in the order in which it happened, unless a fill cannot wait for that."""

import pytest

from alertbot import OrderRef, VenueError
from tests.accounts.rig import EPOCH, filled, resting, script, trade


def ref(id):
    return OrderRef(order_id=id, symbol="BTCUSDT")


@pytest.mark.parametrize(
    ("lists", "by_id"),
    [
        pytest.param([filled("c", -10), filled("b", -20), filled("a", -30)], [], id="newest first"),
        pytest.param([filled("c", -10), 4, filled("b", -20), 4, filled("a", -30)], [], id="slow pages"),
        pytest.param([filled("c", -10), ref("b"), filled("a", -30)], [filled("b", -20)], id="one by id"),
        pytest.param([filled("c", -10), filled("b", -20, fees=None), filled("a", -30)], [], id="one without a fee"),
        pytest.param([filled("c", -10), filled("b", -20), filled("a", -30), VenueError("no")], [], id="a failure"),
        pytest.param([filled("c", -10), filled("b", -40), trade("b", -20), filled("a", -30)], [], id="dated by trade"),
        pytest.param([filled(id, -9, created=EPOCH + ord(id) - 999) for id in "cba"], [], id="one instant"),
        pytest.param(
            [filled("c", -10), filled("b", 0, updated=None, created=EPOCH - 20), filled("a", -30)], [], id="undated"
        ),
    ],
)
def test_late_alerts_come_oldest_first(rig, lists, by_id):
    link = rig()
    link.venue.lists, link.venue.by_id["b"] = script(*lists), script(1, *by_id)
    link.run(20)
    assert link.ended == ["a", "b", "c"]
    assert all(change.late for change in link.account.changes)


@pytest.mark.parametrize(
    ("found_at", "update", "told_at"),
    [
        pytest.param(1, filled("open", -5), 2.5, id="an open order"),
        pytest.param(1, filled("new", -5, market="linear"), 2.5, id="a position"),
        pytest.param(1, trade("open", -5, counts=True), 2.5, id="a trade that counts"),
        pytest.param(4, filled("open", -5), 4, id="found late"),
        pytest.param(8, filled("open", -5), 13, id="found too late to be prompt"),
        pytest.param(1, filled("new", -5), 61, id="a spot order that was never open"),
        pytest.param(1, resting("open", status="cancelled"), 61, id="a cancel"),
        pytest.param(1, resting("new", status="cancelled", market="linear"), 61, id="a cancel of a contract"),
    ],
)
def test_how_long_a_finding_waits_for_older_ones_while_pages_keep_coming(rig, found_at, update, told_at):
    link = rig(known=[resting("open")])
    link.venue.lists = script(found_at, update, *[1, lambda gap: gap.progress()] * 100)
    link.run(70)
    assert link.account.changes[0].now - EPOCH == pytest.approx(told_at, abs=0.15)


def test_what_is_known_already_hurries_nothing(rig):
    old, counted = filled("old", -90, market="linear"), trade("open", -80, quantity=1, counts=True)
    link = rig(known=[old, resting("open"), counted])
    link.venue.lists = script(old, counted, filled("b", -10), 4, filled("a", -20))
    link.run(5)
    assert link.ended == ["a", "b"]


def test_nothing_waits_for_a_venue_that_has_gone_quiet(rig):
    link = rig()
    link.venue.lists = script(1, filled("a", -5), 100)
    link.run(10)
    assert link.told("a").now - EPOCH == pytest.approx(6, abs=0.15)


def test_no_more_than_a_few_thousand_findings_are_held(rig):
    link = rig()
    link.venue.lists = script(*[resting(str(n)) for n in range(3000)], *[trade(f"t{n}", -5) for n in range(2000)], 9)
    link.run(0.2)
    assert len(link.account.changes) == 3000


@pytest.mark.parametrize(
    ("lists", "by_id", "asked", "has_fee"),
    [
        pytest.param([], [filled("a", -5)], ["a"], True, id="by id"),
        pytest.param([], [trade("a", -5)], ["a"], True, id="its trades by id"),
        pytest.param([6, trade("a", -5)], [], [], True, id="its trades in a later list"),
        pytest.param([trade("a", -5, quantity=1)], [], ["a"], False, id="half of its trades"),
        pytest.param([trade("a", -5, fee=None)], [], ["a"], False, id="a trade with no fee"),
        pytest.param([], [VenueError("no")], ["a"], False, id="the question fails"),
        pytest.param([VenueError("no")], [], [], False, id="the pass fails"),
    ],
)
def test_a_fill_waits_for_its_fee_but_not_for_a_failing_call(rig, lists, by_id, asked, has_fee):
    link = rig()
    link.venue.lists, link.venue.by_id["a"] = script(filled("a", -5, fees=None), *lists), script(*by_id)
    link.run(7)
    assert (link.venue.asked, link.account.changes[0].order.fees_complete) == (asked, has_fee)
    assert not link.link.holes


def test_a_fee_that_never_comes_is_asked_for_three_times(rig):
    link = rig(every="10s")
    link.venue.lists = script(filled("a", -5, fees=None), filled("b", -4, fees=None))
    link.run(100)
    assert (link.venue.asked, link.ended) == (["a", "b"] * 3, ["a", "b"])


def test_what_has_traded_is_asked_for_before_what_has_only_vanished(rig):
    link = rig(known=[resting("vanished"), resting("open")])
    link.venue.lists = script(ref("new"), filled("no fee", -5, fees=None), ref("open"))
    link.run(1)
    assert link.venue.asked == ["open", "no fee", "new", "vanished"]


def fail_a_part(gap):
    with gap.part():
        raise VenueError("no")


@pytest.mark.parametrize(
    ("rest", "whole"),
    [
        pytest.param([], {"a"}, id="the end"),
        pytest.param(
            [lambda gap: gap.later("ETHUSDT", script(filled("b", -4, symbol="ETHUSDT")))],
            {"a", "b"},
            id="another symbol is idle",
        ),
        pytest.param([lambda gap: gap.later("BTCUSDT", script(filled("b", -4)))], {"b"}, id="its symbol is idle"),
        pytest.param(
            [lambda gap: gap.later("swap BTCUSDT", script(filled("b", -4), VenueError("no")))], set(), id="and fails"
        ),
        pytest.param([trade("a", -5), lambda gap: gap.later("BTCUSDT", script())], {"a"}, id="but for its cancels"),
        pytest.param([6], set(), id="a lull"),
        pytest.param([VenueError("no")], set(), id="a failure"),
        pytest.param([fail_a_part], set(), id="a part fails"),
        pytest.param([ref("lost")], set(), id="an order is not found"),
    ],
)
def test_findings_count_as_whole_only_at_the_end_of_a_reading_that_left_nothing_open(rig, rest, whole):
    link = rig()
    link.venue.lists = script(filled("a", -5), *rest)
    link.run(7)
    assert ("a" in link.ended, link.account.read_whole) == (True, whole)
