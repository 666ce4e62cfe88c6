"""Every built-in venue passes the suite that third-party venues inherit."""

from alertbot import testing
from alertbot_bitmart.simulator import BitMartSimulator
from alertbot_bybit.simulator import BybitSimulator, BybitV3Simulator
from alertbot_ccxt.simulator import CcxtBinanceSimulator, CcxtBybitSimulator
from alertbot_loopring.simulator import LoopringSimulator
from alertbot_ripio.simulator import RipioSimulator


class TestBybit(testing.VenueContract):
    simulator = BybitSimulator


class TestBybitV3(testing.VenueContract):
    simulator = BybitV3Simulator


class TestBitMart(testing.VenueContract):
    simulator = BitMartSimulator


class TestLoopring(testing.VenueContract):
    simulator = LoopringSimulator


class TestRipio(testing.VenueContract):
    simulator = RipioSimulator


class TestCcxtBybit(testing.VenueContract):
    simulator = CcxtBybitSimulator


class TestCcxtBinance(testing.VenueContract):
    simulator = CcxtBinanceSimulator
