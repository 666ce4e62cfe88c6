from alertbot import testing
from alertbot_ripio.simulator import RipioSimulator


class TestRipio(testing.VenueContract):
    simulator = RipioSimulator
