"""Positions, margin, stops, balances, funding and mark prices."""

import asyncio
from decimal import Decimal
from functools import partial

import pytest

from alertbot import Balance, Gap, Margin, MarkPrice, Position, Scope, Unreadable, VenueError
from alertbot_binance import money, paging, risk
from alertbot_binance.readings import listed, read_each
from alertbot_binance.risk import read_margins
from alertbot_binance.symbols import Instruments
from tests.plugins.binance.asking import run, spent

DAY = 86400


def test_positions_and_margin(binance):
    async def work(venue, linear, inverse, **others):
        return [*await linear.positions(), *await inverse.positions()], await linear.margins(), await inverse.margins()

    binance.hold("long", "0.5", "60000", "54000")
    binance.hold("short", "0.2", "60000")
    binance.hold("short", "300", "2000", "2100", base="ETH", market="inverse")
    binance.margin_used = 42
    positions, *pools = run(binance, work)
    assert [(p.symbol, p.side, p.size, p.distance, p.leverage) for p in positions] == [
        ("BTCUSDT", "long", Decimal("0.5"), 10, 20),
        ("BTCUSDT", "short", Decimal("0.2"), None, 20),
        ("ETHUSD_PERP", "short", 300, 5, 20),
    ]
    assert [(margin.pool, margin.used) for each in pools for margin in each] == [("USD-M", 42), ("BTC", 0), ("ETH", 42)]


def test_margin_leaves_out_isolated_positions_and_keeps_coins_apart():
    usdt = {"asset": "USDT", "maintMargin": "60", "marginBalance": "1100"}
    usdc = {"asset": "USDC", "maintMargin": "9", "marginBalance": "10"}
    isolated = {"symbol": "BTCUSDT", "maintMargin": "10", "isolatedWallet": "1050", "unrealizedProfit": "-50"}
    account = {"totalMaintMargin": "60", "totalMarginBalance": "1100", "assets": [usdt, usdc], "positions": [isolated]}
    assert {pool.pool: pool.used for pool in read_margins(account, "linear")} == {"USD-M": 50, "USDC": 90}
    multi_asset = account | {"totalMaintMargin": "69", "totalMarginBalance": "1110", "positions": []}
    assert [pool.pool for pool in read_margins(multi_asset, "linear")] == ["USD-M"]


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


@pytest.mark.parametrize(
    ("bad", "symbol"),
    [
        ({"symbol": "ETHUSDT", "positionAmt": "1", "markPrice": "NaN"}, "ETHUSDT"),
        ({"symbol": "ETHUSDT", "positionAmt": ""}, "ETHUSDT"),
        ({"positionAmt": "1"}, None),
        (None, None),
    ],
)
def test_a_bad_position_blinds_only_itself(bad, symbol):
    rows = [bad, {"symbol": "BTCUSDT", "positionAmt": "1"}, {"symbol": "BTCUSD_PERP", "positionAmt": "1"}]
    read = partial(risk.read_position, market="linear", instruments=Instruments())
    unreadable, position = read_each(rows, "linear", read)
    assert (unreadable.scope, position.symbol) == (Scope("linear", symbol), "BTCUSDT")


def test_a_bad_pool_of_margin_blinds_only_itself():
    coins = [{"asset": "BTC", "marginBalance": "2"}, {"asset": "ETH", "maintMargin": "1", "marginBalance": "4"}]
    unreadable, pool = read_margins({"assets": coins}, "inverse")
    assert (type(unreadable), pool) == (Unreadable, Margin(used=Decimal(25), pool="ETH"))


@pytest.mark.parametrize(
    ("held", "stop", "expected"),
    [
        ("long", {}, ("long", "stop_loss", 2, 50000)),
        ("long", {"terms": {"reduceOnly": False, "orderType": "STOP"}}, ("long", "stop_loss", 2, 50000)),
        ("long", {"terms": {"closePosition": True, "quantity": "0"}}, ("long", "stop_loss", None, 50000)),
        ("long", {"terms": {"orderType": "TAKE_PROFIT_MARKET"}}, ("long", "take_profit", 2, 50000)),
        ("long", {"terms": {"orderType": "TRAILING_STOP_MARKET"}}, ("long", "stop_loss", 2, None)),
        ("long", {"position_side": "long"}, ("long", "stop_loss", 2, 50000)),
        ("short", {"side": "buy", "position_side": "short"}, ("short", "stop_loss", 2, 50000)),
        ("long", {"position_side": "short"}, None),
        ("long", {"side": "buy"}, None),
        ("long", {"base": "ETH"}, None),
    ],
)
def test_which_stops_close_a_position(binance, held, stop, expected):
    binance.hold(held, "2")
    binance.place("sell")
    binance.cancel_stop(binance.place_stop())
    binance.place_stop(trigger="50000", **stop)
    stops = run(binance, lambda _, linear, **others: linear.read_stops())
    assert [(s.closes, s.purpose, s.size, s.trigger_price) for s in stops] == ([expected] if expected else [])


