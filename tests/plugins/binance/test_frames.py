import json
from decimal import Decimal

import pytest

from alertbot import Missed, RiskChanged, VenueError
from alertbot_binance.symbols import Instruments
from alertbot_binance.venue import Binance
from tests.helpers import USUAL_RULES, kinds, replay

HEAD = """\
accounts:
  main: {venue: binance, api_key: "${KEY}", api_secret: "${SECRET}"}
channels:
  hook: json://127.0.0.1:9/
"""
TIME = 1797775391000
FILLED = {"s": "BTCUSDT", "i": 7, "c": "mine", "S": "BUY", "o": "LIMIT", "x": "TRADE", "X": "FILLED", "T": TIME}
FILLED |= {"q": "2", "p": "100", "z": "2", "l": "2", "L": "100", "n": "0.04", "N": "USDT", "t": 1, "m": True}
UNFILLED = {"z": "0", "l": "0", "n": "0", "N": None, "t": 0}


def spot(**fields):
    return {"subscriptionId": 0, "event": {"e": "executionReport", **FILLED, "Z": "200", "Q": "0"} | fields}


def futures(**fields):
    return {"e": "ORDER_TRADE_UPDATE", "T": TIME, "o": FILLED | {"ap": "100", "rp": "0"} | fields}


def stop(status, **fields):
    usual = {"aid": 55, "caid": "mine", "s": "BTCUSDT", "S": "SELL", "o": "STOP_MARKET", "q": "2", "tp": "101"}
    return {"e": "ALGO_UPDATE", "T": TIME, "o": usual | {"X": status, "ai": "", "R": True} | fields}


def venue(**settings):
    return Binance(Binance.Settings(venue="binance", api_key="k", api_secret="s", **settings))


def parsed(frame):
    return venue().parse(json.dumps(frame))[-1]


@pytest.fixture
def play(tmp_path):
    return lambda *frames, rules=USUAL_RULES: replay(tmp_path, frames, head=HEAD, rules=rules)


def test_fees_and_profit_add_up_over_trades_each_counted_once(play):
    first = futures(X="PARTIALLY_FILLED", z="1", l="1", rp="-3")
    lite = {"e": "TRADE_LITE", "s": "BTCUSDT", "i": 7, "t": 2, "l": "1", "L": "100"}
    order = play(first, first, lite, futures(l="1", t=2, n="0.001", N="BNB", rp="-4", m=False))[-1]["order"]
    assert (order["fees"], order["realised_profit"]) == ({"USDT": "0.04", "BNB": "0.001"}, "-7")


def test_a_market_buy_sized_in_quote_is_filled_only_if_binance_says_so(play):
    sized = {"o": "MARKET", "Q": "201", "p": "0"}
    alerts = play(spot(**sized), spot(**sized, i=8, X="EXPIRED"))
    assert [kind for kind in kinds(alerts) if kind != "partial_fill"] == ["fill", "partial_cancel"]


def test_a_cancel_keeps_the_orders_own_client_id():
    assert parsed(spot(**UNFILLED, X="CANCELED", c="request", C="mine")).client_id == "mine"


@pytest.mark.parametrize("child_first", [True, False])
def test_a_stop_and_its_child_are_one_fill(play, child_first):
    child, end = futures(S="SELL", st="ALGO_CONDITION", si=55), stop("FINISHED", ai="7", aq="2")
    frames = [stop("NEW"), stop("TRIGGERING"), *((child, end) if child_first else (end, child))]
    alerts = play(*frames, rules=USUAL_RULES + "  - when: triggered\n")
    assert sorted(kinds(alerts)) == ["fill", "triggered"]
    assert {alert["order"]["stop"] for alert in alerts} == {"stop_loss"}


