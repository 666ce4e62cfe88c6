"""Positions, margin, stops and mark prices."""

import asyncio
from decimal import Decimal

import pytest
from aiohttp import web

from alertbot import Margin, MarkPrice, Position, Scope, Stop, Unreadable, VenueError
from alertbot.venues.venue import equip
from alertbot_hyperliquid import dexes
from alertbot_hyperliquid.host import Host
from alertbot_hyperliquid.prices import Prices
from alertbot_hyperliquid.simulated_rows import Terms
from alertbot_hyperliquid.stops import live_stops
from alertbot_hyperliquid.venue import Hyperliquid
from tests.plugins.hyperliquid.conftest import alter, ask, neighbour
from tests.plugins.hyperliquid.test_live_orders import Listener, listening

MODES = ["disabled", "unifiedAccount", "portfolioMargin"]


@pytest.fixture(autouse=True)
def fresh_readings(monkeypatch):
    monkeypatch.setattr(dexes, "SHARED_PART_OF_INTERVAL", 0)
    monkeypatch.setattr("alertbot_hyperliquid.risk.DETAIL_PATIENCE", 30)


@pytest.mark.parametrize("mode", MODES)
def test_positions_and_margin_cover_every_dex(exchange, mode):
    exchange.margin_mode, exchange.margin_used = mode, 40
    exchange.hold("short", "2", "100", "130")
    exchange.hold(base="flx:GOLD")
    exchange.move_mark("104")
    held = ask(exchange, Hyperliquid.positions)
    assert [(p.symbol, p.quote, p.side, p.size, p.distance, p.judged_by_margin) for p in held] == [
        ("BTC", "USDC", "short", 2, Decimal(25), False),
        ("flx:GOLD", "USDH", "long", 1, None, mode == "portfolioMargin"),
    ]
    assert ask(exchange, Hyperliquid.margins)[0] == Margin(used=Decimal(40))


def test_a_change_of_mode_shows_in_the_next_reading_and_no_other_asks_for_it(exchange):
    exchange.margin_used = 40

    async def read(venue):
        found = []
        for exchange.margin_mode in [*MODES, "disabled"]:
            found += [*await venue.margins(), *await venue.margins()]
        return found

    assert ask(exchange, read) == [Margin(used=Decimal(40))] * 8
    assert exchange.asked.count("userAbstraction") == 4


def fail(exchange, wanted):
    """HTTP 500 for each request that `wanted` accepts."""

    def refuse(body):
        if wanted(body):
            raise web.HTTPInternalServerError
        return usual(body)

    usual, exchange.answer = exchange.answer, refuse


@pytest.mark.parametrize(("mode", "is_read"), [("disabled", True), ("unifiedAccount", False)])
def test_without_the_mode_positions_are_read_and_no_margin_is_passed_off_as_used_up(exchange, mode, is_read):
    exchange.margin_mode, exchange.margin_used = mode, 40
    exchange.hold(liquidation="50000")
    fail(exchange, lambda body: body["type"] == "userAbstraction")
    assert [held.symbol for held in ask(exchange, Hyperliquid.positions)] == ["BTC"]
    if is_read:
        assert ask(exchange, Hyperliquid.margins) == [Margin(used=Decimal(40))]
    else:
        with pytest.raises(VenueError, match="margin mode"):
            ask(exchange, Hyperliquid.margins)


def test_portfolio_margin_without_a_ratio_is_not_passed_off_as_a_figure(exchange):
    exchange.margin_mode = "portfolioMargin"
    alter(exchange, "spotClearinghouseState", lambda reply, _: {"balances": []})
    with pytest.raises(VenueError, match="portfolio"):
        ask(exchange, Hyperliquid.margins)


def test_a_row_or_a_dex_that_cannot_be_read_blinds_only_itself(exchange):
    for coin in ("BTC", "ETH", "flx:GOLD"):
        exchange.hold(base=coin, liquidation="50000")

    def spoil(state, request):
        if request.get("dex"):
            return []
        state["assetPositions"][1]["position"]["szi"] = "much"
        return state

    async def read(venue):
        await venue.positions()
        alter(exchange, "clearinghouseState", spoil)
        return await venue.positions(), await venue.margins()

    positions, margins = ask(exchange, read)
    found = [each.symbol if isinstance(each, Position) else each.scope for each in positions]
    assert found == ["BTC", Scope("linear", "ETH"), Scope("linear", "flx:GOLD")]
    assert [type(each) for each in margins] == [Margin, Unreadable]


def test_a_reading_fails_if_no_dex_can_be_read(exchange):
    exchange.not_served = {"clearinghouseState"}
    with pytest.raises(VenueError):
        ask(exchange, Hyperliquid.positions)


def test_after_the_first_reading_only_the_dexes_in_use_are_read(exchange):
    exchange.dexes = [f"d{number}" for number in range(8)]
    exchange.hold(base="d3:GOLD", liquidation="50000")

    async def second_reading(venue):
        await venue.positions()
        exchange.asked.clear()
        return await venue.positions()

    assert [held.symbol for held in ask(exchange, second_reading, risk_every="1h")] == ["d3:GOLD"]
    assert exchange.asked == ["clearinghouseState"] * 2


