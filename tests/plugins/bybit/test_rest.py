import asyncio
import base64
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from alertbot import Gap, Order, OrderRef, Refused, Response, RiskChanged, VenueError, decode_json
from alertbot_bybit import limits, rest
from alertbot_bybit.venue import Bybit
from tests.plugins.asking import ask, catch_up
from tests.plugins.bybit.answers import Updates, answer, refuse


def losing_close(bybit, **fields):
    bybit.hold("long", "2", "60450")
    return bybit.fill(bybit.place(side="sell", **fields))


def test_a_close_found_late_has_its_profit(bybit):
    recent, old = losing_close(bybit), losing_close(bybit, age=30 * 86400)
    orders = catch_up(Bybit, bybit).orders
    assert [(orders[each].realised_profit, orders[each].effect) for each in (recent, old)] == [(-900, "close")] * 2
    ref = OrderRef(order_id=old, symbol="BTCUSDT", market="linear")
    assert ask(Bybit, bybit, lambda venue: venue.look_up(ref))[0].realised_profit == -900


def test_optional_calls_that_fail_cost_no_order(bybit):
    order = losing_close(bybit)
    for path in ("/v5/position/closed-pnl", "/v5/account/transaction-log", "/v5/market/instruments-info"):
        refuse(bybit, path, 10005)
    result = catch_up(Bybit, bybit)
    assert (result.error, result.orders[order].realised_profit, result.orders[order].effect) == (None, None, "close")


def test_option_coins_are_discovered(bybit):
    bybit.remembers_closed = False
    order = bybit.fill(bybit.place(market="option", base="DOGE", age=86400))
    assert list(catch_up(Bybit, bybit).orders) == [order]


def test_history_that_repeats_its_first_page_is_incomplete(bybit):
    bybit.remembers_closed = False
    for _ in range(60):
        bybit.cancel(bybit.place())
    history = bybit.routes()["GET /v5/order/history"]

    async def stuck(request):
        if "cursor" not in request.query:
            stuck.first = await history(request)
        return bybit.reply(decode_json(stuck.first.body))

    answer(bybit, "/v5/order/history", stuck)
    result = catch_up(Bybit, bybit)
    assert "incomplete" in str(result.error)
    assert len(result.orders) == 50


@pytest.mark.parametrize(("code", "advice"), [(10028, "Unified"), (181001, "Unified"), (10001, "categories")])
def test_a_refused_list_gives_advice_and_the_others_are_read(bybit, code, advice):
    order = bybit.place()
    refuse(bybit, "/v5/execution/list", code)
    result = catch_up(Bybit, bybit)
    assert isinstance(result.error, Refused)
    assert advice in str(result.error)
    assert list(result.orders) == [order]


def test_an_rsa_key_signs_in_base64():
    key = rsa.generate_private_key(65537, 2048)
    pem = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    venue = Bybit(Bybit.Settings(venue="bybit", api_key="k", api_secret=pem.decode()))
    assert base64.b64decode(venue.signature("text")) == key.sign(b"text", padding.PKCS1v15(), hashes.SHA256())


@pytest.mark.parametrize("offered", [True, False])
def test_a_regional_account_streams_orders_whether_or_not_it_gets_hints(bybit, offered):
    bybit.site_id = "BRA_BTL"
    if not offered:
        bybit.topics = {"order", "execution"}

    async def listen(venue):
        feed = Updates(venue)
        async with asyncio.timeout(30), asyncio.TaskGroup() as tasks:
            stream = tasks.create_task(venue.stream(feed))
            await feed.get()
            assert bybit.subscribers[0].topics == {"order", "execution"}
            await venue.positions()
            assert ("position" in bybit.subscribers[0].topics) == offered
            bybit.send_raw({"topic": "position", "data": []})
            bybit.place()
            heard = [type(await feed.get()) for _ in range(2)]
            stream.cancel()
        return heard

    assert ask(Bybit, bybit, listen, site_id="BRA_BTL") == [RiskChanged, Order]
    assert isinstance(catch_up(Bybit, bybit).error, Refused)


@pytest.mark.parametrize("count", [1, 12])
def test_old_orders_that_have_traded_come_before_the_history_of_any_category(bybit, count):
    bybit.cancel(bybit.place(market="spot"))
    old = {bybit.fill(bybit.place(age=86400, market="inverse", quote="USD")) for _ in range(count)}
    bybit.cancel(bybit.place())
    assert set(list(catch_up(Bybit, bybit).orders)[:count]) == old


def test_an_interrupted_catch_up_does_not_read_its_pages_again(bybit):
    bybit.remembers_closed = False
    began = bybit.now() - 3_000_000
    for number in range(120):
        order, moment = bybit.cancel(bybit.place()), began + 1000 * number
        # An order's last update is what shows how far a list has been read.
        bybit.orders[order] = replace(bybit.orders[order], created=moment, updated=moment)

    async def twice(venue):
        gap = Gap(venue.now() - 3600, venue.now(), [], {}, True)
        first = set()
        async for update in venue.catch_up(gap):
            first.add(update.id)
            if len(first) == 60:
                break
        return first, {update.id async for update in venue.catch_up(gap)}

    first, second = ask(Bybit, bybit, twice)
    assert (len(first | second), len(second)) == (120, 81)


def test_a_fill_just_beyond_our_reading_of_the_clock_is_found(bybit):
    bybit.clock_skew = 8
    order = bybit.fill(bybit.place())
    bybit.clock_skew = 0
    assert [each.order_id for each in catch_up(Bybit, bybit).updates if isinstance(each, OrderRef)] == [order]


def test_a_spot_order_that_traded_is_never_denied(bybit):
    ref = OrderRef(order_id="9", symbol="BTCUSDT", time=1790000000.0)
    with pytest.raises(VenueError):
        ask(Bybit, bybit, lambda venue: venue.look_up(ref))


@pytest.mark.parametrize(("allowed", "left", "used"), [("50", "5", 45), ("100", "50", 25)])
def test_what_other_programs_have_used_is_taken_from_the_headers(allowed, left, used):
    headers = {"X-Bapi-Limit": allowed, "X-Bapi-Limit-Status": left, "X-Bapi-Limit-Reset-Timestamp": "1790000000500"}
    [usage] = limits.usage(rest.OPEN, Response(200, headers, {}), 1790000000)
    assert (usage.used, usage.resets_in) == (pytest.approx(used), 0.5)
    assert usage.limit in limits.costs(rest.OPEN)
