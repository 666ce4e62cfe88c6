import asyncio
import json
from decimal import Decimal

import pytest

from alertbot import Gap, Order, OrderRef, VenueError
from alertbot.accounts.checked_gap import CheckedGap
from alertbot.testing import Bot, Receiver
from alertbot.venues.network import Network
from alertbot.venues.venue import equip
from alertbot_hyperliquid.simulator import HyperliquidSimulator
from alertbot_hyperliquid.venue import Hyperliquid

QUICK = {"requests_per_second": 500}
BODY = "<{{ kind }} {{ order.id }} {{ order.filled }} {{ order.base }}/{{ order.quote }} at {{ order.average_price }}>"


@pytest.fixture
def exchange():
    with HyperliquidSimulator() as simulator:
        yield simulator


def ask(exchange, question):
    async def run():
        venue, network = Hyperliquid(Hyperliquid.Settings(**exchange.account() | QUICK)), Network()
        equip(venue, network)
        try:
            return await question(venue)
        finally:
            await network.close()

    return asyncio.run(run())


def catch_up(exchange):
    async def read(venue):
        gap = Gap(venue.now() - 60, venue.now(), [], {}, True)
        gap.report_blind_spot = blind_spots.append
        return [update async for update in venue.catch_up(gap) if isinstance(update, Order)]

    blind_spots = []
    return ask(exchange, read), blind_spots


def test_spot_builder_perps_twaps_and_liquidations_are_told_once_live_and_after_an_outage(exchange, tmp_path):
    def trade():
        spot = exchange.fill(exchange.place(base="UBTC", market="spot"))
        gold = exchange.fill(exchange.place(base="flx:GOLD", quote="USDH"))
        twap = exchange.fill(exchange.fill(exchange.place(market="twap"), "0.5"))
        forced = exchange.place()
        exchange.fill_extras[forced] = {"liquidation": {"liquidatedUser": exchange.address}}
        exchange.fill(forced)
        fills = [f"{spot} 2 UBTC/USDC", f"{gold} 2 GOLD/USDH", f"twap-{twap} 2 BTC/USDC", f"{forced} 2 BTC/USDC"]
        return [*(f"<fill {each} at 60000>" for each in fills), f"<liquidation {forced} 2 BTC/USDC at 60000>"]

    exchange.clock_skew = -500
    trade()
    exchange.clock_skew = -400
    with Receiver() as inbox:
        rules = [{"when": kind, "body": BODY} for kind in ("fill", "liquidation")]
        config = {"accounts": {"main": exchange.account() | QUICK}, "channels": {"hook": inbox.webhook()}}
        with Bot(tmp_path, config | {"rules": rules}) as bot:
            bot.wait_until_caught_up()
            owed = trade()
            inbox.wait_for(owed[-1])
            with exchange.unreachable():
                owed += trade()
            for text in owed:
                inbox.wait_for(text)
            # The stream loses a fill, and then says only that the order has ended.
            gapped = exchange.place()
            exchange.dropping_data = True
            exchange.fill(gapped, "1")
            exchange.dropping_data = False
            inbox.wait_for(f"<fill {exchange.fill(gapped)} 2 BTC/USDC at 60000>")
        assert sum(message.body.count(" at 60000>") for message in inbox.messages) == len(owed) + 1
        assert not inbox.containing("at unknown>")


def test_the_essential_lists_are_read_though_no_other_call_is_served(exchange):
    exchange.not_served = {"userRole", "spotMeta", "perpDexs", "twapHistory", "userTwapSliceFills", "historicalOrders"}
    resting = exchange.place(base="UBTC", market="spot")
    orders, blind_spots = catch_up(exchange)
    assert [(order.id, order.symbol, order.base) for order in orders] == [(resting, "@142", None)]
    assert "unfilled orders may be missed" in blind_spots[0]


def test_a_twap_is_kept_but_the_pass_fails_if_its_slices_are_refused(exchange):
    exchange.not_served = {"userTwapSliceFills"}
    twap = exchange.place(market="twap")

    async def read(venue):
        gap = CheckedGap(venue, venue.now() - 60, venue.now(), [], {}, True)
        found = [update.id async for update in venue.catch_up(gap)]
        with pytest.raises(VenueError, match="userTwapSliceFills"):
            gap.conclude()
        return found

    assert ask(exchange, read) == [f"twap-{twap}"]


@pytest.mark.parametrize("has_id", [True, False])
def test_a_twap_that_ended_in_an_outage_is_known_from_the_snapshot_if_no_call_lists_it(exchange, has_id):
    exchange.not_served = {"twapHistory"}
    twap = exchange.fill(exchange.place(market="twap", age=30))
    now = exchange.now()
    state = {"coin": "BTC", "side": "B", "sz": "2", "executedSz": "2", "timestamp": now - 60_000}
    row = {"time": now // 1000, "status": {"status": "finished"}, "state": state}
    history = [row | {"twapId": int(twap)} if has_id else row]

    async def read(venue):
        snapshot = {"channel": "userTwapHistory", "data": {"isSnapshot": True, "history": history}}
        assert not venue.parse(json.dumps(snapshot))
        gap = Gap(venue.now() - 60, venue.now(), [], {}, True)
        return [(each.id, each.status) async for each in venue.catch_up(gap) if isinstance(each, Order)]

    assert ask(exchange, read) == [(f"twap-{twap}", "filled")]


def test_a_full_order_history_is_a_blind_spot(exchange):
    for _ in range(1001):
        exchange.cancel(exchange.place())
    assert len(catch_up(exchange)[1]) == 1


@pytest.mark.parametrize("mode", ["disabled", "unifiedAccount"])
def test_positions_and_margin_cover_every_dex(exchange, mode):
    exchange.margin_mode, exchange.margin_used = mode, 40
    exchange.hold("short", "2", "100", "130")
    exchange.hold(base="flx:GOLD")
    exchange.move_mark("104")
    held = ask(exchange, Hyperliquid.positions)
    assert [(p.symbol, p.side, p.size, p.distance) for p in held] == [
        ("BTC", "short", 2, Decimal(25)),
        ("flx:GOLD", "long", 1, None),
    ]
    assert max(margin.used for margin in ask(exchange, Hyperliquid.margins)) == 40


def test_portfolio_margin_is_not_passed_off_as_a_figure(exchange):
    exchange.margin_mode = "portfolioMargin"
    with pytest.raises(VenueError, match="portfolio"):
        ask(exchange, Hyperliquid.margins)


def test_the_address_is_the_account_and_a_recording_carries_the_names(exchange):
    async def facts(venue):
        _ = [update async for update in venue.catch_up(Gap(venue.now(), venue.now(), [], {}, False))]
        return await venue.key_facts(), venue.context_frame("@142")

    key, context = ask(exchange, facts)
    assert (key.account_id, key.can_trade) == (exchange.address, False)
    assert '"base": "UBTC"' in context


def test_an_orders_fills_are_found_though_the_clock_has_just_been_put_back(exchange):
    exchange.clock_skew = 3600
    ref = OrderRef(order_id=exchange.fill(exchange.place()), symbol="BTC", market="linear")
    *trades, order = ask(exchange, lambda venue: venue.look_up(ref))
    assert ([trade.price for trade in trades], order.filled) == ([60000], 2)