def test_a_stop_that_keeps_its_id_does_not_end_when_it_fires(play):
    fired = futures(**UNFILLED, X="EXPIRED", o="STOP_MARKET", ot="STOP_MARKET", er="8")
    assert kinds(play(fired, futures(o="MARKET", ot="STOP_MARKET"))) == ["fill"]


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (futures(c="autoclose-1", x="CALCULATED"), {"forced": "liquidation", "effect": "close"}),
        (futures(c="adl_autoclose"), {"forced": "adl"}),
        (futures(c="settlement_autoclose-1"), {"forced": "delisting", "effect": "close"}),
        (futures(c="settlement_autoclose-1", s="BTCUSDT_270326"), {"forced": "delivery"}),
        (futures(c="delivery_autoclose-1", s="BTCUSD_270326"), {"forced": "delivery"}),
        (futures(X="NEW_INSURANCE"), {"forced": "liquidation", "status": "filled"}),
        (futures(c="autoclose-1", t=0, rp="-9"), {"fees": {"USDT": Decimal("0.04")}, "realised_profit": -9}),
        (futures(ps="SHORT"), {"effect": "close", "position_side": "short"}),
        (futures(ps="LONG"), {"effect": "open", "position_side": "long"}),
        (futures(ps="BOTH"), {"effect": None, "position_side": None}),
        (stop("NEW", R=False, ps="LONG"), {"stop": "stop_loss", "position_side": "long"}),
        (futures(**UNFILLED, X="EXPIRED", er="4"), {"status": "expired", "reason": "reduce-only"}),
        (futures(**UNFILLED, X="NOVEL"), {"status": "unknown"}),
        (futures(s="BTCUSD_PERP"), {"market": "inverse", "filled": 200, "product": "inverse perpetual"}),
        (futures(s="ETHUSDT_270326"), {"market": "linear", "base": "ETH", "product": "future"}),
        (stop("NEW", R=False, S="BUY"), {"stop": "stop", "triggers_on": "rise"}),
        (stop("NEW", o="TAKE_PROFIT_MARKET", q="0", cp=True), {"triggers_on": "rise", "quantity": None}),
        (stop("REJECTED", rm="Reduce Only reject"), {"status": "rejected", "reason": "reduce only reject"}),
        (spot(**UNFILLED, X="NEW", o="STOP_LOSS_LIMIT", P="99", w=False), {"stop": "stop_loss", "triggered": False}),
        (spot(**UNFILLED, X="NEW", o="TAKE_PROFIT", W=TIME, w=True), {"type": "market", "triggered": True}),
    ],
)
def test_what_a_frame_says(frame, expected):
    order = parsed(frame)
    assert {name: getattr(order, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("symbol", "coins"),
    [("BTCFDUSD", ("BTC", "FDUSD")), ("币安USDT", ("币安", "USDT")), ("ARBIDR", (None, None)), ("AB", (None, None))],
)
def test_coins_are_never_guessed(symbol, coins):
    assert Instruments().get("spot", symbol)[:2] == coins


def test_a_contract_size_comes_from_the_recording_or_is_not_known(play):
    frame, live = futures(s="NEWUSD_PERP", N="NEW"), venue()
    with pytest.raises(ValueError, match="contract size"):
        parsed(frame)
    row = {"symbol": "NEWUSD_PERP", "baseAsset": "NEW", "quoteAsset": "USD", "contractSize": 25}
    live.instruments.learn("inverse", row)
    assert play(live.context_frame("NEWUSD_PERP"), frame)[0]["order"]["filled"] == "50"


def test_a_trade_without_an_id_is_left_to_a_catch_up():
    assert venue().parse(json.dumps(futures(t=0)))[:-1] == [Missed()]


def test_coin_m_on_demo_has_hosts_of_its_own():
    inverse = venue(environment="demo", markets="inverse").by_market()["inverse"]
    assert inverse.rest_url == "https://demo-dapi.binance.com"
    assert inverse.socket_url("k") == "wss://demo-dstream.binance.com/ws/k"


def test_frames_without_an_order():
    for name in ("MARGIN_CALL", "ACCOUNT_UPDATE", "ACCOUNT_CONFIG_UPDATE"):
        assert parsed({"e": name}) == RiskChanged()
    assert parsed({"e": "ACCOUNT_UPDATE", "a": {"m": "FUNDING_FEE"}}) == Missed(subject="funding")
    assert venue(markets="linear").parse(json.dumps(futures(s="BTCUSD_PERP"))) == []
    for name in ("serverShutdown", "eventStreamTerminated", "listenKeyExpired"):
        with pytest.raises(VenueError):
            parsed({"event": {"e": name}})
    with pytest.raises(ValueError, match="not known"):
        parsed(futures() | {"e": "RENAMED"})
