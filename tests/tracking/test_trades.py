from decimal import Decimal

import msgspec
from hypothesis import given
from hypothesis import strategies as st

from alertbot.tracking.ledger import entry_for
from alertbot.tracking.tracker import Record, Tracker
from tests.helpers import order
from tests.tracking.test_tracker import final_state, trade


def fill(number, price=100, **fields):
    return trade(number, price=price and Decimal(price), counts=True, **fields)


def restarted(tracker):
    stored = {key: msgspec.json.decode(msgspec.json.encode(r), type=Record) for key, r in tracker.unsaved.items()}
    again = Tracker("a", ((key, record) for key, record in stored.items() if not record.settled))
    again.unsaved = stored
    return again


@given(st.data())
def test_trades_that_count_add_up_once_in_any_order_and_across_restarts(data):
    updates = [order(quantity=3), fill(1, 100), fill(2, 100), fill(3, 101)]
    repeats = data.draw(st.lists(st.sampled_from(updates), max_size=8))
    tracker, closes = Tracker("a"), 0
    for update in data.draw(st.permutations(updates + repeats)):
        change = tracker.apply(update, 1.0)
        closes += bool(change and "close" in change.events)
        tracker = restarted(tracker)
    ended = tracker.find(updates[0].key).order
    assert (closes, ended.status, ended.filled, ended.value, ended.fees) == (1, "filled", 3, 301, {"USDT": 3})


def test_a_trade_that_a_snapshot_may_hold_is_not_added_to_it():
    resting = final_state(order(quantity=4, filled=2), fill(1))
    assert (resting.filled, resting.average_price, resting.fees_complete) == (2, None, False)


def test_a_second_copy_of_a_trade_completes_the_first():
    streamed = fill(1, price=None, fee_coin=None)
    ended = final_state(order(quantity=1), streamed, fill(1, 70), streamed)
    assert (ended.filled, ended.average_price, ended.fees) == (1, 70, {"USDT": 1})


def test_an_old_order_with_a_new_trade_is_news():
    tracker = Tracker("a")
    tracker.apply(fill(1, time=60.0), 70.0)
    assert "fill" in tracker.apply(order(created=10.0), 70.0, history_before=50).events


def test_profit_and_liquidity_are_unknown_until_the_trades_cover_the_total():
    first, second = (trade(n, realised_profit=Decimal(-n), liquidity="maker") for n in (1, 2))
    states = [final_state(order(filled=2), *trades) for trades in ([first], [first, second])]
    assert [(each.realised_profit, each.liquidity) for each in states] == [(None, None), (-3, "maker")]
    assert final_state(order(filled=2), first, trade(2, liquidity="taker")).liquidity == "both"


def test_a_profit_that_comes_after_the_close_is_counted():
    for late in (trade(1, 2, realised_profit=Decimal(-900)), order(filled=2, realised_profit=-900)):
        tracker = Tracker("a")
        for update in (trade(1, 2), order(filled=2, value=200), late):
            change = tracker.apply(update, 1.0)
        assert "profit" in change.events
        assert entry_for(change, tracker.find(late.key)).profit == -900


def test_all_of_an_orders_trades_give_a_value_that_a_rounded_average_price_does_not():
    filled = order(quantity=3, filled=3, average_price=Decimal("89.333333"))
    trades = [trade(number, price=Decimal(price)) for number, price in enumerate((89, 89, 90))]
    assert final_state(filled, *trades).value == 268
    assert final_state(filled, *trades[1:]).value == Decimal("267.999999")
