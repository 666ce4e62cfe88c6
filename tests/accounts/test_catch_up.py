import asyncio
import time

import pytest

from alertbot import Read, page_by_time
from alertbot.testing import wait_until
from alertbot.venues.network import Network
from alertbot.venues.rest import Rest
from alertbot_bybit.venue import Bybit
from tests.helpers import mentions, settle

MONTH = 30 * 86400


def test_the_first_start_learns_open_orders_and_announces_no_history(file, start, bybit, inbox):
    file["rules"].append({"when": ["placed", "partial_fill"]})
    bybit.fill(bybit.place())
    resting = bybit.fill(bybit.place(age=MONTH), "1")
    bot = start()
    assert bot.status()["accounts"]["main"]["open_orders"] == 1
    bybit.fill(resting)
    inbox.wait_for(resting)
    assert [message.title for message in inbox.messages] == ["Bought 2 BTC at 60,000 USDT"]


def test_every_category_is_covered_though_history_lags_and_the_clock_is_off(start, bybit, inbox):
    bybit.clock_skew, bybit.history_lag = -90, 3600
    bot = start()
    bot.kill()
    markets = [("spot", "BTC", "USDT"), ("linear", "BTC", "USDC"), ("inverse", "BTC", "USD"), ("option", "ETH", "USDT")]
    orders = [bybit.fill(bybit.place(market=market, base=base, quote=quote)) for market, base, quote in markets]
    orders.append(bybit.cancel(bybit.place()))
    bybit.clock_skew = 90
    bot.start()
    for order in orders:
        assert "late" in inbox.wait_for(order).body.lower()


def test_1000_resting_orders_cost_pages_even_when_they_all_end_unseen(start, bybit, inbox):
    orders = [bybit.place(age=MONTH) for _ in range(1000)]
    bot = start()
    assert len(bybit.requests) < 50
    bot.stop()
    bybit.requests.clear()
    bybit.remembers_closed = False
    for order in orders:
        bybit.cancel(order)
    bot.start()
    wait_until(lambda: mentions(inbox, "Cancelled: ") == 1000)
    assert len(bybit.requests) < 80


def test_an_outage_of_three_weeks_is_read_in_windows(start, bybit, inbox):
    bybit.clock_skew = -21 * 86400
    bot = start()
    bot.stop()
    orders, bybit.remembers_closed = [], False
    for days in (20, 10, 1):
        bybit.clock_skew = -days * 86400
        orders.append(bybit.fill(bybit.place()))
    bybit.clock_skew = 0
    bot.start()
    inbox.wait_for(orders[-1])
    settle(bybit, inbox)
    assert [mentions(inbox, order) for order in orders] == [1, 1, 1]


def test_a_socket_that_pongs_but_drops_data_and_a_half_open_one_are_both_survived(file, start, bybit, inbox):
    file["accounts"]["main"] |= {"catch_up_every": "0.5s", "heartbeat": "0.5s"}
    start()
    bybit.dropping_data = True
    inbox.wait_for(bybit.fill(bybit.place()), "Late")
    assert bybit.connections == 1
    bybit.freeze()
    wait_until(lambda: bybit.connections == 2)


def test_when_rest_fails_the_stream_goes_on_the_user_is_told_and_the_gap_is_filled_later(file, start, bybit, inbox):
    file["health"] = {"unreachable_after": "0.5s"}
    bot = start()
    bybit.rest_status = lambda request: 500 if request.query.get("category") == "spot" else None
    with bybit.unreachable():
        spot, linear = bybit.fill(bybit.place(market="spot")), bybit.fill(bybit.place())
    inbox.wait_for(linear)
    inbox.wait_for("Account main cannot catch up")
    settle(bybit, inbox)
    assert not inbox.containing(spot)
    bot.kill()
    bybit.rest_status = lambda request: None
    bot.start()
    inbox.wait_for(spot)
    inbox.wait_for("Account main has caught up")


@pytest.mark.parametrize("status", [None, 400])
def test_an_order_that_the_venue_will_not_show_is_reported(file, start, bybit, inbox, status):
    bybit.rest_status = lambda request: status if "orderId" in request.query else None
    file["health"], file["accounts"]["main"]["catch_up_every"] = {"unreachable_after": "0.5s"}, "0.3s"
    order = bybit.place()
    bot = start()
    del bybit.orders[order]
    assert order in inbox.wait_for("Account main has a gap").body
    wait_until(lambda: bot.status()["accounts"]["main"]["open_orders"] == 0, "the order to count as open no longer")


def test_a_trade_that_is_listed_for_an_order_cancelled_unfilled_has_it_asked_for(file, start, bybit, inbox):
    file["accounts"]["main"]["catch_up_every"], file["rules"] = "0.3s", [{"when": ["fill", "partial_cancel"]}]
    order, bybit.remembers_closed = bybit.place(age=3600), False
    start()
    bybit.cancel(order)
    settle(bybit, inbox)
    bybit.dropping_data = True
    bybit.fill(order, "1")
    assert "1 of 2 BTC" in inbox.wait_for(order).title


def test_only_listed_read_calls_are_made(bybit):
    venue = Bybit(Bybit.Settings(**bybit.account()))
    with pytest.raises(PermissionError):
        asyncio.run(Rest(venue, Network()).call(Read("POST", "/v5/order/create")))
    assert not bybit.requests


@pytest.mark.parametrize("newest_first", [True, False])
@pytest.mark.parametrize("ends_count", [True, False])
def test_paging_by_time_needs_no_promise_about_order_or_ends(newest_first, ends_count):
    rows = [(1000 + n // 3, n) for n in range(500)]

    async def fetch(start, end):
        inside = [row for row in rows if start - ends_count < row[0] < end + ends_count]
        return sorted(inside, reverse=newest_first)[:20]

    assert set(asyncio.run(page_by_time(fetch, 0, int(time.time()), 20, lambda row: row[0]))) == set(rows)
