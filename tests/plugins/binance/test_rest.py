"""The plugin's own calls, in this process, against the simulator."""

import asyncio
from contextlib import asynccontextmanager, suppress
from decimal import Decimal

import pytest
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from alertbot import ClockError, Gap, KeyFacts, Order, OrderRef, Refused, Request, Response, Trade, VenueError
from alertbot.venues.network import Network
from alertbot.venues.venue import equip
from alertbot_binance import errors, futures, rest, weight
from alertbot_binance.api import Api
from alertbot_binance.risk import read_margins
from alertbot_binance.simulator import BinanceSimulator
from alertbot_binance.venue import Binance

EVERYTHING = {"markets": ["spot", "linear", "inverse"]}
QUICK = {"requests_per_second": 5000}


@pytest.fixture
def binance():
    with BinanceSimulator() as simulator:
        yield simulator


@asynccontextmanager
async def accounts(binance, count=1, **settings):
    network = Network()
    venues = [Binance(Binance.Settings(**binance.account() | EVERYTHING | settings)) for _ in range(count)]
    for venue in venues:
        equip(venue, network)
    try:
        yield venues
    finally:
        await network.close()


def run(binance, work, **settings):
    async def main():
        async with asyncio.timeout(60), accounts(binance, **QUICK | settings) as (venue,):
            return await work(venue, **venue.by_market())

    return asyncio.run(main())


class Watched(Gap):
    def __init__(self, part, after_outage=True, seconds=300):
        super().__init__(part.now() - seconds, part.now() + 1, [], {}, after_outage)
        self.told = []

    def report_blind_spot(self, text):
        self.told.append(text)


async def found(part, gap=None, kind=Order):
    return {update.id async for update in part.catch_up(gap or Watched(part)) if isinstance(update, kind)}


class Feed:
    def __init__(self):
        self.is_live = asyncio.Event()
        self.live = self.is_live.set

    def frame(self, text):
        pass


def test_rest_signature_is_that_of_the_official_sdk():
    venue = Binance(Binance.Settings(venue="binance", api_key="k", api_secret="examplesecret00000000000000000000001"))
    venue.now, request = lambda: 1700000000, Request("GET", "/api/v3/order", "symbol=BTCUSDT", "")
    venue.sign(request)
    assert request.query.endswith("&signature=9456e9bf23992d028916c1bdb91c0df2fea37f32b04e475c304ff3121beeb442")


@pytest.mark.parametrize("key", [ed25519.Ed25519PrivateKey.generate(), rsa.generate_private_key(65537, 2048)])
def test_a_private_key_opens_the_socket_and_rest(binance, key):
    async def work(venue, spot, **others):
        stream = asyncio.create_task(spot.stream(feed := Feed()))
        await feed.is_live.wait()
        stream.cancel()
        return await venue.key_facts()

    binance.public_key, binance.rights["enableFutures"] = key.public_key(), True
    secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()
    assert run(binance, work, api_secret=secret) == KeyFacts(True, False, None, "354937868")


@pytest.mark.parametrize(
    ("status", "code", "kind", "wait"),
    [
        (401, -2015, Refused, None),
        (400, -1022, Refused, None),
        (451, 0, Refused, None),
        (400, -1021, ClockError, None),
        (429, -1003, VenueError, 7),
        (418, -1003, VenueError, 7),
        (403, None, VenueError, 300),
        (503, -1001, VenueError, None),
    ],
)
def test_error_classes(status, code, kind, wait):
    with pytest.raises(VenueError) as caught:
        errors.unwrap(Response(status, {"Retry-After": "7"}, {"code": code, "msg": "ip: 10.1.2.3"}), "linear", 0)
    assert (type(caught.value), caught.value.retry_after) == (kind, wait)
    assert "10.1.2.3" not in str(caught.value)


@pytest.mark.parametrize(("text", "wait"), [("IP(10.1.2.3) banned until 1800007200000.", 7200), ("Banned.", 120)])
def test_a_ban_is_waited_out_to_the_end_that_its_text_gives(text, wait):
    with pytest.raises(VenueError) as caught:
        errors.unwrap(Response(418, {}, {"code": -1003, "msg": text}), "linear", 1_800_000_000)
    assert caught.value.retry_after == wait


def test_futures_symbols_are_found_by_income_or_by_position(binance):
    paid, free = binance.fill(binance.place(base="ETH")), binance.fill(binance.place(base="SOL"), fee_rate="0")
    binance.hold(base="SOL")
    assert run(binance, lambda _, linear, **others: found(linear)) == {paid, free}


def test_spot_pairs_are_found_by_balances_and_a_round_trip_is_told(binance):
    async def work(venue, spot, **others):
        await found(spot, Watched(spot, after_outage=False, seconds=1))
        bought = binance.fill(binance.place(market="spot", base="ETH"))
        assert (await found(spot, gap := Watched(spot)), gap.told) == ({bought}, [])
        # A pass that follows within the overlap, as after a failure, still knows of the change.
        assert await found(spot) == {bought}

    async def round_trip(venue, spot, **others):
        await found(spot, Watched(spot, after_outage=False, seconds=1))
        for side in ("buy", "sell"):
            binance.fill(binance.place(side, market="spot", base="SOL"))
        return await found(spot, gap := Watched(spot)), len(gap.told)

    run(binance, work)
    assert run(binance, round_trip) == (set(), 1)
    seen, told = run(binance, round_trip, symbols="sol/usdt")
    assert (len(seen), told) == (4, 0)


