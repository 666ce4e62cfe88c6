"""What Bybit's rows tell beyond the totals."""

import json

import pytest

from alertbot_bybit.venue import Bybit
from tests.helpers import frame, replay, row

SPOT_STOP = {"category": "spot", "stopOrderType": "tpslOrder", "side": "Sell", "lastPriceOnCreated": "61000"}


def order_after(*frames):
    venue = Bybit(Bybit.Settings(venue="bybit", api_key="key", api_secret="secret"))
    return [update for each in frames for update in venue.parse(json.dumps(each))][-1]


def executions(*rows):
    usual = {"execType": "Trade", "execQty": "0.1", "execPrice": "60000"}
    return {"topic": "execution", "data": [row(execId=str(n), **usual | each) for n, each in enumerate(rows)]}


@pytest.mark.parametrize(
    ("fields", "facts"),
    [
        ({}, {"liquidity": None, "effect": None, "market_price": None, "triggers_on": None}),
        ({"orderType": "Market", "lastPriceOnCreated": "59990"}, {"liquidity": "taker", "market_price": 59990}),
        ({"timeInForce": "PostOnly", "positionIdx": 1}, {"liquidity": "maker", "effect": "open"}),
        ({"positionIdx": 2}, {"effect": "close"}),
        ({"stopOrderType": "Stop", "triggerDirection": 1}, {"effect": None, "triggers_on": "rise"}),
        ({"stopOrderType": "Stop", "triggerDirection": 2, "reduceOnly": True}, {"effect": "close"}),
        (SPOT_STOP | {"triggerPrice": "60000"}, {"effect": "close", "triggers_on": "fall"}),
        (SPOT_STOP | {"triggerPrice": "62000", "side": "Buy"}, {"effect": None, "triggers_on": "rise"}),
    ],
)
def test_an_order_row(fields, facts):
    order = order_after(frame(**fields))
    assert {name: getattr(order, name) for name in facts} == facts


@pytest.mark.parametrize(
    ("rows", "facts"),
    [
        ([{"isMaker": True, "closedSize": "0"}] * 2, ["maker", "open"]),
        ([{"isMaker": True, "closedSize": "0.1"}, {"isMaker": False, "closedSize": "0"}], ["both", "flip"]),
        ([{"isMaker": True, "closedSize": "0"}], [None, None]),
    ],
)
def test_executions_count_once_and_only_if_they_cover_the_order(rows, facts):
    order = order_after(executions(*rows), executions(*rows), frame())
    assert [order.liquidity, order.effect] == facts


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("size", ["0", "0.2"])
def test_a_liquidation_is_whole_in_whichever_order_its_trades_come(tmp_path, step, size):
    bust = {"execType": "BustTrade", "orderQty": size, "execFee": "1", "execPnl": "-300"}
    rows = [bust | {"leavesQty": "0.1"}, bust | {"leavesQty": "0", "execPrice": "50000"}]
    (alert,) = replay(tmp_path, [executions(*rows[::step])], rules="rules: [{when: fill}]")
    assert [alert["order"][name] for name in ("filled", "average_price", "realised_profit")] == ["0.2", "55000", "-600"]
