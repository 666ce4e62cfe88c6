"""Profit, balances, funding and prices, against the simulator's books."""

import asyncio
from decimal import Decimal

import pytest

from alertbot import Balance, Gap, MarkPrice, Trade, Unreadable, VenueError
from alertbot.venues.rest import Rest
from alertbot_bybit import lists
from alertbot_bybit.venue import Bybit
from tests.plugins.asking import ask, catch_up
from tests.plugins.bybit.answers import Updates, listing, refuse, stall

LOG, CLOSES = "/v5/account/transaction-log", "/v5/position/closed-pnl"
INVERSE = {"market": "inverse", "quote": "USD"}


def trade(bybit, side, quantity, price, **fields):
    return bybit.fill(bybit.place(side, quantity, price, **fields))


def funding(bybit, days, **settings):
    def read(venue):
        return venue.read_funding(Gap(venue.now() - days * 86400, venue.now() + 1, [], {}, True))

    return ask(Bybit, bybit, read, **settings)


@pytest.mark.parametrize("refused", [LOG, CLOSES])
@pytest.mark.parametrize(
    ("sides", "size", "fields", "profit"),
    [
        (("buy", "sell"), "2", {}, "1000"),
        (("sell", "buy"), "2", {}, "-1000"),
        (("buy", "sell"), "1000", INVERSE, "0.1"),
        (("sell", "buy"), "1000", INVERSE, "-0.1"),
    ],
)
def test_either_list_gives_a_late_close_its_profit_before_fees(bybit, refused, sides, size, fields, profit):
    opening, closing = trade(bybit, sides[0], size, "2000", **fields), trade(bybit, sides[1], size, "2500", **fields)
    refuse(bybit, refused, 10005)
    orders = catch_up(Bybit, bybit).orders
    assert (orders[opening].realised_profit, orders[closing].realised_profit) == (0, Decimal(profit))


def test_late_trades_have_their_own_profit_and_the_position_before(bybit):
    trade(bybit, "buy", "3", "2000")
    bybit.fill(bybit.fill(bybit.place("sell", "5", "2100"), "1"))
    trades = sorted((each for each in catch_up(Bybit, bybit).updates if type(each) is Trade), key=lambda each: each.id)
    assert [(each.realised_profit, each.position_before) for each in trades] == [(0, None), (100, 3), (200, 2)]


def test_a_figure_that_is_stated_only_after_fees_is_kept_apart(bybit):
    bybit.hold()
    order = trade(bybit, "sell", "1", "60002")
    refuse(bybit, LOG, 10005)
    listing(bybit, CLOSES, [{"symbol": "BTCUSDT", "orderId": order, "closedSize": "1", "closedPnl": "-22"}])
    found = catch_up(Bybit, bybit).orders[order]
    assert (found.realised_profit, found.profit_after_fees) == (None, -22)


@pytest.mark.wide
def test_lists_of_profit_that_never_answer_cost_no_fill(bybit, monkeypatch):
    monkeypatch.setattr(lists, "PATIENCE", 0.2)
    bybit.hold()
    order = trade(bybit, "sell", "1", "60002")
    for path in (LOG, CLOSES):
        stall(bybit, path)
    found = catch_up(Bybit, bybit)
    assert (found.error, found.orders[order].realised_profit) == (None, None)


def test_balances_follow_the_books(bybit):
    bybit.books.balances = {"USDT": Decimal(1000), "MNT": Decimal(0)}
    trade(bybit, "buy", "1", "2000")
    bybit.move_mark("2100")
    total, equity = Decimal("999.6"), Decimal("1099.6")
    assert ask(Bybit, bybit, Bybit.read_balances) == [
        Balance(coin="USDT", total=total, equity=equity, usd_value=equity)
    ]


def test_what_is_borrowed_is_not_held_and_an_unread_balance_is_not_zero(bybit):
    coins = [{"coin": "ETH", "walletBalance": "3", "spotBorrow": "2"}, {"coin": "MNT", "walletBalance": ""}]
    listing(bybit, "/v5/account/wallet-balance", [{"coin": coins}])
    held, blank = ask(Bybit, bybit, Bybit.read_balances)
    assert (held.total, type(blank)) == (1, Unreadable)
    listing(bybit, "/v5/account/wallet-balance", [])
    with pytest.raises(VenueError):
        ask(Bybit, bybit, Bybit.read_balances)


def test_funding_of_a_long_gap_is_whole_and_keeps_its_ids(bybit):
    bybit.hold("long", "1", "2000")
    bybit.hold("short", "4000", "2000", **INVERSE)
    for hours in range(0, 20 * 24, 4):
        bybit.pay_funding(age=hours * 3600)
    payments = funding(bybit, 21)
    assert len({each.id for each in payments}) == len(payments) == 240
    kinds = {(each.symbol, each.market, each.side, f"{each.amount} {each.coin}") for each in payments}
    assert kinds == {("BTCUSDT", "linear", "long", "-0.2 USDT"), ("BTCUSD", "inverse", "short", "0.0002 BTC")}
    assert set(funding(bybit, 0.1)) < set(payments)
    assert {each.market for each in funding(bybit, 1, categories=["linear"])} == {"linear"}


def test_each_category_streams_the_mark_prices_of_just_its_positions(bybit):
    bybit.hold()
    bybit.hold(base="ETH", **INVERSE)
    bybit.hold(market="option")

    async def listen(venue):
        heard = []
        for stream in venue.price_streams(await venue.positions()):
            stream.rest, feed = Rest(stream, venue.rest.network), Updates(stream)
            task = asyncio.create_task(stream.stream(feed))
            async with asyncio.timeout(30):
                while await feed.get() != "live":
                    pass
                bybit.move_mark("59000.5")
                while (price := await feed.get()).price == 60000:
                    pass
            heard.append(price)
            assert stream.parse('{"topic": "tickers.X", "data": {"symbol": "X", "lastPrice": "1"}}') == []
            task.cancel()
        return heard

    price = Decimal("59000.5")
    expected = [("BTCUSDT", "linear"), ("ETHUSD", "inverse")]
    assert ask(Bybit, bybit, listen) == [MarkPrice(symbol=s, market=m, price=price) for s, m in expected]
