import pytest

from alertbot import testing
from alertbot_ccxt.simulator import CcxtBinanceSimulator, CcxtBybitSimulator


class TestCcxtBinance(testing.VenueContract):
    simulator = CcxtBinanceSimulator


@pytest.mark.wide
class TestCcxtBybit(testing.VenueContract):
    simulator = CcxtBybitSimulator
