import pytest

from alertbot import testing
from alertbot_bitmart.simulator import BitMartSimulator


@pytest.mark.wide
class TestBitMart(testing.VenueContract):
    simulator = BitMartSimulator
    proves_catch_up = True
    proves_look_up = True
