import pytest

from alertbot import testing
from alertbot_binance.simulator import BinanceInverseSimulator, BinanceSimulator, BinanceSpotSimulator


class TestUsdM(testing.VenueContract):
    simulator = BinanceSimulator
    proves_catch_up = True
    proves_look_up = True


@pytest.mark.wide
class TestSpot(testing.VenueContract):
    simulator = BinanceSpotSimulator
    proves_catch_up = True
    proves_look_up = True


@pytest.mark.wide
class TestCoinM(testing.VenueContract):
    simulator = BinanceInverseSimulator
    proves_catch_up = True
    proves_look_up = True
