from alertbot import testing
from alertbot_okx.simulator import OkxSimulator


class TestOkx(testing.VenueContract):
    simulator = OkxSimulator
