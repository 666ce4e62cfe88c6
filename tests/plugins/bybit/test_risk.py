"""Positions, margin and live stops. Rows have the fields of Bybit's V5 documents, with values of our own."""

import json
from decimal import Decimal

import pytest

from alertbot import Margin, Position, Scope, Unreadable, VenueError
from alertbot_bybit import lists, risk
from alertbot_bybit.stops import live_stop, live_stops
from alertbot_bybit.venue import Bybit
from tests.helpers import row
from tests.plugins.asking import ask
from tests.plugins.bybit.answers import listing, refuse, stall

POSITIONS, OPEN = "/v5/position/list", "/v5/order/realtime"
LONG = {"symbol": "ETHUSDT", "side": "Buy", "size": "1", "positionIdx": 0, "stopLoss": "", "takeProfit": "0"}
STOP = {"orderId": "s", "symbol": "ETHUSDT", "side": "Sell", "positionIdx": 0, "orderStatus": "Untriggered"}
STOP |= {"stopOrderType": "Stop", "qty": "2", "triggerPrice": "2900", "triggerDirection": 2, "reduceOnly": True}


def outline(found):
    return [each.scope if isinstance(each, Unreadable) else each.symbol for each in found]


def test_positions_and_margin(bybit):
    bybit.hold("short", "0.5", "60000", "66000")
    bybit.hold(quote="USDC")
    bybit.move_mark("62500")
    bybit.margin_used = Decimal("3.2")
    short, long = ask(Bybit, bybit, Bybit.positions)
    assert (short.side, short.size, short.unrealised_profit, short.distance) == ("short", 0.5, -1250, Decimal("5.6"))
    assert (long.symbol, long.distance, long.margin_mode, long.judged_by_margin) == ("BTCPERP", None, "cross", False)
    assert ask(Bybit, bybit, Bybit.margins) == [Margin(used=Decimal("3.2"))]


def test_a_change_of_margin_mode_shows_in_the_next_reading_and_a_failed_call_changes_nothing(bybit, monkeypatch):
    monkeypatch.setattr(risk, "SAME_ROUND", 0)
    bybit.hold()

    async def readings(venue):
        seen = []
        for mode in ("ISOLATED_MARGIN", "PORTFOLIO_MARGIN", "ISOLATED_MARGIN", "REGULAR_MARGIN", None):
            bybit.margin_mode = mode or bybit.margin_mode
            if mode is None:
                refuse(bybit, "/v5/account/info", 10005)
            pools, [held] = await venue.margins(), await venue.positions()
            seen.append((held.margin_mode, held.judged_by_margin, len(pools)))
        return seen

    isolated, cross = ("isolated", False, 0), ("cross", False, 1)
    assert ask(Bybit, bybit, readings) == [isolated, ("cross", True, 1), isolated, cross, cross]


def test_an_empty_list_of_options_is_left_alone_until_one_trades(bybit, monkeypatch):
    monkeypatch.setattr(risk, "SAME_ROUND", 0)
    bybit.hold()
    option = row(category="option", symbol="BTC-25DEC26-3000-C", execType="Trade", execId="e", execQty="1")

    async def calls(venue):
        await venue.positions()
        bybit.requests.clear()
        await venue.positions()
        asked = [path for path in bybit.requests if "option" in path]
        bybit.hold(market="option")
        venue.parse(json.dumps({"topic": "execution", "data": [option]}))
        return asked, [held.market for held in await venue.positions()]

    assert ask(Bybit, bybit, calls) == ([], ["linear", "option"])


def test_a_list_or_row_that_cannot_be_read_blinds_only_itself(bybit):
    odd = [LONG | {"symbol": "SOLUSDT", "side": ""}, LONG | {"symbol": "XRPUSDT", "liqPrice": "soon"}]
    listing(bybit, POSITIONS, [*odd, LONG])
    refuse(bybit, POSITIONS, 10005, category="inverse")
    blind = [Scope("linear", "SOLUSDT"), Scope("linear", "XRPUSDT")]
    assert outline(ask(Bybit, bybit, Bybit.positions)) == [*blind, "ETHUSDT", Scope("inverse")]
    refuse(bybit, POSITIONS, 10005)
    with pytest.raises(VenueError, match="permission"):
        ask(Bybit, bybit, Bybit.positions)


@pytest.mark.wide
def test_a_list_or_a_margin_mode_that_never_comes_keeps_back_no_position(bybit, monkeypatch):
    monkeypatch.setattr(lists, "PATIENCE", 1)
    bybit.hold()
    stall(bybit, POSITIONS, category="inverse")
    stall(bybit, "/v5/account/info")
    found = ask(Bybit, bybit, Bybit.positions)
    assert isinstance(found[0], Position)
    assert Unreadable("Bybit did not answer in time", Scope("inverse")) in found


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, ("long", "stop_loss", 2)),
        ({"tpslMode": "Full"}, ("long", "stop_loss", 2)),
        ({"qty": "0", "closeOnTrigger": True}, ("long", "stop_loss", None)),
        ({"triggerDirection": 1}, ("long", "take_profit", 2)),
        ({"side": "Buy", "triggerDirection": 1, "positionIdx": 2}, ("short", "stop_loss", 2)),
        ({"stopOrderType": "StopLoss", "tpslMode": "Full"}, ("long", "stop_loss", None)),
        ({"stopOrderType": "PartialStopLoss", "tpslMode": "Partial"}, ("long", "stop_loss", 2)),
        ({"stopOrderType": "TakeProfit", "triggerDirection": 0}, ("long", "take_profit", None)),
        ({"stopOrderType": "TrailingStop"}, ("long", "stop_loss", None)),
        ({"stopOrderType": "TrailingStop", "triggerDirection": 1}, ("long", "take_profit", None)),
        ({"positionIdx": 2, "reduceOnly": False}, None),
        ({"orderStatus": "New", "stopOrderType": "", "stopLoss": "2800"}, None),
        ({"orderStatus": "New", "stopOrderType": "StopLoss"}, None),
        ({"stopOrderType": "MmRateClose"}, None),
    ],
)
def test_which_orders_protect_a_position(fields, expected):
    stop = live_stop("linear", STOP | fields)
    assert (stop and (stop.closes, stop.purpose, stop.size)) == expected


def test_a_positions_own_stop_counts_unless_an_order_gives_its_size(bybit):
    listing(bybit, POSITIONS, [LONG | {"stopLoss": "2900", "takeProfit": "3500"}])
    listing(bybit, OPEN, [STOP | {"stopOrderType": "PartialStopLoss", "qty": "0.5"}] * 2)
    refuse(bybit, OPEN, 10005, category="inverse")
    partial, blind, target = ask(Bybit, bybit, Bybit.read_stops)
    assert (partial.purpose, partial.size, blind.scope) == ("stop_loss", 0.5, Scope("inverse"))
    assert (target.purpose, target.size, target.trigger_price) == ("take_profit", None, 3500)


@pytest.mark.parametrize(
    ("orders", "purpose"), [([], "stop_loss"), ([STOP | {"stopOrderType": "TrailingProfit"}], "take_profit")]
)
def test_a_positions_trailing_stop_counts_unless_its_order_shows_that_it_has_not_begun(orders, purpose):
    [stop] = live_stops([("linear", orders)], [("linear", [LONG | {"trailingStop": "50"}])])
    assert (stop.purpose, stop.size) == (purpose, None)
