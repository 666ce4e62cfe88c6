from datetime import UTC
from decimal import Decimal

import pytest

from alertbot import Change
from alertbot.text.wording import default_body, default_line, shorten, tone_of
from tests.helpers import order


def test_a_merged_line_keeps_market_stop_effect_fee_and_loss():
    facts = {"market": "linear", "stop": "stop_loss", "effect": "close", "fees": {"USDT": Decimal(6)}}
    stopped = order(side="sell", filled=2, average_price=60000, realised_profit=-150, **facts)
    change = Change("main", None, stopped, ("fill",), 0)
    line = default_line(change, "Sold", None, UTC)
    assert "BTCUSDT linear · stop loss · Closed long · fee 6 USDT (0.005%) · realised -150 USDT" in line
    assert "\nClosed long · Value 120,000 USDT" in default_body(change, "Bybit", UTC)


@pytest.mark.parametrize(
    ("fields", "tone"),
    [
        ({}, "info"),
        ({"filled": 1}, "buy"),
        ({"filled": 1, "side": "sell", "realised_profit": 5}, "sell"),
        ({"filled": 1, "realised_profit": -5}, "loss"),
        ({"filled": 1, "realised_profit": -5, "forced": "liquidation"}, "danger"),
    ],
)
def test_tones(fields, tone):
    assert tone_of(order(**fields)) == tone


def test_shortening_drops_a_number_whole():
    assert {shorten("Sold at 60,000.55 USDT", most) for most in range(9, 18)} == {"Sold at…"}
