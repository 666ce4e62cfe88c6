from datetime import UTC
from decimal import Decimal

import pytest

from alertbot import Change, RoundTrip
from alertbot.model.round_trip import Outcome
from alertbot.text.orders import order_body, order_line, order_title, order_tone
from alertbot.text.round_trips import describe_round_trip, result_lines
from alertbot.text.wording import describe_price, rounded, shorten
from tests.helpers import order

BEFORE_FUNDING = "T · +2 USDT (trade net +17 USDT before funding)"


def change(outcome=None, **fields):
    return Change("main", None, order(**fields), ("fill",), 0, outcome=outcome)


def trip(**fields):
    usual = {"id": "t", "symbol": "BTCUSDT", "market": "linear", "base": "BTC", "quote": "USDT", "side": "long"}
    usual |= {"size": 2, "entry_price": 100, "exit_price": 110, "profit": 20, "fees": 3, "funding": -1}
    fields = usual | {"opened": 0.0, "closed": 7500.0, "ended_by": "take_profit"} | fields
    return RoundTrip(**{name: Decimal(value) if type(value) is int else value for name, value in fields.items()})


def test_a_merged_line_keeps_market_stop_effect_fee_and_loss():
    facts = {"market": "linear", "stop": "stop_loss", "effect": "close", "fees": {"USDT": Decimal(6)}}
    stopped = change(side="sell", filled=2, average_price=60000, realised_profit=-150, **facts)
    line = order_line(stopped, "Sold", None, UTC)
    assert "BTCUSDT linear · stop loss · Sell to close · fee 6 USDT (0.005%) · realised -150 USDT" in line
    assert "\nSell to close\nValue 120,000 USDT" in order_body(stopped, "Bybit", UTC)


@pytest.mark.parametrize(("of_the_trip", "is_said"), [(20, False), (25, True)])
def test_a_profit_that_is_the_whole_round_trips_is_said_once(of_the_trip, is_said):
    closing = change(Outcome(ended=trip(profit=of_the_trip)), filled=2, market="linear", realised_profit=20)
    assert ("realised +20 USDT" in order_body(closing, "Bybit", UTC)) == is_said


@pytest.mark.parametrize(
    ("outcome", "fields", "title", "tone"),
    [
        (None, {"filled": 0}, "T", "info"),
        (None, {"realised_profit": 0}, "T", "buy"),
        (None, {"side": "sell", "realised_profit": 5}, "T · +5 USDT", "gain"),
        (None, {"profit_after_fees": -5}, "T · -5 USDT after fees", "loss"),
        (Outcome(profit=Decimal(2)), {"profit_after_fees": -5}, "T · +2 USDT", "gain"),
        (Outcome(profit=Decimal(2)), {"market": "spot"}, "T · gain +2 USDT", "gain"),
        (Outcome(profit=Decimal(2), ended=trip(profit=2)), {}, "T · +2 USDT (trade net -2 USDT)", "loss"),
        (Outcome(profit=Decimal(2), ended=trip(funding=None)), {}, BEFORE_FUNDING, "gain"),
        (None, {"realised_profit": -5, "forced": "liquidation"}, "Liquidated: T · -5 USDT", "danger"),
    ],
)
def test_the_title_and_the_tone_follow_the_result(outcome, fields, title, tone):
    filled = change(outcome, **{"filled": 1, "market": "linear"} | fields)
    assert (order_title(filled, "T", with_result=True), order_tone(filled)) == (title, tone)


@pytest.mark.parametrize(
    ("fields", "title", "words"),
    [
        ({}, "Closed long 2 BTC · net +16 USDT", "held 2 h 5 min · ended by a take-profit\nProfit +20 USDT · fees 3"),
        ({"funding": None}, "net +17 USDT before funding", "funding unknown · net +17 USDT before funding"),
        ({"other_fees": {"BNB": Decimal(1)}}, "net +16", "3 USDT + 1 BNB · funding -1 USDT · net +16 USDT before"),
        ({"fees": None, "opened": None, "complete": False}, "+20 USDT before fees", "before alertbot was watching"),
        ({"ended_by": "liquidation", "profit": None}, "Liquidated: long 2 BTC · result unknown", "net unknown"),
    ],
)
def test_a_round_trip_shows_each_amount_and_says_what_is_left_out(fields, title, words):
    assert title in describe_round_trip(trip(**fields))
    assert words in "\n".join(result_lines(trip(**fields)))


@pytest.mark.parametrize(
    ("number", "coin", "text"),
    [
        ("12345.675", "USDT", "12,345.68 USDT"),
        ("-0.0000123456", "USDC", "-0.0000123 USDC"),
        ("0.00123456789", "BTC", "0.00123457 BTC"),
        ("1234567.89", "DOGE", "1,234,568 DOGE"),
    ],
)
def test_money_is_rounded_to_what_a_person_reads(number, coin, text):
    assert rounded(Decimal(number), coin) == text


def test_an_average_price_is_cut_short_and_a_typed_one_is_not():
    assert describe_price(Decimal("60033.333333333"), None) == "60,033.33"
    assert describe_price(Decimal("123456.7891"), None) == "123,456.7891"


def test_shortening_drops_a_number_whole():
    assert {shorten("Sold at 60,000.55 USDT", most) for most in range(9, 18)} == {"Sold at…"}