def test_stops_that_cannot_be_read_are_unknown_for_their_symbol_alone(binance):
    for base in ("BTC", "ETH", "SOL"):
        binance.hold(size="300", base=base, market="inverse")
        binance.place_stop("300", base=base, market="inverse", terms={"orderType": "NOVEL"} if base == "SOL" else {})
    binance.rest_status = lambda request: 404 if request.query.get("symbol") == "ETHUSD_PERP" else None
    stop, *unknown = run(binance, lambda _, inverse, **others: inverse.read_stops())
    assert (stop.size, [each.scope.symbol for each in unknown]) == (300, ["ETHUSD_PERP", "SOLUSD_PERP"])


@pytest.mark.parametrize(("positions", "weight"), [(0, 5), (3, 8), (50, 45)])
def test_the_weight_of_reading_stops(binance, positions, weight):
    for number in range(positions):
        binance.hold(base=f"C{number}X")
        binance.place_stop(base=f"C{number}X")
    assert (len(run(binance, lambda _, linear, **others: linear.read_stops())), spent(binance)) == (positions, weight)


def test_each_market_has_its_own_balances(binance):
    async def work(venue, **parts):
        return {name: {b.coin: (b.total, b.equity) for b in await part.read_balances()} for name, part in parts.items()}

    binance.books.balances = {"USDT": Decimal(1000)}
    binance.fill(binance.place(quantity="1", price="100", market="spot", base="SOL"), fee_rate="0.01")
    binance.fill(binance.place(quantity="2", price="100"), fee_rate="0.01")
    binance.move_mark("110")
    assert run(binance, work) == {
        "spot": {"USDT": (899, None), "SOL": (1, None)},
        "linear": {"USDT": (998, 1018)},
        "inverse": {},
    }


def test_balances_that_are_tied_up_lent_or_missing():
    assert money.read_spot_balance({"asset": "BNB", "free": "1", "locked": "2"}).total == 3
    multi_asset = {"asset": "USDC", "walletBalance": "5", "marginBalance": "5", "availableBalance": "900"}
    assert money.read_futures_balance(multi_asset) == Balance(coin="USDC", total=Decimal(5), equity=Decimal(5))
    with pytest.raises(VenueError, match="no list of assets"):
        listed({}, "assets")


def test_funding_of_a_long_gap_is_found_once_in_its_own_market(binance, monkeypatch):
    async def work(venue, linear, inverse, **others):
        gap = Gap(linear.now() - 80 * DAY, linear.now() + 1, [], {}, True)
        return [*await linear.read_funding(gap), *await inverse.read_funding(gap)]

    monkeypatch.setattr(paging, "PAGE", 2)
    binance.fill(binance.place())
    binance.hold("short", "600", market="inverse")
    binance.pay_funding(age=81 * DAY)
    for days in (79, 30, 0):
        binance.pay_funding("0.001", age=days * DAY)
    payments = run(binance, work)
    expected = [("BTCUSDT", -120, "USDT")] * 3 + [("BTCUSD_PERP", Decimal("0.00001"), "BTC")] * 3
    assert [(each.symbol, each.amount, each.coin) for each in payments] == expected
    assert len({each.id for each in payments}) == 6


@pytest.mark.parametrize(("market", "symbol"), [("linear", "币安USDT"), ("inverse", "币安USD_PERP")])
def test_mark_prices_come_from_the_public_socket(binance, market, symbol):
    class Feed:
        def live(self):
            binance.move_mark("61000.5")

        def frame(self, text):
            frames.put_nowait(text)

    async def work(venue, **parts):
        (prices,) = parts[market].price_streams([Position(symbol=symbol, market=market, side="long", size=Decimal(1))])
        prices.rest = parts[market].rest
        stream = asyncio.create_task(prices.stream(Feed()))
        first = prices.parse(await frames.get())
        stream.cancel()
        return first

    frames = asyncio.Queue()
    binance.hold(base="ETH", market=market)
    binance.hold(base="币安", market=market)
    binance.move_mark("61000.5")
    assert run(binance, work) == [MarkPrice(symbol=symbol, market=market, price=Decimal("61000.5"))]
    assert binance.requests == []
