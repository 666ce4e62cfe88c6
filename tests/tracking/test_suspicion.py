from decimal import Decimal as D

import pytest

from alertbot import Trade
from alertbot.tracking.suspicion import has_leapt, is_vouched_for, tiny_fee
from tests.helpers import order


def trade(quantity, **fields):
    return Trade(id="t", order_id="1", symbol="BTCUSDT", quantity=quantity and D(quantity), **fields)


@pytest.mark.parametrize(
    ("filled", "known", "trades", "leapt"),
    [
        (20, order(quantity=2, quantity_is_firm=True), [], True),
        (19, order(quantity=2, quantity_is_firm=True), [], False),
        (20, order(quantity=2, quantity_is_firm=False), [], False),
        (20, order(quantity=2, quantity_is_firm=True, doubted=True), [], False),
        (20, None, [trade(2)], True),
        (19, None, [trade(2)], False),
        (20, order(quantity=50, filled=1), [trade(2)], False),
        (30, order(quantity=50, filled=1), [trade(2)], True),
        (20, None, [trade(1), trade(None)], False),
    ],
)
def test_a_total_leaps_at_ten_times_what_was_ordered_or_is_explained(filled, known, trades, leapt):
    assert has_leapt(order(filled=filled), known, trades) is leapt


@pytest.mark.parametrize(
    ("known", "trades", "vouched"),
    [
        (order(quantity=20), [trade(1)], True),
        (order(quantity=19), [], False),
        (order(quantity=None), [], False),
        (None, [], False),
        (order(quantity=20), [trade(1, counts=True)], False),
    ],
)
def test_an_earlier_message_vouches_for_what_it_ordered(known, trades, vouched):
    assert is_vouched_for(order(filled=20), known, trades) is vouched


@pytest.mark.parametrize("on_the_order", [True, False])
@pytest.mark.parametrize(
    ("market", "fee", "coin", "share"),
    [
        ("linear", "0.01", "USDT", "0.00001"),
        ("linear", "-0.01", "USDT", "0.00001"),
        ("linear", "0.02", "USDT", None),
        ("linear", "0", "USDT", None),
        ("spot", "0.001", "BTC", "0.00001"),
        ("spot", "0.002", "BTC", None),
        ("spot", "0.0000001", "BNB", None),
        ("inverse", "0.0001", "BTC", "0.00001"),
        ("inverse", "0.0002", "BTC", None),
        ("inverse", "0.0000001", "USDT", None),
        ("option", "0.01", "USDT", None),
    ],
)
def test_a_fee_is_tiny_beside_the_value_in_its_own_coin(market, fee, coin, share, on_the_order):
    """Of 100 at a price of 10."""
    fees = {coin: D(fee)} if on_the_order else None
    trades = [] if on_the_order else [trade(100, price=D(10), fee=D(fee), fee_coin=coin)]
    filled = order(market=market, quantity=100, filled=100, average_price=10, fees=fees)
    assert tiny_fee(filled, trades) == (share and D(share))


@pytest.mark.parametrize("lacking", ["quantity", "price", "fee", "fee_coin"])
def test_a_trade_that_lacks_a_figure_raises_no_suspicion(lacking):
    figures = {"quantity": 100, "price": D(10), "fee": D("0.01"), "fee_coin": "USDT"} | {lacking: None}
    assert tiny_fee(order(filled=100), [trade(**figures)]) is None
