import pytest

from alertbot import testing
from alertbot_binance.simulator import BinanceInverseSimulator, BinanceSimulator, BinanceSpotSimulator

pytestmark = pytest.mark.wide


class TestUsdM(testing.VenueContract):
    simulator = BinanceSimulator
    proves_catch_up = True
    proves_look_up = True


class TestSpot(testing.VenueContract):
    simulator = BinanceSpotSimulator
    proves_catch_up = True
    proves_look_up = True


class TestCoinM(testing.VenueContract):
    simulator = BinanceInverseSimulator
    proves_catch_up = True
    proves_look_up = True
