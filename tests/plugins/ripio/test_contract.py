import pytest

from alertbot import testing
from alertbot_ripio.simulator import RipioSimulator


@pytest.mark.wide
class TestRipio(testing.VenueContract):
    simulator = RipioSimulator
    proves_catch_up = True
    proves_look_up = True