def test_on_testnet_the_stream_says_which_of_209_dexes_are_in_use(exchange):
    exchange.dexes = [f"d{number}" for number in range(209)]
    exchange.hold(base="d200:GOLD", liquidation="50000")

    async def read(venue):
        async with listening(venue) as listener:
            await listener.until(lambda: "allDexsClearinghouseState" in listener.channels)
            return await venue.positions()

    assert [held.symbol for held in ask(exchange, read, environment="testnet")] == ["d200:GOLD"]
    assert exchange.weight < 100


def test_without_the_stream_a_long_list_of_dexes_is_gone_through(exchange, monkeypatch):
    monkeypatch.setattr(dexes, "FIRST_SWEEP_PATIENCE", 30)
    exchange.dexes = [f"d{number}" for number in range(20)]
    exchange.hold(base="d19:GOLD", liquidation="50000")
    assert [held.symbol for held in ask(exchange, Hyperliquid.positions)] == ["d19:GOLD"]


def stop_row(**fields):
    """Shaped as in the official SDK's recording of frontendOpenOrders."""
    usual = {"coin": "ETH", "side": "A", "oid": 6, "sz": "0.4", "isTrigger": True, "triggerPx": "2900.0"}
    return usual | {"orderType": "Stop Market", "reduceOnly": True, "isPositionTpsl": False, "children": []} | fields


@pytest.mark.parametrize(
    ("rows", "found"),
    [
        ([stop_row()], [("long", "stop_loss", Decimal("0.4"))]),
        ([stop_row(side="B", sz="0.0", isPositionTpsl=True)], [("short", "stop_loss", None)]),
        ([stop_row(isPositionTpsl=True)], [("long", "stop_loss", Decimal("0.4"))]),
        ([stop_row(orderType="Take Profit Limit")], [("long", "take_profit", Decimal("0.4"))]),
        ([stop_row(orderType="Limit", isTrigger=False)], []),
        ([stop_row(orderType="Stop Limit", isTrigger=False)], []),
        ([stop_row(reduceOnly=False)], []),
        ([stop_row(), stop_row(oid=5, side="B", orderType="Limit", isTrigger=False, children=[stop_row()])], []),
    ],
)
def test_which_open_orders_are_live_stops(rows, found):
    assert [(stop.closes, stop.purpose, stop.size) for stop in live_stops(rows)] == found


def test_stops_that_cannot_be_read_are_unknown_for_their_coins(exchange):
    assert [each.scope for each in live_stops([stop_row(side="?")])] == [Scope("linear", "ETH")]
    exchange.hold()
    exchange.not_served = {"frontendOpenOrders"}
    assert [each.scope for each in ask(exchange, Hyperliquid.read_stops)] == [Scope("linear", "BTC")]


def test_with_several_accounts_stops_are_listed_again_only_after_a_frame(exchange):
    exchange.hold()

    async def read(venue):
        others = [neighbour(venue) for _ in range(9)]
        await asyncio.gather(*(other.key_facts() for other in others))
        async with listening(venue) as listener:
            before = [*await venue.read_stops(), *await venue.read_stops()]
            stop = exchange.place("sell", "1", terms=Terms("Stop Market", "59000", True, whole_position=True))
            await listener.until(lambda: listener.orders)
            return stop, before, await venue.read_stops()

    stop, before, after = ask(exchange, read)
    whole = Stop(
        id=stop, symbol="BTC", market="linear", closes="long", purpose="stop_loss", trigger_price=Decimal(59000)
    )
    assert (before, after, exchange.asked.count("frontendOpenOrders")) == ([], [whole], 2)


async def first_price(venue):
    [prices] = venue.price_streams(await venue.positions())
    equip(prices, venue.rest.network)
    listener, marks = Listener(prices), asyncio.Queue()
    listener.updates = lambda updates: [marks.put_nowait(each) for each in updates]
    stream, mark = asyncio.create_task(prices.stream(listener)), asyncio.create_task(marks.get())
    done, waiting = await asyncio.wait([stream, mark], timeout=30, return_when=asyncio.FIRST_COMPLETED)
    for task in waiting:
        task.cancel()
    await asyncio.wait(waiting)
    return done.pop().result()


def test_mark_prices_come_on_a_socket_of_their_own(exchange):
    exchange.hold(base="flx:GOLD", mark="2400.5", liquidation="2000")
    assert ask(exchange, first_price) == MarkPrice(symbol="flx:GOLD", market="linear", price=Decimal("2400.5"))


def test_prices_take_no_socket_that_an_account_needs(exchange):
    exchange.hold(liquidation="50000")

    async def among_ten(venue):
        others = [neighbour(venue) for _ in range(9)]
        await asyncio.gather(*(other.key_facts() for other in others))
        with pytest.raises(VenueError, match="10 sockets"):
            await first_price(venue)
        await others[0].close()
        return await first_price(venue)

    assert ask(exchange, among_ten).price == 60000
    assert exchange.connections == 1


def test_a_price_socket_gives_way_to_an_account_that_is_added():
    host = Host()
    prices = Prices(None, "", host, ["BTC"])
    host.price_sockets = 10
    assert prices.parse('{"channel":"pong"}') == []
    host.accounts.add(prices)
    with pytest.raises(VenueError, match="10 sockets"):
        prices.parse('{"channel":"pong"}')
