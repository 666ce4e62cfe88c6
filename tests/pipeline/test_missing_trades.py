"""What is said of a position while a trade of it is missing."""

from decimal import Decimal as D

import pytest

from alertbot.pipeline.round_trips import PATIENCE
from alertbot.tracking.missing_trades import Span
from tests.pipeline.rig import order, trade, traded

CLOSES = "{when: position_closed, notify: books}"
FILLS = "{when: fill, notify: hook}"
DROPPED = trade("rests", 1, 100, 25)


def trips(alerts):
    found = [alert.round_trip for alert in alerts if alert.kind == "position_closed"]
    return [(trip.side, trip.size, trip.net, trip.complete) for trip in found]


def flip_past_a_dropped_trade(main, with_its_last_trade=True):
    """Short 2, then 3 by the dropped trade. A buy of 5 flips it, and the resting order's second trade leaves long 1."""
    main.streams(*traded("opens", "sell", 2, 100, 20))
    main.streams(*traded("flips", "buy", 5, 90, 30))
    last = [trade("rests", 1, 100, 31)] if with_its_last_trade else []
    return main.streams(*last, order("rests", "sell", 2, 100, 31, created=15))


@pytest.mark.parametrize("with_its_last_trade", [True, False])
def test_a_close_waits_for_a_catch_up_however_long_and_is_then_right(account, with_its_last_trade):
    main = account(CLOSES)
    flip_past_a_dropped_trade(main, with_its_last_trade)
    assert main.reads(32, long=1) == main.looks(32 + 100 * PATIENCE) == []
    assert main.doubts == [31], "which asks for the catch-up"
    main.finds(600, DROPPED, trade("rests", 1, 100, 31))
    assert trips(main.looks(601)) == [("short", 3, 24, True)]


def test_a_trade_that_no_catch_up_finds_leaves_both_round_trips_incomplete(account):
    main = account(CLOSES)
    flip_past_a_dropped_trade(main)
    main.reads(32, long=1)
    main.finds(34)
    assert trips(main.looks(35)) == [("short", 2, None, False)]
    main.restart()
    for moment in (1000, 2000):
        main.positions.settle("", moment)
    main.streams(*traded("closes", "sell", 1, 100, 3000), *traded("a", "buy", 1, 100, 3001))
    main.streams(*traded("b", "sell", 1, 110, 3002))
    assert trips(main.reads(3003)) == [("long", 3, None, False), ("long", 1, 8, True)]
    assert [trip.complete for trip in main.stored_trips] == [False, False, True]


@pytest.mark.parametrize(
    ("held", "found", "told"),
    [
        pytest.param(1, [DROPPED], [("long", 1, -2, True), ("long", 1, -2, True)], id="found"),
        pytest.param(1, [], [("long", 2, None, False)], id="it may have closed the position"),
        pytest.param(2, [], [("long", 3, -6, True)], id="it cannot have"),
    ],
)
def test_a_missing_trade_may_have_closed_a_position_that_a_later_fill_opened_again(account, held, found, told):
    main = account(CLOSES)
    main.streams(*traded("opens", "buy", held, 100, 20), *traded("adds", "buy", 1, 100, 30))
    main.streams(trade("rests", held, 100, 31), order("rests", "sell", held + 1, 100, 31, created=21))
    assert main.reads(32) == []
    main.finds(34, *found)
    assert trips(main.looks(34)) == told


def test_the_record_is_mended_when_the_trade_turns_out_to_lie_after_the_close(account):
    main = account(CLOSES)
    flip_past_a_dropped_trade(main)
    assert [trip.complete for trip in main.stored_trips] == [False]
    main.finds(40, trade("rests", 1, 100, 30.5))
    assert [(trip.size, trip.complete) for trip in main.stored_trips] == [(2, True)]


def test_a_reading_since_the_close_shows_that_the_trade_came_after_it(account):
    main = account(CLOSES)
    main.streams(*traded("opens", "sell", 2, 100, 20), *traded("closes", "buy", 2, 90, 30))
    assert trips(main.reads(31)) == [("short", 2, 16, True)]
    main.streams(trade("rests", 1, 100, 40), order("rests", "sell", 2, 100, 40, created=15))
    main.streams(*traded("last", "buy", 2, 100, 41))
    main.finds(43)
    assert trips(main.reads(43)) == [("short", 2, -4, True)]


