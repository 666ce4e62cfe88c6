"""What Bybit's rows tell beyond the totals."""

import json

import pytest

from alertbot import Missed, Order
from alertbot_bybit.venue import Bybit
from tests.helpers import frame, replay, row

SPOT_STOP = {"category": "spot", "stopOrderType": "tpslOrder", "side": "Sell", "lastPriceOnCreated": "61000"}


def updates_of(*frames):
    venue = Bybit(Bybit.Settings(venue="bybit", api_key="key", api_secret="secret"))
    return [update for each in frames for update in venue.parse(json.dumps(each))]


def order_after(*frames):
    return updates_of(*frames)[-1]


def executions(*rows):
    usual = {"execType": "Trade", "execQty": "0.1", "execPrice": "60000"}
    return {"topic": "execution", "data": [row(execId=str(n), **usual | each) for n, each in enumerate(rows)]}


@pytest.mark.parametrize(
    ("fields", "facts"),
    [
        ({}, {"liquidity": None, "effect": None, "market_price": None, "triggers_on": None}),
        ({"orderType": "Market", "lastPriceOnCreated": "59990"}, {"liquidity": "taker", "market_price": 59990}),
        ({"timeInForce": "PostOnly", "positionIdx": 1}, {"liquidity": "maker", "effect": "open"}),
        ({"positionIdx": 2}, {"effect": "close", "position_side": "short"}),
        ({"positionIdx": 0}, {"position_side": None}),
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


@pytest.mark.parametrize(("second", "effects"), [("0", ["close", "flip"]), ("0.1", ["close"])])
def test_a_row_that_comes_before_its_executions_is_put_right_if_they_show_a_flip(second, effects):
    later = executions({"closedSize": "0.1"}, {"closedSize": second})
    updates = updates_of(frame(closedPnl="2"), later, later)
    assert [each.effect for each in updates if isinstance(each, Order)] == effects


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("size", ["0", "0.2"])
def test_a_liquidation_is_whole_in_whichever_order_its_trades_come(tmp_path, step, size):
    bust = {"execType": "BustTrade", "orderQty": size, "execFee": "1", "execPnl": "-300"}
    rows = [bust | {"leavesQty": "0.1"}, bust | {"leavesQty": "0", "execPrice": "50000"}]
    (alert,) = replay(tmp_path, [executions(*rows[::step])])
    assert [alert["order"][name] for name in ("filled", "average_price", "realised_profit")] == ["0.2", "55000", "-600"]


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ([executions({"execQty": "0.2", "closedSize": "0.2", "execPnl": "2"}), frame(closedPnl="-1.5")], (2, -1.5)),
        ([executions({"execQty": "0.2", "closedSize": "0.2", "execPnl": "2"}), frame(closedPnl="0")], (2, 0)),
        ([frame(closedPnl="-1.5")], (None, -1.5)),
        ([frame(closedPnl="0")], (0, None)),
        ([frame(category="spot", closedPnl="0")], (None, None)),
    ],
)
def test_profit_before_fees_comes_only_from_executions(frames, expected):
    order = order_after(*frames)
    assert (order.realised_profit, order.profit_after_fees) == expected


@pytest.mark.parametrize(
    ("fields", "profit", "before"),
    [
        ({"closedSize": "0"}, 0, None),
        ({"closedSize": "2", "execPnl": "-7"}, -7, None),
        ({"closedSize": "0.5", "execPnl": "3"}, 3, -0.5),
        ({"closedSize": "0.5", "side": "Sell"}, None, 0.5),
    ],
)
def test_an_execution_is_a_trade(fields, profit, before):
    trade = order_after(executions({"execQty": "2", "execFee": "1", "execTime": "1790000000500"} | fields))
    assert (trade.time, trade.quantity, trade.price, trade.fee, trade.fee_coin) == (1790000000.5, 2, 60000, 1, "USDT")
    assert (trade.realised_profit, trade.position_before) == (profit, before)


@pytest.mark.parametrize(
    ("fields", "forced"),
    [
        ({"execType": "Delivery", "symbol": "BTCUSDT-25DEC26"}, "delivery"),
        ({"execType": "Delivery"}, "delisting"),
        ({"execType": "Settle", "category": "inverse", "symbol": "BTCUSDZ26", "orderId": ""}, "delivery"),
        ({"execType": "Settle", "category": "inverse", "symbol": "EOSUSD"}, "delisting"),
    ],
)
def test_a_delivery_or_delisting_closes_the_position(fields, forced):
    order = order_after(executions({"orderQty": "0", "leavesQty": "0", "closedSize": "0.1"} | fields))
    assert (order.forced, order.status, str(order.filled), order.effect) == (forced, "filled", "0.1", "close")


def test_what_closes_nothing_is_no_trade_and_funding_is_read_from_the_log():
    rows = [{"execType": "Settle", "closedSize": "0"}, {"execType": "MovePosition"}, {"execType": "Funding"}]
    assert updates_of(executions(*rows)) == [Missed(subject="funding")]
