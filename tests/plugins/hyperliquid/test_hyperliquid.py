import asyncio
import json

import pytest

from alertbot import Gap, Order, OrderRef, Trade, VenueError
from alertbot.accounts.checked_gap import Bookmark, CheckedGap
from alertbot.testing import Bot, Receiver
from alertbot_hyperliquid.host import WEIGHT
from alertbot_hyperliquid.info import ABOUT_MARKETS
from alertbot_hyperliquid.simulated_rows import Terms
from tests.plugins.hyperliquid.conftest import ask, neighbour

QUICK = {"requests_per_second": 500}
BODY = "<{{ kind }} {{ order.id }} {{ order.filled }} {{ order.base }}/{{ order.quote }} at {{ order.average_price }}>"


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


@pytest.mark.parametrize(("listed_size", "doubted"), [("2", False), ("1", True)])
def test_the_size_that_was_ordered_is_not_told_for_fills_that_add_up_to_less(exchange, listed_size, doubted):
    order_id = exchange.fill(exchange.place(quantity="2"))
    exchange.fill_extras[order_id] = {"sz": listed_size}
    *_, order = ask(exchange, lambda venue: venue.look_up(OrderRef(order_id=order_id, symbol="BTC", market="linear")))
    assert order.doubted == doubted


def test_a_pass_that_is_cut_short_keeps_the_fills_that_it_has_read(exchange):
    exchange.clock_skew = -3000
    exchange.fill(exchange.place())
    exchange.clock_skew = 0

    async def read_twice(venue):
        bookmark, counts = Bookmark(), []
        for _ in range(2):
            gap = CheckedGap(venue, venue.now() - 3600, venue.now(), [], {}, True)
            gap.resume(bookmark)
            counts.append(len({each.id async for each in venue.catch_up(gap) if isinstance(each, Trade)}))
        return counts

    exchange.not_served = {"historicalOrders"}
    assert ask(exchange, read_twice) == [1, 0]


def test_what_traded_comes_before_any_list_of_orders(exchange):
    closed = exchange.fill(exchange.place(terms=Terms("Market")))

    async def first_order(venue):
        async for update in venue.catch_up(Gap(venue.now() - 60, venue.now(), [], {}, True)):
            if isinstance(update, Order):
                break
        return update.id, set(exchange.asked)

    order_id, asked = ask(exchange, first_order)
    assert order_id == closed
    assert not asked & {"frontendOpenOrders", "historicalOrders", "twapHistory"}


def test_of_209_dexes_only_those_with_orders_are_listed(exchange):
    exchange.dexes = [f"d{number}" for number in range(209)]
    resting = exchange.place(base="d150:GOLD")
    orders, _ = catch_up(exchange)
    assert [(order.id, order.quote) for order in orders] == [(resting, "USDC")]
    assert exchange.weight < 200


def test_an_account_that_holds_money_is_not_asked_for_its_role(exchange):
    ask(exchange, lambda venue: venue.key_facts())
    assert exchange.asked == ["clearinghouseState"]


def test_lists_of_orders_leave_the_weight_that_every_accounts_fills_need(exchange):
    async def crowd(venue):
        accounts = [venue, neighbour(venue), neighbour(venue)]
        await asyncio.gather(*(each.key_facts() for each in accounts))
        while venue.rest.spare(WEIGHT) > 300:
            await venue.rest.call(ABOUT_MARKETS, type="userRole", user=exchange.address)
        gap = Gap(venue.now() - 60, venue.now(), [], {}, True)
        updates = venue.catch_up(gap)
        found = [await anext(updates) for _ in range(3)]
        following = asyncio.ensure_future(anext(updates, None))
        await asyncio.sleep(0.2)
        held_back = venue.rest.waiting
        following.cancel()
        await asyncio.wait([following])
        return found[-1].id, held_back

    filled = exchange.fill(exchange.place())
    assert ask(exchange, crowd, requests_per_second=None) == (filled, 1)
    assert "twapHistory" not in exchange.asked
