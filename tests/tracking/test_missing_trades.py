"""A trade that has come without its order. `tests/pipeline` has the orders that lack a trade."""

from decimal import Decimal as D

import pytest

from alertbot.model.round_trip import RoundTrip
from alertbot.tracking.book import HISTORY_LAG
from alertbot.tracking.missing_trades import MissingTrades
from tests.pipeline.rig import NAMES, order, trade

CLOSING = order("closes", "sell", 1, 100, 50)
TRIP = RoundTrip(id="trip", **NAMES, side="long", size=D(1), opened=20, closed=50)


@pytest.mark.parametrize(
    ("traded_at", "seen", "is_awaited"),
    [(30, 10, True), (30, 29 + HISTORY_LAG, True), (30, 30 + HISTORY_LAG, False), (50, 10, False), (51, 10, False)],
)
def test_it_is_awaited_if_it_is_before_the_close_and_no_catch_up_has_looked_there(traded_at, seen, is_awaited):
    missing = MissingTrades({})
    missing.note_trade(trade("early", 1, 100, traded_at))
    assert missing.lacks_a_trade_before(CLOSING, seen) is is_awaited
    assert missing.awaited(None, TRIP, seen) == (traded_at if is_awaited else None)
    assert not missing.spoil(None, TRIP)


@pytest.mark.parametrize("stray", [trade("early", 0, 100, 30), trade("early", 1, 100, 30, symbol="ETHUSDT")])
def test_one_without_a_size_or_of_another_symbol_holds_nothing_up(stray):
    missing = MissingTrades({})
    missing.note_trade(stray)
    assert (missing.lacks_a_trade_before(CLOSING, 10), missing.awaited(None, TRIP, 10)) == (False, None)


@pytest.mark.parametrize(("moment", "awaited"), [(30, 30), (31, None)])
def test_it_is_forgotten_once_its_order_has_been_looked_for(moment, awaited):
    missing = MissingTrades({})
    missing.note_trade(trade("early", 1, 100, 30))
    missing.forget_before(moment)
    assert missing.awaited(None, TRIP, 10) == awaited


@pytest.mark.parametrize(("filled", "awaited"), [(1, 30), (2, None)])
def test_it_is_awaited_until_its_orders_total_holds_it(filled, awaited):
    missing, early = MissingTrades({}), trade("early", 2, 100, 30)
    missing.note_trade(early)
    missing.note_order(None, order("early", "buy", filled, 100, 30), [early])
    assert missing.awaited(None, TRIP, 10) == awaited
