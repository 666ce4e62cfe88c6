"""Positions, live stops, balances, funding and prices. Rows have the fields of OKX's V5 documents."""

import asyncio
from decimal import Decimal

import pytest

from alertbot import Balance, Gap, MarkPrice, Scope, Stop, Unreadable
from alertbot.venues.rest import Rest
from alertbot_okx.risk import read_margins
from alertbot_okx.stops import live_stops
from alertbot_okx.symbols import ContractSizes
from alertbot_okx.venue import Okx
from tests.plugins.asking import ask
from tests.plugins.bybit.answers import Updates

SWAP = {"instType": "SWAP", "instId": "BTC-USDT-SWAP"}
STOP = SWAP | {"algoId": "5", "ordType": "conditional", "state": "live", "side": "sell", "posSide": "net", "sz": "200"}


def test_a_position_or_pool_that_cannot_be_read_blinds_only_itself(okx):
    okx.hold(base="DOGE")
    okx.hold(liquidation="50000")
    blind, held = ask(Okx, okx, Okx.positions)
    assert (blind.scope, held.symbol) == (Scope("linear", "DOGE-USDT-SWAP"), "BTC-USDT-SWAP")
    blind, pool = read_margins({"details": [{"ccy": "BTC", "mgnRatio": "?"}, {"ccy": "USDT", "mgnRatio": "4"}]})
    assert (type(blind), pool.used) == (Unreadable, 25)


def test_portfolio_margin_is_noticed_at_once_and_a_well_funded_long_is_not_taken_for_it(okx):
    okx.hold()

    async def readings(venue):
        seen = []
        for okx.key_facts["acctLv"] in "2243":
            [held] = await venue.positions()
            seen.append(held.judged_by_margin)
        return seen

    assert ask(Okx, okx, readings) == [False, False, True, False]
    assert sum("config" in path for path in okx.requests) == 3


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"slTriggerPx": "59000"}, [("long", "stop_loss", 2)]),
        ({"tpTriggerPx": "65000"}, [("long", "take_profit", 2)]),
        (
            {"ordType": "oco", "slTriggerPx": "65000", "tpTriggerPx": "59000", "side": "buy", "posSide": "short"},
            [("short", "stop_loss", 2), ("short", "take_profit", 2)],
        ),
        ({"slTriggerPx": "59000", "closeFraction": "1", "sz": ""}, [("long", "stop_loss", None)]),
        ({"ordType": "trigger", "triggerPx": "59000", "last": "60000"}, [("long", "stop_loss", 2)]),
        ({"ordType": "trigger", "triggerPx": "61000", "last": "60000"}, [("long", "take_profit", 2)]),
        ({"ordType": "trigger", "triggerPx": "59000"}, [("long", None, 2)]),
        ({"ordType": "move_order_stop", "moveTriggerPx": "59000", "activePx": "60000"}, [("long", "stop_loss", 2)]),
        ({"ordType": "move_order_stop", "moveTriggerPx": "", "activePx": "61000"}, [("long", "take_profit", 2)]),
        ({"ordType": "trigger", "triggerPx": "59000", "posSide": "short"}, []),
        ({"slTriggerPx": "59000", "state": "pause"}, []),
        ({"slTriggerPx": "59000", "instType": "SPOT"}, []),
    ],
)
def test_which_algo_orders_protect_a_position(fields, expected):
    stops = live_stops(ContractSizes({}), STOP | fields)
    assert [(stop.closes, stop.purpose, stop.size) for stop in stops] == expected


def test_a_stop_on_the_position_counts_once_and_a_list_that_fails_is_unknown(okx, monkeypatch):
    attached = [{"algoId": each, "slTriggerPx": "59000", "closeFraction": "1"} for each in "56"]
    monkeypatch.setattr(okx, "_positions", lambda query: [SWAP | {"pos": "3", "closeOrderAlgo": attached}])
    okx.set_stop("5", closeFraction="1", sz="")
    okx.rest_status = lambda request: 404 if request.query.get("ordType") == "trigger" else None
    found = ask(Okx, okx, Okx.read_stops)
    assert [each.id if isinstance(each, Stop) else each.scope for each in found] == [
        "5:stop_loss",
        "6:stop_loss",
        Scope(),
    ]


def test_balances_follow_the_books(okx):
    okx.books.balances = {"USDT": Decimal(1000)}
    okx.fill(okx.place("buy", "1", "2000"))
    okx.move_mark("2100")
    cash, equity = Decimal("999.6"), Decimal("1099.6")
    expected = Balance(coin="USDT", total=cash, free=cash, equity=equity, usd_value=equity)
    assert ask(Okx, okx, Okx.read_balances) == [expected]


def test_funding_of_a_long_gap_is_whole_and_counted_once(okx):
    okx.hold("long", "1", "2000")
    okx.hold("short", "4000", "2000", market="inverse", quote="USD")
    for hours in reversed(range(0, 20 * 24, 4)):
        okx.pay_funding(age=hours * 3600)
    gap = Gap(okx.now() / 1000 - 21 * 86400, okx.now() / 1000, [], {}, True)
    payments = ask(Okx, okx, lambda venue: venue.read_funding(gap))
    assert len({each.id for each in payments}) == len(payments) == 240
    kinds = {(each.symbol, each.market, f"{each.amount} {each.coin}") for each in payments}
    assert kinds == {("BTC-USDT-SWAP", "linear", "-0.2 USDT"), ("BTC-USD-SWAP", "inverse", "0.0002 BTC")}


def test_mark_prices_stream_for_just_the_positions(okx):
    okx.hold(market="inverse", quote="USD", size="100")

    async def listen(venue):
        [stream] = venue.price_streams(await venue.positions())
        stream.rest, feed = Rest(stream, venue.rest.network), Updates(stream)
        task = asyncio.create_task(stream.stream(feed))
        async with asyncio.timeout(30):
            await feed.get()
            assert okx.price_subscribers[0].prices == {"BTC-USD-SWAP"}
            okx.move_mark("59000.5")
            while (price := await feed.get()).price == 60000:
                pass
        task.cancel()
        return price

    assert ask(Okx, okx, listen) == MarkPrice(symbol="BTC-USD-SWAP", market="inverse", price=Decimal("59000.5"))