def test_after_a_restart_spot_searches_what_is_held_and_states_its_blind_spot(binance):
    async def work(venue, spot, **others):
        return await found(spot, gap := Watched(spot, seconds=3 * 86400)), len(gap.told)

    bought = binance.fill(binance.place(market="spot", base="ETH"))
    assert run(binance, work) == ({bought}, 1)


def test_a_list_longer_than_a_page_is_read_to_its_end(binance, monkeypatch):
    monkeypatch.setattr(rest, "PAGE", 5)
    order = binance.place(quantity="12")
    for second in range(12):
        binance.clock_skew = second - 20
        binance.fill(order, "1")
    binance.clock_skew = 0
    assert len(run(binance, lambda _, linear, **others: found(linear, kind=Trade))) == 12


def test_an_order_is_kept_when_its_trades_cannot_be_read(binance):
    ref = OrderRef(order_id=binance.fill(binance.place()), symbol="BTCUSDT", market="linear")
    binance.rest_status = lambda request: 404 if "userTrades" in request.path else None
    assert [order.filled for order in run(binance, lambda _, linear, **others: linear.look_up(ref))] == [2]


def test_a_listen_key_is_renewed_and_a_replaced_one_ends_the_stream(binance, monkeypatch):
    async def work(venue, linear, **others):
        stream = asyncio.create_task(linear.stream(Feed()))
        while binance.requests.count("/fapi/v1/listenKey") < 3:
            await asyncio.sleep(0.01)
        assert (stream.done(), binance.connections) == (False, 1)
        binance.expire_listen_key("linear", told=False)
        with pytest.raises(VenueError, match="replaced"):
            await stream

    monkeypatch.setattr(futures, "RENEW_EVERY", 0.05)
    run(binance, work)


def test_all_accounts_and_both_futures_markets_keep_to_a_tenth_and_risk_goes_first(binance, monkeypatch):
    async def keep_catching_up(part):
        while True:
            await found(part)

    async def main():
        async with asyncio.timeout(60), accounts(binance, 3, markets=["linear", "inverse"]) as venues:
            parts = [part for venue in venues for part in venue.by_market().values()]
            tasks = [asyncio.create_task(keep_catching_up(part)) for part in parts]
            while sum(cost for *_, cost in binance.weights) < 190:
                await asyncio.sleep(0.01)
            assert await parts[0].positions() == []
            await asyncio.wait(tasks, timeout=1)
            spent = sum(cost for *_, cost in binance.weights)
            assert spent <= 240
            monkeypatch.setattr(weight, "WINDOW", 0.1)
            while sum(cost for *_, cost in binance.weights) < spent + 240:
                await asyncio.sleep(0.01)
            for task in tasks:
                task.cancel()

    monkeypatch.setattr(weight, "WINDOW", 100)
    asyncio.run(main())


def test_after_an_outage_the_fills_of_every_market_come_before_any_other_list(binance):
    async def work(venue, linear, inverse, **others):
        unused = Watched(linear)
        unused.symbols["ADAUSDT"] = "linear"
        await asyncio.gather(found(linear, unused), found(inverse))

    for base in ("BTC", "ETH"):
        binance.fill(binance.place(market="inverse", base=base, quantity="300"))
    run(binance, work)
    last_fill = max(at for at, path in enumerate(binance.requests) if path.startswith("/dapi/v1/order?"))
    later = [at for at, path in enumerate(binance.requests) if "openOrders" in path or "ADAUSDT" in path]
    assert min(later) > last_fill


def test_after_an_outage_each_symbols_fill_is_found_before_weight_is_spent_on_the_next(binance):
    async def work(venue, linear, **others):
        spent = {}
        async for update in linear.catch_up(Watched(linear)):
            if isinstance(update, Order):
                spent.setdefault(update.id, sum(cost for *_, cost in binance.weights))
        return spent

    bases = ("ADA", "BTC", "DOGE", "ETH", "SOL", "XRP")
    filled = [binance.fill(binance.place(base=base, age=3600)) for base in bases]
    cancelled = binance.cancel(binance.place(base="ADA"))
    spent = run(binance, work)
    # Instruments, income and positions take 36, and each symbol 12.
    assert [spent[order] for order in filled] == [48, 60, 72, 84, 96, 108]
    assert spent[cancelled] > 108


def test_an_old_order_has_all_its_fees_before_the_open_orders_are_listed(binance):
    async def work(venue, linear, **others):
        trades = set()
        async for update in linear.catch_up(Watched(linear)):
            if isinstance(update, Order):
                return len(trades), any("openOrders" in path for path in binance.requests)
            trades.add(update.id)
        return None

    binance.clock_skew = -3600
    order = binance.fill(binance.place(), "1")
    binance.clock_skew = 0
    binance.fill(order)
    assert run(binance, work) == (2, False)


