import pytest

from alertbot import testing
from alertbot_ccxt.simulator import CcxtBinanceSimulator, CcxtBybitSimulator


@pytest.mark.wide
class TestCcxtBinance(testing.VenueContract):
    simulator = CcxtBinanceSimulator
    proves_catch_up = True
    proves_look_up = True


@pytest.mark.wide
class TestCcxtBybit(testing.VenueContract):
    simulator = CcxtBybitSimulator
    proves_catch_up = True
    proves_look_up = True
