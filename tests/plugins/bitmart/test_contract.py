from alertbot import testing
from alertbot_bitmart.simulator import BitMartSimulator


class TestBitMart(testing.VenueContract):
    simulator = BitMartSimulator
