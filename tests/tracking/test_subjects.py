from decimal import Decimal

import pytest

from alertbot import Balance, Funding, Position, Scope
from alertbot.model.sight import OVERLAP
from alertbot.tracking.events import REMEMBER_FOR, EventLog
from alertbot.tracking.readings import REWRITE_AFTER, Readings
from tests.rules.bench import position

BTC, ETH = position(50), position(50, symbol="ETHUSDT")


@pytest.mark.parametrize(
    ("unread", "gone"),
    [([], [BTC, ETH]), ([Scope("linear", "ETHUSDT")], [BTC]), ([Scope("inverse")], [BTC, ETH]), ([Scope()], [])],
)
def test_a_row_has_gone_only_if_its_list_was_read(unread, gone):
    memory = {}
    assert Readings("id", memory).replace(Position, "", [BTC, ETH], [], 0) == []
    assert Readings("id", memory).replace(Position, "", [], unread, 1) == gone
    assert Readings("id", memory).replace(Position, "", [], [], 2) == [each for each in (BTC, ETH) if each not in gone]


def test_lists_are_kept_apart_by_account_and_market_and_a_coin_that_has_gone_is_at_zero():
    memory = {}
    Readings("id", memory).replace(Balance, "spot", [Balance(coin="BNB", total=Decimal(1))], [], 0)
    assert Readings("other", memory).replace(Balance, "spot", [], [], 1) == []
    assert Readings("id", memory).replace(Balance, "linear", [], [Scope()], 1) == []
    assert Readings("id", memory).replace(Balance, "spot", [], [], 1) == [Balance(coin="BNB", total=Decimal(0))]


def test_an_unchanged_list_is_written_once_a_day_and_one_of_another_shape_is_dropped():
    memory = {"positions id ": '{"written": 0, "items": {"x": {"colour": 1}, "y": {}}}'}
    readings = Readings("id", memory)
    assert readings.replace(Position, "", [BTC], [], 10) == []
    written = dict(memory)
    readings.replace(Position, "", [BTC], [], 10 + REWRITE_AFTER)
    assert memory == written
    readings.replace(Position, "", [BTC], [], 11 + REWRITE_AFTER)
    assert memory != written


def paid(id, time):
    return Funding(id=id, time=time, symbol="BTCUSDT", market="linear", amount=Decimal(1), coin="USDT")


def test_an_event_is_news_once_and_not_from_before_the_beginning():
    log = EventLog({})
    log.begin(1000)
    log.begin(2000)
    assert [log.is_news(each) for each in (paid("a", 999), paid("b", 1000), paid("b", 1000))] == [False, True, False]


def test_the_list_is_read_from_a_little_before_the_cursor_and_never_from_the_future():
    log = EventLog({})
    assert log.read_through is None
    log.begin(1000)
    assert (log.owed_since(5000), log.owed_since(900)) == (1000, 900)
    log.advance(5000)
    assert (log.read_through, log.owed_since(6000), log.owed_since(4000)) == (5000, 5000 - OVERLAP, 4000 - OVERLAP)


@pytest.mark.parametrize(("moment", "cursor"), [(3000, 3000), (6000, 5000)])
def test_the_cursor_can_be_put_back_but_not_forward(moment, cursor):
    log = EventLog({})
    log.begin(1000)
    log.advance(5000)
    log.go_back_to(moment)
    assert log.read_through == cursor


def test_an_event_that_has_been_forgotten_is_still_no_news():
    memory = {}
    log = EventLog(memory)
    log.begin(0)
    assert log.is_news(paid("old", 10)) and log.is_news(paid("newer", 11))
    log.advance(9 * REMEMBER_FOR)  # Our clock has jumped ahead.
    assert "seen old" in memory and log.is_news(paid("newest", 11 + REMEMBER_FOR))
    log.advance(9 * REMEMBER_FOR)
    assert [key for key in memory if key.startswith("seen")] == ["seen newer", "seen newest"]
    assert not log.is_news(paid("old", 10)) and not log.is_news(paid("newer", 11))


def test_the_last_list_can_be_read_back():
    readings = Readings("id", {})
    assert readings.last(Position, "linear") == []
    readings.replace(Position, "linear", [BTC], [], 0)
    assert (readings.last(Position, "linear"), readings.last(Position, "")) == ([BTC], [])
