"""ccxt names an order by its list of markets, so a list that is wrong or old would have a fill told twice."""

from contextlib import nullcontext

import pytest
from aiohttp import web

from alertbot import VenueError
from alertbot.testing import wait_until
from alertbot_ccxt.simulator import CcxtBinanceSimulator
from tests.helpers import mentions
from tests.plugins.ccxt.exchanges import OkxSwaps
from tests.plugins.ccxt.helpers import catch_up


@pytest.mark.parametrize(("status", "path"), [(302, "exchangeInfo"), (402, "openOrders"), (200, "myTrades")])
def test_a_web_page_is_no_empty_list(status, path):
    with CcxtBinanceSimulator() as venue:
        venue.fill(venue.place())
        venue.rest_status = lambda request: status if request.path.endswith(path) else None
        _, outcome = catch_up(venue.account())
    cause = "something other than data" if status == 200 else f"HTTP {status}"
    assert (type(outcome), str(outcome)) == (VenueError, f"Binance answered with {cause}")


@pytest.mark.parametrize("body", ["", '[{"symbol": "BTCU'])
def test_nor_is_a_reply_that_is_empty_or_cut_short(body):
    async def spoilt(request):
        return web.Response(text=body, content_type="application/json")

    with CcxtBinanceSimulator() as venue:
        routes = venue.routes() | {"GET /api/v3/myTrades": spoilt}
        venue.routes = lambda: routes
        _, outcome = catch_up(venue.account())
    assert str(outcome) == "Binance answered with something other than data"


def before_the_listing(venue):
    """OKX lists no perpetual in BTC until its overrides are cleared."""
    listed = venue.public()["/public/instruments"]
    other = {"instId": "ETH-USDT-SWAP", "uly": "ETH-USDT"}
    venue.overrides["/public/instruments"] = lambda query: [
        row | other if row["instId"] == "BTC-USDT-SWAP" else row for row in listed(query)
    ]


def loadings(venue):
    return sum("/public/instruments" in path and "SWAP" in path for path in venue.requests)


@pytest.mark.parametrize("by_catch_up", [False, True])
def test_a_fill_in_a_market_that_was_listed_after_the_start_is_told_once_in_its_coin(file, start, inbox, by_catch_up):
    with OkxSwaps() as venue:
        before_the_listing(venue)
        file["accounts"]["main"] = venue.account() | {"catch_up_every": "1h"}
        start()
        venue.overrides.clear()
        with venue.unreachable() if by_catch_up else nullcontext():
            order = venue.fill(venue.place("buy", "0.8", "625"))
        assert "Bought 0.8 BTC at 625 USDT" in inbox.wait_for(order, "BTC/USDT:USDT perpetual").text
        with venue.unreachable():
            later = venue.fill(venue.place("buy", "0.1", "625"))
        inbox.wait_for(later)
        assert (mentions(inbox, order), loadings(venue)) == (1, 2)


@pytest.mark.wide
def test_a_market_that_is_never_listed_holds_up_no_fill_and_is_looked_for_once(file, start, inbox):
    with OkxSwaps() as venue:
        before_the_listing(venue)
        file["accounts"]["main"] = venue.account() | {"catch_up_every": "1s"}
        bot = start()
        for _ in range(2):
            inbox.wait_for(venue.fill(venue.place("buy", "0.8", "625")))
        filled = venue.now() / 1000
        wait_until(lambda: bot.status()["accounts"]["main"]["seen_through"] > filled, "a catch-up")
        assert loadings(venue) == 2