def test_margin_is_not_polled_again_until_there_is_a_position(binance):
    async def work(venue, linear, **others):
        for _ in range(3):
            await asyncio.gather(linear.positions(), linear.margins())
        polls = sum("/fapi/v3/account" in path for path in binance.requests)
        binance.hold()
        binance.margin_used = 42
        await linear.positions()
        return polls, [pool.used for pool in await linear.margins()]

    binance.margin_used = 0
    assert run(binance, work) == (1, [42])


def test_a_start_with_both_futures_markets_leaves_weight_for_the_fills_of_an_outage(binance, monkeypatch):
    async def work(venue, linear, inverse, **others):
        await found(inverse)
        await found(linear)
        owed = {binance.fill(binance.place(base=base)) for base in ("ETH", "SOL")}
        async for update in linear.catch_up(Watched(linear)):
            owed.discard(update.id)
            if not owed:
                break
        return sum(cost for *_, cost in binance.weights)

    monkeypatch.setattr(Api, "requests_per_second", 5000)
    monkeypatch.setattr(weight, "WINDOW", 100)
    # COIN-M's own search takes 21 more.
    assert run(binance, work) <= 240 - 6 - 21


def test_reconnecting_and_catching_up_leave_every_poll_of_the_minute_its_weight():
    async def main():
        allowance = weight.Allowance(2400)
        allowance.reserve("positions", 5, every=10)
        await allowance.spend(20, urgent=True)
        await allowance.spend(int(allowance.spare * allowance.limit), urgent=False)
        for _ in range(7):
            await asyncio.wait_for(allowance.spend(5, urgent=True, poll="positions"), 10)
        return allowance.spare * allowance.limit

    assert 0 <= asyncio.run(main()) < 1


def test_a_rush_of_early_readings_leaves_weight_for_the_regular_ones(binance, monkeypatch):
    async def rush(venue, linear, **others):
        with suppress(TimeoutError):
            while True:
                await asyncio.wait_for(linear.positions(), 1)
        return await asyncio.wait_for(linear.margins(), 10), linear.allowance.spare

    monkeypatch.setattr(Api, "requests_per_second", 5000)
    margins, spare = run(binance, rush)
    assert (len(margins), spare > 0.15) == (1, True)


def test_a_routine_pass_is_cheap(binance):
    async def work(venue, **parts):
        costs = {}
        for name, part in parts.items():
            await found(part, Watched(part, after_outage=False, seconds=1))
            binance.weights.clear()
            await found(part, Watched(part, after_outage=False))
            costs[name] = sum(cost for *_, cost in binance.weights)
        return costs

    assert run(binance, work) == {"spot": 20, "linear": 35, "inverse": 21}


def test_a_pause_holds_for_every_account(binance):
    async def main():
        async with accounts(binance, 2, **QUICK) as (first, second):
            binance.rest_status = lambda request: 429
            for part in (first.by_market()["linear"], second.by_market()["inverse"]):
                with pytest.raises(VenueError):
                    await part.positions()

    asyncio.run(main())
    assert len(binance.requests) == 1


def test_positions_and_margin(binance):
    async def work(venue, linear, inverse, **others):
        return [*await linear.positions(), *await inverse.positions()], await linear.margins(), await inverse.margins()

    binance.hold("long", "0.5", "60000", "54000")
    binance.hold("short", "0.2", "60000")
    binance.hold("short", "300", "2000", "2100", base="ETH", market="inverse")
    binance.margin_used = 42
    positions, *pools = run(binance, work)
    assert [(p.symbol, p.side, p.size, p.distance) for p in positions] == [
        ("BTCUSDT", "long", Decimal("0.5"), 10),
        ("BTCUSDT", "short", Decimal("0.2"), None),
        ("ETHUSD_PERP", "short", 300, 5),
    ]
    assert [(margin.pool, margin.used) for (margin,) in pools] == [("USD-M", 42), ("ETH", 42)]


def test_margin_leaves_out_isolated_positions_and_keeps_coins_apart():
    usdt = {"asset": "USDT", "maintMargin": "60", "marginBalance": "1100"}
    usdc = {"asset": "USDC", "maintMargin": "9", "marginBalance": "10"}
    isolated = {"symbol": "BTCUSDT", "maintMargin": "10", "isolatedWallet": "1050", "unrealizedProfit": "-50"}
    account = {"totalMaintMargin": "60", "totalMarginBalance": "1100", "assets": [usdt, usdc], "positions": [isolated]}
    assert {pool.pool: pool.used for pool in read_margins(account, "linear")} == {"USD-M": 50, "USDC": 90}
    multi_asset = account | {"totalMaintMargin": "69", "totalMarginBalance": "1110", "positions": []}
    assert [pool.pool for pool in read_margins(multi_asset, "linear")] == ["USD-M"]
