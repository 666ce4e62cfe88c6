"""Accounts at one host spend from one budget, whether they go through ccxt or not."""

import asyncio
import time

import pytest

from alertbot import VenueError, priority
from alertbot.venues.network import Network
from alertbot.venues.venue import equip
from alertbot_binance.calls import DEMO_FUTURES_WEIGHT, FUTURES_WEIGHT, SPOT_WEIGHT
from alertbot_binance.venue import Binance
from alertbot_bybit.limits import ADDRESS
from alertbot_ccxt.meters import Call, Reply
from alertbot_ccxt.profiles import PROFILES
from alertbot_ccxt.settings import CcxtSettings
from alertbot_ccxt.venue import Ccxt
from tests.plugins.ccxt.exchanges import BinanceSpot, BinanceSwaps, Kraken, Mexc

NOW = 1_800_000_020
PRIVATE = Call("private", "orders", 1)


def with_headers(kind):
    class WithHeaders(kind):
        headers = {}

        def _respond(self, status, body):
            response = super()._respond(status, body)
            response.headers.update(self.headers)
            return response

    return WithHeaders()


def native(venue):
    return Binance.Settings(venue="binance", api_key=venue.api_key, api_secret="s", markets="spot", rest_url=venue.url)


def through_ccxt(venue, **changes):
    return CcxtSettings(**venue.account() | {"requests_per_second": None} | changes)


def together(scenario, *accounts):
    async def run():
        network = Network()
        venues = [Ccxt(each) if isinstance(each, CcxtSettings) else Binance(each) for each in accounts]
        parts = [next(iter(equip(venue, network).values())) for venue in venues]
        try:
            return await scenario(*parts)
        finally:
            for each in (*venues, network):
                await each.close()

    return asyncio.run(run())


async def until_it_waits(account):
    async with asyncio.timeout(20):
        while not account.rest.waiting:
            await asyncio.sleep(0.001)


def test_two_accounts_keep_the_pace_of_one():
    async def scenario(*accounts):
        began = time.monotonic()
        await asyncio.gather(*(account.server_time() for account in accounts for _ in range(3)))
        return time.monotonic() - began

    with Mexc() as venue:
        assert together(scenario, through_ccxt(venue), through_ccxt(venue)) >= 5 * 0.05


@pytest.mark.parametrize(
    ("refused", "other", "status"),
    [(through_ccxt, through_ccxt, 429), (through_ccxt, native, 418), (native, through_ccxt, 429)],
)
def test_a_refusal_holds_every_account_of_the_host_to_its_end(refused, other, status):
    async def scenario(*accounts):
        waits = []
        for account in accounts:
            with pytest.raises(VenueError) as failure:
                await account.server_time()
            waits.append(failure.value.retry_after)
        return waits

    with with_headers(BinanceSpot) as venue:
        venue.overrides["/time"] = status, {"code": -1003, "msg": "Too much request weight used"}
        venue.headers = {"Retry-After": "7200"}
        assert together(scenario, refused(venue), other(venue)) == pytest.approx([7200, 7200], abs=60)
        assert len(venue.requests) == 1


def test_a_key_that_has_spent_its_own_allowance_holds_no_other():
    async def scenario(spent, other):
        with pytest.raises(VenueError, match="rate limit"):
            await spent.read_balances()
        assert await other.server_time()
        return other.rest.network.budget.hosts[venue.url.removeprefix("http://")].paused_until

    with Kraken() as venue:
        venue.overrides["/BalanceEx"] = 200, {"error": ["EAPI:Rate limit exceeded"]}
        assert together(scenario, *[through_ccxt(venue, requests_per_second=500)] * 2) == 0


def test_a_native_account_has_less_by_what_ccxt_has_spent():
    async def scenario(ours, theirs):
        before = ours.rest.spare(SPOT_WEIGHT)
        await theirs.server_time()
        await theirs._markets.load_if_due()
        return before - ours.rest.spare(SPOT_WEIGHT)

    with BinanceSpot() as venue:
        assert together(scenario, native(venue), through_ccxt(venue)) == pytest.approx(1 + 20)


