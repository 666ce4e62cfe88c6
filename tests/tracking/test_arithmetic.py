from decimal import Decimal as D

import pytest

from alertbot import Trade, describe_fill
from alertbot.tracking.arithmetic import adds_up
from alertbot.tracking.tracker import Tracker
from tests.helpers import order

SOUND = {"status": "filled", "quantity": None, "filled": 5, "average_price": 100, "value": 500}


def trade(id, quantity, price=100, fee=None, **fields):
    charged = {} if fee is None else {"fee": D(fee), "fee_coin": "USDT"}
    return Trade(id=id, order_id="1", symbol="BTCUSDT", quantity=D(quantity), price=D(price), **charged, **fields)


def after(*updates):
    tracker = Tracker("main")
    for update in updates:
        tracker.apply(update, 1)
    return tracker.find(updates[0].key).order


@pytest.mark.parametrize(
    ("fields", "size_is_known", "fee_is_known"),
    [
        ({}, True, True),
        ({"value": 450}, True, True),
        ({"value": 449}, False, True),
        ({"filled": 500}, False, True),
        ({"filled": 500, "market": "linear"}, False, True),
        ({"quantity": D("4.6")}, True, True),
        ({"quantity": D("4.5")}, False, True),
        ({"quantity": 1, "quantity_is_firm": False}, True, True),
        ({"filled": 500, "market": "option", "fees": {"USDT": D(400)}}, True, True),
        ({"fees": {"USDT": D(50), "BTC": D("0.5"), "BNB": D(900)}}, True, True),
        ({"fees": {"USDT": D(51)}}, True, False),
        ({"fees": {"USDT": D(51)}, "fees_cover": 10}, True, True),
        ({"fees": {"USDT": D(50)}, "fees_cover": 1}, True, True),
        ({"fees": {"BTC": D("-0.51")}}, True, False),
        ({"market": "inverse", "fees": {"BTC": D("0.005")}}, True, True),
        ({"market": "inverse", "fees": {"BTC": D("0.006")}}, True, False),
    ],
)
def test_what_does_not_add_up_is_unknown(fields, size_is_known, fee_is_known):
    stated = order(**SOUND | {"fees": {"USDT": D("0.1")}} | fields)
    told = after(stated)
    assert (not told.doubted, told.fees is not None) == (size_is_known, fee_is_known)
    assert adds_up(stated) == (size_is_known and fee_is_known)
    assert size_is_known or (describe_fill(told), told.value) == ("Bought an unknown amount of BTC", None)


def test_trades_that_are_worth_the_orders_value_give_its_size():
    told = after(trade("a", 2), trade("b", 3), order(**SOUND | {"filled": 500, "quantity": 500, "average_price": None}))
    assert (describe_fill(told), told.quantity) == ("Bought 5 BTC at 100 USDT", None)


@pytest.mark.parametrize(
    ("status", "size", "doubted"), [("filled", 50, True), ("filled", 1, False), ("cancelled", 50, False)]
)
def test_only_a_complete_order_cannot_have_more_trades_than_it_has_filled(status, size, doubted):
    assert after(order(**SOUND | {"status": status}), trade("a", size)).doubted == doubted


@pytest.mark.parametrize(("size", "doubted"), [(10, False), (200, True)])
def test_trades_that_count_may_exceed_an_order_that_was_enlarged_but_not_by_far(size, doubted):
    assert after(order(quantity=2), trade("a", size, counts=True)).doubted == doubted


def test_a_sound_total_beats_a_larger_one_that_does_not_add_up_whichever_comes_first():
    wrong, sound = order(**SOUND | {"filled": 500, "client_id": "c"}), order(**SOUND)
    assert after(wrong, sound) == after(sound, wrong) == order(**SOUND, client_id="c")
    assert after(order(**SOUND | {"status": "open"}), wrong).doubted
    assert after(wrong, order(**SOUND | {"status": "open"})).doubted
    assert after(order(**SOUND | {"status": "open", "filled": 500}), order(**SOUND | {"status": "open"})).filled == 5


@pytest.mark.parametrize("first", [{"filled_after": D(1)}, {"time": 1}])
def test_progress_has_the_price_and_fee_of_what_it_counts(first):
    second = {name: value + 2 for name, value in first.items()}
    told = after(trade("b", 2, 130, "0.2", **second), trade("a", 1, 100, "0.1", **first), order(quantity=9, filled=1))
    assert (told.average_price, told.fees) == (100, {"USDT": D("0.1")})
