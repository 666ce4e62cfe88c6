import pytest

from alertbot import testing
from alertbot_loopring.simulator import LoopringSimulator


@pytest.mark.wide
class TestLoopring(testing.VenueContract):
    simulator = LoopringSimulator
    proves_catch_up = True
    proves_look_up = True
