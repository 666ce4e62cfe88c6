from decimal import Decimal as D

import pytest

from alertbot import Stop
from alertbot.control.positions import Holdings
from alertbot.tracking.cover import target_of, with_stops
from tests.rules.bench import position


def stop(purpose="stop_loss", size=None, trigger=None, closes="long"):
    numbers = {"size": size and D(size), "trigger_price": trigger and D(trigger)}
    return Stop(id="s", symbol="BTCUSDT", market="linear", closes=closes, purpose=purpose, **numbers)


@pytest.mark.parametrize(
    ("fields", "stops", "size", "price", "target"),
    [
        ({}, [], 0, None, None),
        ({}, [stop()], 2, None, None),
        ({"market": "inverse"}, [stop(size=1, trigger=90)], 1, 90, None),
        ({"market": "option"}, [stop()], None, None, None),
        ({}, [stop(size=1, trigger=80), stop(size=5, trigger=90)], 2, 90, None),
        ({}, [stop(closes="short"), stop("take_profit", trigger=105, closes="short")], 0, None, None),
        ({}, [stop("take_profit", trigger=120), stop("take_profit", trigger=110), stop("take_profit")], 0, None, 110),
        ({}, [stop(None, 1, 99), stop(None, 1, 100)], 1, 99, 100),
        ({}, [stop(size=1), stop(None)], None, None, None),
        ({}, [stop(), stop(None)], 2, None, None),
        ({"mark_price": None}, [stop(None, 1, 99)], None, None, None),
        (
            {"side": "short"},
            [stop(None, 1, trigger, "short") for trigger in (80, 90, 110, 120)],
            2,
            110,
            90,
        ),
    ],
)
def test_what_covers_a_position_of_two_at_100(fields, stops, size, price, target):
    held = position(None, **fields)
    covered = with_stops(held, stops)
    assert (covered.stop_size, covered.stop_price, target_of(held, stops)) == (size, price, target)


@pytest.mark.parametrize(
    ("held", "triggers", "size", "too_late"),
    [
        (position(95), [96], 1, None),
        (position(95), [95], 0, 95),
        (position(95), [96, 94, 90], 1, 94),
        (position(95), [None], 1, None),
        (position(105, side="short"), [104, 106, 110], 1, 106),
        (position(95, entry_price=100, mark_price=94), [90], 0, 90),
        (position(95, entry_price=80), [90], 0, 90),
        (position(150, entry_price=100, margin_mode="cross"), [90], 1, None),
    ],
    ids=["before", "at", "some", "trailing", "short", "mark past it", "pushed past the entry", "shared by a hedge"],
)
def test_a_stop_counts_only_if_it_comes_before_liquidation(held, triggers, size, too_late):
    covered = with_stops(held, [stop(size=1, trigger=trigger, closes=held.side) for trigger in triggers])
    assert (covered.stop_size, covered.stop_past_liquidation) == (size, too_late)


def test_the_list_of_positions_says_why_a_stop_does_not_count():
    covered = with_stops(position(95), [stop(trigger=94)])
    assert Holdings("main").protection(covered) == ["no stop (one at 94 lies past liquidation)"]
