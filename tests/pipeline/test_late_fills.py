"""A fill that a catch-up finds says as much as a live one, if its symbol has been read whole."""

import pytest

from alertbot.model.sight import Trouble
from tests.pipeline.rig import order, trade, traded

ALL = "{when: [fill, position_opened, position_closed]}"
ROUND_TRIP = [*traded("opens", "buy", 1, 100, 20), *traded("closes", "sell", 1, 110, 30)]


def test_its_close_comes_with_it_and_after_the_opening(account):
    main = account(ALL)
    told = main.finds(100, *ROUND_TRIP)
    assert [alert.kind for alert in told] == ["fill", "position_opened", "fill", "position_closed"]
    assert told[2].story == told[3].story is not None
    assert "Closed long, none left" in told[2].body
    assert all("Late: found by catch-up" in alert.body for alert in told)
    assert main.reads(101) == []


@pytest.mark.parametrize(("read_through", "together"), [(25, False), (99, True)])
def test_its_close_waits_for_the_funding_of_the_outage_and_the_fill_does_not(account, read_through, together):
    main = account(ALL)
    log = main.lists_funding()
    log.advance(read_through)
    told = main.finds(100, *ROUND_TRIP)
    assert [alert.kind for alert in told].count("position_closed") == together
    assert ("funding 0 USDT" if together else "funding unknown") in told[-1].body


def test_funding_that_cannot_be_read_does_not_part_a_fill_from_its_close(account):
    main = account(ALL)
    main.lists_funding(Trouble("refused"))
    close = main.finds(100, *ROUND_TRIP)[-1]
    assert (close.kind, close.title) == ("position_closed", "Closed long 1 BTC · net +8 USDT before funding")


def test_an_order_that_ended_last_may_have_traded_first(account):
    main = account(ALL)
    rests = order("rests", "buy", 1, 100, 50, created=15, status="cancelled")
    told = main.finds(100, ROUND_TRIP[0], ROUND_TRIP[1], trade("rests", 1, 100, 25), *ROUND_TRIP[2:], rests)
    assert "Reduced long: now 1 BTC" in told[1].body


@pytest.mark.parametrize(("whole", "title"), [(True, "Sold 1 BTC at 110 USDT · gain +10 USDT"), (False, None)])
def test_a_spot_sale_has_its_gain_unless_a_buy_may_be_missing(account, whole, title):
    found = [*traded("buys", "buy", 2, 100, 20, market="spot"), *traded("sells", "sell", 1, 110, 30, market="spot")]
    assert account(ALL).finds(100, *found, whole=whole)[1].title == (title or "Sold 1 BTC at 110 USDT")


@pytest.mark.parametrize(("read_through", "at", "funding"), [(3616, 3616, 0), (3606, 3620, None)])
def test_a_close_just_after_the_hour_waits_until_that_funding_is_due(account, read_through, at, funding):
    main = account("{when: position_closed}")
    log = main.lists_funding()
    main.streams(*traded("opens", "buy", 1, 100, 3000), *traded("closes", "sell", 1, 110, 3604))
    log.advance(3605)
    assert main.reads(3605) == main.looks(3615) == []
    log.advance(read_through)
    assert [alert.round_trip.funding for alert in main.looks(at)] == [funding]
