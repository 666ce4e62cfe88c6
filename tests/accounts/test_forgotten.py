"""An order that the venue no longer shows is settled by its trades, or by the venue's rule for forgetting."""

from decimal import Decimal

import pytest

from alertbot import Unreadable, VenueError
from tests.accounts.rig import DAY, EPOCH, HOUR, resting, script, trade

HALF = {"filled": 1, "value": 90}


def forgets(**days):
    return lambda gap: gap.report_retention(**{name: count * DAY for name, count in days.items()})


def refused_list(gap):
    with gap.part():
        raise VenueError("no")


@pytest.mark.parametrize(
    ("known", "lists", "status", "total", "value"),
    [
        pytest.param({}, [trade("a", -5)], "filled", 2, 200, id="its trades add up"),
        pytest.param({}, [trade("a", -5, 1), trade("a", -4, 1, 110), trade("a", -5, 1)], "filled", 2, 210, id="two"),
        pytest.param(HALF, [trade("a", -5, 1)], "filled", 2, 190, id="the first half is known as a total"),
        pytest.param(HALF, [trade("a", -3 * DAY, 1, 90), trade("a", -5, 1)], "filled", 2, 190, id="and as a trade"),
        pytest.param({"filled": 1}, [trade("a", -5, 1)], "filled", 2, None, id="and without its value"),
        pytest.param({}, [trade("a", -5, price=0)], "filled", 2, None, id="a trade with no price"),
        pytest.param({}, [forgets(unfilled=1)], "cancelled", 0, None, id="unfilled orders are forgotten"),
        pytest.param({}, [forgets(traded=1)], "cancelled", 0, None, id="all orders are forgotten"),
        pytest.param({"created": None}, [forgets(unfilled=1)], "cancelled", 0, None, id="its age is a lower bound"),
        pytest.param({}, [forgets(traded=1), trade("a", -5, 1)], "cancelled", 1, 100, id="it had traded in part"),
        pytest.param(HALF, [forgets(traded=1)], "cancelled", 1, 90, id="as was known"),
        pytest.param({"stop": "stop_loss"}, [forgets(unfilled=1)], "cancelled", 0, None, id="a fired stop would show"),
    ],
)
def test_it_is_told_with_no_gap(rig, known, lists, status, total, value):
    link = rig(known=[resting("a", **known)])
    link.venue.lists = script(*lists)
    link.run(1)
    order = link.told("a").order
    assert (order.status, order.filled, order.value) == (status, total, value and Decimal(value))
    assert (link.ended, link.link.holes, link.seen) == (["a"], {}, 0)


@pytest.mark.parametrize(("lists", "time"), [([trade("a", -9, 1), trade("a", -5, 1)], -5), ([], -HOUR - 300)])
def test_it_is_dated_by_its_last_trade_or_else_by_the_start_of_the_gap(rig, lists, time):
    link = rig(known=[resting("a")])
    link.venue.lists = script(forgets(unfilled=1), *lists)
    link.run(1)
    assert link.told("a").time == EPOCH + time


@pytest.mark.parametrize(
    ("known", "lists", "by_id"),
    [
        pytest.param({}, [], [], id="the venue has no such rule"),
        pytest.param({}, [forgets(unfilled=2)], [], id="it is too young"),
        pytest.param({"created": None, "updated": None}, [forgets(unfilled=1)], [], id="its age is unknown"),
        pytest.param({}, [forgets(unfilled=1), trade("a", -5, 1)], [], id="an order that traded would show"),
        pytest.param({}, [forgets(unfilled=1)], [VenueError("no")], id="the question failed"),
        pytest.param({}, [forgets(unfilled=1), Unreadable("odd")], [], id="a row could not be read"),
        pytest.param({}, [forgets(unfilled=1), refused_list], [], id="a list was refused"),
        pytest.param({}, [trade("a", -5, 3)], [], id="its trades exceed it"),
    ],
)
def test_nothing_is_claimed_without_proof(rig, known, lists, by_id):
    link = rig(known=[resting("a", **known)])
    link.venue.lists, link.venue.by_id["a"] = script(*lists), script(*by_id)
    link.run(0.4)
    assert not link.ended
    assert "spot:BTCUSDT:a" in link.link.holes or link.link.catch_up_trouble


def test_a_stop_that_may_have_fired_is_dropped_without_a_word(rig):
    link = rig(known=[resting("a", stop="stop_loss")])
    link.venue.lists = script(forgets(traded=1))
    link.run(1)
    assert (link.account.changes, link.link.holes, link.account.tracker.open_orders()) == ([], {}, [])
