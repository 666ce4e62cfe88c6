import pytest

from alertbot import testing
from alertbot_bybit.simulator import BybitSimulator, BybitV3Simulator


class TestBybit(testing.VenueContract):
    simulator = BybitSimulator
    proves_catch_up = True
    proves_look_up = True


@pytest.mark.wide
class TestBybitV3(testing.VenueContract):
    simulator = BybitV3Simulator
    proves_catch_up = True
    proves_look_up = True
