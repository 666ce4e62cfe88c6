"""Two snapshots of one order, or two copies of one trade."""

from decimal import Decimal

import pytest

from alertbot import Trade
from alertbot.tracking.merge import before_any_fill, complete, events_between, merge
from tests.helpers import order


def fee(amount, **more):
    return {"fees": {"USDT": Decimal(amount)}} | more


def fields_of(value, names):
    return {name: getattr(value, name) for name in names}


HALF = {"filled": 1, "value": 100}
CANCELLED = {"status": "cancelled"}


@pytest.mark.parametrize(
    ("known", "snapshot", "merged"),
    [
        pytest.param({"price": 1}, {"price": 2}, {"price": 2}, id="the later to come leads"),
        pytest.param({"price": 1, "updated": 5.0}, {"price": 2, "updated": 5.0}, {"price": 2}, id="also at one time"),
        pytest.param({"price": 1, "updated": 5.0}, {"price": 2, "updated": 4.0}, {"price": 1}, id="not if it is older"),
        pytest.param(
            {"price": 1, "updated": 5.0}, CANCELLED | {"price": 2, "updated": 4.0}, {"price": 2}, id="unless it closes"
        ),
        pytest.param(CANCELLED | {"price": 1}, {"price": 2}, CANCELLED | {"price": 1}, id="nothing reopens"),
        pytest.param(CANCELLED, HALF, CANCELLED | HALF, id="a closed order's total may rise"),
        pytest.param(CANCELLED, {"filled": 2}, {"status": "filled"}, id="and turn out complete"),
        pytest.param(
            {"status": "filled", "filled": 1}, {"filled": Decimal("1.5")}, {"status": "filled"}, id="filled stays so"
        ),
        pytest.param(
            HALF,
            {"status": "expired", "reason": "why"},
            HALF | {"status": "expired", "reason": "why"},
            id="lower close",
        ),
        pytest.param(HALF, {"status": "unknown"}, HALF | {"status": "open"}, id="a straggler"),
        pytest.param({"client_id": "c", "price": 1}, {"price": 2}, {"client_id": "c", "price": 2}, id="facts last"),
        pytest.param(CANCELLED | {"effect": "close"}, {"effect": "flip"}, {"effect": "flip"}, id="a flip after all"),
        pytest.param({"effect": "flip"}, HALF | {"effect": "close"}, {"effect": "flip"}, id="a flip stays one"),
        pytest.param({"type": "market"}, {"price": 2}, {"price": None}, id="a bound on slippage"),
        pytest.param({"type": "limit"}, {"price": 2}, {"price": 2}, id="a limit"),
        pytest.param(HALF, {"filled": 1}, {"value": 100}, id="the same total keeps its value"),
        pytest.param(HALF, {"filled": 1, "value": 99}, {"value": 99}, id="unless that is stated"),
        pytest.param(HALF, {"filled": 2}, {"value": None}, id="another total does not"),
        pytest.param({"liquidity": "maker"}, {}, {"liquidity": None}, id="nor does an order without one"),
        pytest.param(
            HALF | fee(1, fee_coin_assumed=True),
            HALF,
            fee(1, fees_cover=None, fee_coin_assumed=True),
            id="a fee is kept",
        ),
        pytest.param(HALF | fee(1), {"filled": 2}, fee(1, fees_cover=1), id="for the total that it was of"),
        pytest.param(HALF | fee(1, fees_cover=0), {"filled": 2}, {"fees_cover": 0}, id="or for what it covered"),
        pytest.param(HALF | fee(5), {"filled": 2} | fee(0), fee(0), id="a higher total brings its own"),
        pytest.param(HALF | fee(1), HALF | fee(2), fee(2), id="the newer fee"),
        pytest.param(HALF | fee(1), HALF | fee(0), fee(1), id="but no zero"),
        pytest.param(HALF | fee(1), HALF | fee(2, fees_cover=0), fee(1), id="and no partial one"),
        pytest.param(HALF | CANCELLED | fee(1), HALF | fee(2), fee(2), id="a fee corrected after the close"),
        pytest.param(HALF | CANCELLED | fee(1), HALF | fee(0), fee(1), id="but not to zero"),
        pytest.param(HALF | fee(1, updated=5.0), HALF | fee(2, updated=4.0), fee(1), id="nor by an older row"),
        pytest.param(HALF | fee(0, updated=5.0), HALF | fee(2, updated=4.0), fee(2), id="unless it was zero"),
    ],
)
def test_merge(known, snapshot, merged):
    assert fields_of(merge(order(**known), order(**snapshot)), merged) == merged


def test_before_any_fill():
    filled = order(filled=2, value=200, stop="stop", realised_profit=5, **fee(1, fees_cover=1))
    assert before_any_fill(filled, "cancelled") == order(stop="stop", status="cancelled")
    assert before_any_fill(filled, "cancelled").triggered is False


def charge(amount, coin="USDT", **more):
    return {"fee": amount and Decimal(amount), "fee_coin": coin} | more


@pytest.mark.parametrize(
    ("known", "copy", "whole"),
    [
        pytest.param(
            {"time": 1.0}, {"time": 2.0, "liquidity": "maker"}, {"time": 1.0, "liquidity": "maker"}, id="facts"
        ),
        pytest.param(charge(None), charge(2, fee_coin_assumed=True), charge(2, fee_coin_assumed=True), id="no fee"),
        pytest.param(charge(1, None), charge(2), charge(2), id="no coin"),
        pytest.param(charge(1), charge(2), charge(1), id="the first fee stands"),
        pytest.param(charge(None), charge(2, None), charge(None), id="a copy with no coin"),
        pytest.param(charge(1, None), charge(None), charge(1, None), id="a copy with no fee"),
        pytest.param({}, {"counts": True}, {"counts": True}, id="the copy counts"),
        pytest.param({"counts": True}, {}, {"counts": True}, id="the first counts"),
    ],
)
def test_a_second_copy_of_a_trade(known, copy, whole):
    trades = [Trade(id="t", order_id="1", symbol="S", **fields) for fields in (known, copy)]
    assert fields_of(complete(*trades), whole) == whole


@pytest.mark.parametrize(
    ("before", "after", "events"),
    [
        (None, {}, "new"),
        (None, {"filled": 2, "realised_profit": 0} | fee(1), "new fill close fee profit"),
        ({}, {"price": 1}, "amend"),
        ({}, HALF, "fill"),
        (HALF, HALF | CANCELLED, "close"),
        (CANCELLED, HALF | CANCELLED, "fill"),
        (HALF, HALF | fee(1), "fee"),
        (HALF | fee(1), HALF | fee(1, value=99), "fee"),
        (HALF | fee(1, realised_profit=3), HALF | fee(1, realised_profit=3, price=1), "amend"),
        (HALF, HALF | {"realised_profit": 3}, "amend profit"),
    ],
)
def test_events(before, after, events):
    assert events_between(None if before is None else order(**before), order(**after)) == tuple(events.split())