def test_a_close_that_no_reading_confirms_is_told_when_patience_ends(account):
    main = account(CLOSES)
    main.streams(*traded("opens", "sell", 2, 100, 20), *traded("closes", "buy", 2, 90, 30))
    assert main.looks(30) == main.looks(29.9 + PATIENCE) == []
    assert trips(main.looks(30 + PATIENCE)) == [("short", 2, 16, True)]


@pytest.mark.parametrize(
    ("ahead", "profit", "words"),
    [
        pytest.param([], "10", "Closed long, none left", id="all adds up"),
        pytest.param([], "10.001", "Closed long, none left", id="the venue rounds"),
        pytest.param([trade("next", 1, 100, 31)], None, "Closed long, none left", id="a later trade is ahead"),
        pytest.param([trade("adds", 1, 100, 25)], None, "Sell to close", id="an earlier trade lacks its order"),
        pytest.param([], "8", "Sell to close", id="the venue had another entry"),
    ],
)
def test_a_fill_says_less_and_takes_no_close_along_on_a_sign_of_a_missing_one(account, ahead, profit, words):
    main = account("{when: [fill, position_closed]}")
    main.streams(*traded("opens", "buy", 1, 100, 20), *ahead)
    told = main.streams(*traded("sells", "sell", 1, 110, 30, effect="close", realised_profit=profit and D(profit)))
    assert told[0].body.splitlines()[1] == words
    assert trips(told) == ([("long", 1, 8, True)] if words.startswith("Closed") else [])


@pytest.mark.parametrize(
    ("found", "trip"),
    [
        pytest.param(
            [*traded("a", "buy", 1, 104, 22), *traded("b", "sell", 1, 102, 24)],
            ("long", 2, 4, True),
            id="two dropped fills",
        ),
        pytest.param([], ("long", 1, 8, True), id="a settlement has moved the venue's entry"),
    ],
)
def test_a_close_with_another_profit_than_the_venues_waits_for_a_catch_up_though_the_size_agrees(account, found, trip):
    main = account(CLOSES)
    main.streams(*traded("opens", "buy", 1, 100, 20), *traded("sells", "sell", 1, 110, 30, realised_profit=D(8)))
    assert (main.reads(31), len(main.doubts)) == ([], 1)
    main.finds(33, *found)
    assert trips(main.looks(33)) == [trip]


def test_that_sign_counts_while_a_reading_dissents_too(account):
    main = account(CLOSES)
    main.streams(*traded("opens", "buy", 1, 100, 20))
    main.reads(23, long=2)
    main.streams(*traded("sells", "sell", 1, 110, 30, realised_profit=D(8)))
    assert main.reads(31) == []


def test_a_later_fill_of_the_same_order_does_not_move_that_sign_past_the_close(account):
    main = account(CLOSES)
    main.streams(*traded("opens", "buy", 1, 100, 20))
    main.streams(*traded("sells", "sell", 1, 110, 30, status="open", realised_profit=D(8)))
    main.streams(trade("sells", 1, 110, 31), order("sells", "sell", 2, 110, 31, realised_profit=D(8)))
    assert main.reads(32, short=1) == []


def test_an_entry_that_the_venue_cuts_to_six_decimals_is_no_such_sign(account):
    main = account(FILLS)
    main.streams(order("1", "buy", 10**6, "0.001", 20, fees={}), order("2", "buy", 10**6, "0.001001", 21, fees={}))
    (told,) = main.streams(order("3", "sell", 2 * 10**6, "0.0011", 30, fees={}, realised_profit=D(200)))
    assert "Closed long, none left" in told.body


def test_a_close_on_a_channel_of_its_own_waits_for_the_reading(account):
    main = account(FILLS, CLOSES)
    assert trips(main.streams(*traded("opens", "buy", 1, 100, 20), *traded("sells", "sell", 1, 110, 30))) == []
    assert trips(main.reads(31)) == [("long", 1, 8, True)]


def test_a_missing_trade_is_stored_only_while_it_can_spoil_a_round_trip(account):
    def stored_after(*moments):
        for moment in moments:
            main.positions.settle("", moment)
        return list(main.pipeline.journal.records("missing trades:id", Span))

    main = account(CLOSES)
    flip_past_a_dropped_trade(main)
    main.reads(32, long=1)
    main.finds(34)
    assert stored_after(1000, 2000) == ["linear:BTCUSDT:rests"]
    main.streams(*traded("closes", "sell", 1, 100, 3000), *traded("a", "buy", 1, 100, 3001))
    main.reads(3003, long=1)
    main.finds(3010)
    assert stored_after(4000, 5000) == []
