import json
from decimal import Decimal

import pytest
from websockets.sync.client import connect

from alertbot.testing import Simulator, wait_until


class Exchange(Simulator):
    keeps_books = True

    def receive(self, client, text):
        client.prices.add(text)

    def price_frames(self, client, position):
        return [{"mark": position.mark}] if position.base in client.prices else []


def trade(exchange, side, quantity, price, market="linear", **fields):
    order_id = exchange.fill(exchange.place(side, quantity, price, market=market, **fields), fee_rate="0.001")
    return exchange.orders[order_id].fills[-1]


def figures(thing, names):
    return " ".join(f"{getattr(thing, name).normalize():f}" for name in names.split())


def test_a_flip_ends_one_round_trip_and_opens_another_with_its_fee_split():
    exchange = Exchange()
    start = exchange.books.balances["USDT"]
    trade(exchange, "buy", "1", "100")
    trade(exchange, "buy", "3", "120")
    exchange.move_mark("125")
    exchange.pay_funding("0.01")
    flip = trade(exchange, "sell", "6", "130")
    assert figures(flip, "position_before entry_before closed profit") == "4 115 4 60"
    (short,) = exchange.positions
    assert (short.side, figures(short, "size entry")) == ("short", "2 130")
    assert trade(exchange, "buy", "2", "135").position_before == -2
    names = "size entry_price exit_price profit fees funding net"
    trips = exchange.books.round_trips
    assert [figures(trip, names) for trip in trips] == ["4 115 130 60 0.98 -5 54.02", "2 130 135 -10 0.53 0 -10.53"]
    assert (exchange.positions, exchange.books.balances["USDT"] - start) == ([], Decimal("43.49"))


def test_an_inverse_contract_counts_in_the_coin():
    exchange = Exchange()
    trade(exchange, "buy", "1000", "100", "inverse")
    trade(exchange, "buy", "1000", "400", "inverse")
    exchange.move_mark("200")
    assert figures(exchange.positions[0], "entry profit") == "160 2.5"
    assert exchange.pay_funding("0.01")[0].amount == Decimal("-0.1")
    trade(exchange, "sell", "2000", "200", "inverse")
    assert figures(exchange.books.round_trips[0], "profit fees") == "2.5 0.0225"


def test_in_hedge_mode_the_two_sides_stay_apart():
    exchange = Exchange()
    trade(exchange, "buy", "2", "100", position_side="long")
    assert trade(exchange, "sell", "1", "110", position_side="short").closed == 0
    assert trade(exchange, "sell", "1", "110", position_side="long").profit == 10
    assert sorted((held.side, held.size) for held in exchange.positions) == [("long", 1), ("short", 1)]
    with pytest.raises(ValueError, match="more than the short"):
        trade(exchange, "buy", "2", "100", position_side="short")


def test_a_position_that_was_put_in_place_ends_with_no_opening_time():
    exchange = Exchange()
    exchange.hold("short", "1", "100")
    trade(exchange, "buy", "1", "90")
    assert [(trip.profit, trip.opened) for trip in exchange.books.round_trips] == [(10, None)]


def test_spot_moves_both_balances():
    exchange = Exchange()
    exchange.books.balances = {"USDT": Decimal(500)}
    trade(exchange, "buy", "2", "100", "spot")
    assert (exchange.books.balances, exchange.positions) == ({"USDT": Decimal("299.8"), "BTC": 2}, [])


def test_a_simulator_that_does_not_ask_for_books_gets_no_position_from_a_fill():
    exchange = Simulator()
    trade(exchange, "buy", "1", "100")
    assert exchange.positions == []


def test_a_mark_reaches_the_price_sockets():
    with Exchange() as exchange, connect(exchange.ws_url, proxy=None) as socket:
        exchange.hold(mark="100")
        exchange.hold(mark="7", base="SOL")
        socket.send("BTC")
        wait_until(lambda: exchange.price_subscribers, "a subscription")
        exchange.move_mark("101", base="BTC")
        wait_until(lambda: json.loads(socket.recv(30)) == {"mark": 101}, "the new mark")
        assert ([held.mark for held in exchange.positions], exchange.subscribers) == ([101, 7], [])
