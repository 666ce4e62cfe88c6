import pytest

from alertbot import testing
from alertbot_okx.simulator import OkxSimulator


@pytest.mark.wide
class TestOkx(testing.VenueContract):
    simulator = OkxSimulator
    proves_catch_up = True
    proves_look_up = True