def test_when_the_header_shows_little_left_positions_pass_the_account_s_own_idle_call():
    async def scenario(account):
        await account._markets.load_if_due()
        venue.clock_skew = account.clock_offset = -(time.time() % 60)
        venue.headers = {"X-MBX-USED-WEIGHT-1M": "2000"}
        await account.server_time()
        with priority("idle"):
            idle = asyncio.create_task(account.server_time())
        await until_it_waits(account)
        with priority("danger"):
            assert await asyncio.wait_for(account.positions(), 20) == []
        assert idle.cancel()

    with with_headers(BinanceSwaps) as venue:
        venue.overrides["/(positionRisk|leverageBracket)"] = []
        together(scenario, through_ccxt(venue, exchange="binanceusdm", requests_per_second=500))


@pytest.mark.parametrize(
    ("exchange", "call", "limit", "weight"),
    [
        ("binance", Call("private", "myTrades", 4), SPOT_WEIGHT, 20),
        ("binanceusdm", Call("fapiPrivate", "userTrades", 5), FUTURES_WEIGHT, 5),
        ("binancecoinm", Call("dapiPrivate", "order", 1, sandbox=True), DEMO_FUTURES_WEIGHT, 1),
        ("bybit", Call("private", "v5/order/history", 5), ADDRESS, 1),
    ],
)
def test_a_call_is_charged_to_the_native_venue_s_limit(exchange, call, limit, weight):
    meter = PROFILES[exchange].meter
    assert (meter.costs(call)[limit], meter.shares_pace(call)) == (weight, False)


def test_kraken_counts_private_calls_by_key_and_public_ones_by_address():
    meter = PROFILES["kraken"].meter
    assert (meter.shares_pace(PRIVATE), meter.shares_pace(Call("public", "Time", 1))) == (False, True)


@pytest.mark.parametrize(
    ("exchange", "prefix", "headers", "used", "resets_in"),
    [
        ("binance", "x-mbx-", {"used-weight-1m": "5900"}, 5900, 40),
        ("bybit", "x-bapi-", {"limit": "50", "limit-status": "5", "limit-reset-timestamp": f"{NOW}000"}, 0.9, None),
        ("gate", "x-gate-ratelimit-", {"limit": "200", "requests-remain": "0", "reset-timestamp": f"{NOW + 4}"}, 1, 4),
        ("kucoin", "gw-ratelimit-", {"limit": "4000", "remaining": "1000", "reset": "2500"}, 0.75, 2.5),
        ("bitvavo", "bitvavo-ratelimit-", {"limit": "1000", "remaining": "100", "resetat": f"{NOW + 9}000"}, 0.9, 9),
        ("htx", "x-hb-ratelimit-", {"requests-remain": "0"}, 1, None),
        ("bingx", "x-ratelimit-", {"requests-remain": "99"}, 0.01, None),
    ],
)
def test_the_exchange_s_own_count_is_read(exchange, prefix, headers, used, resets_in):
    meter = PROFILES[exchange].meter
    (usage,) = meter.usage(PRIVATE, Reply(200, {prefix + name: text for name, text in headers.items()}, "", NOW))
    assert (usage.used, usage.resets_in) == (pytest.approx(used), resets_in)
    assert usage.limit in meter.costs(PRIVATE)
    assert meter.usage(PRIVATE, Reply(200, {prefix + name: "nan" for name in headers}, "", NOW)) == []


@pytest.mark.parametrize(
    ("exchange", "status", "headers", "text", "seconds"),
    [
        ("mexc", 429, {}, "", 10),
        ("mexc", 429, {"retry-after": "3"}, "", 3),
        ("binance", 418, {}, "", 120),
        ("binance", 418, {}, f"IP banned until {NOW + 900}000.", 900),
        ("bybit", 403, {}, "", 600),
        ("kucoin", 429, {"gw-ratelimit-remaining": "0", "gw-ratelimit-reset": "21000"}, "", 21),
    ],
)
def test_how_long_a_refusal_lasts(exchange, status, headers, text, seconds):
    assert PROFILES[exchange].meter.pause(PRIVATE, Reply(status, headers, text, NOW)) == seconds
