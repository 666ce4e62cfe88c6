from alertbot import testing
from alertbot_ripio.simulator import RipioSimulator


class TestRipio(testing.VenueContract):
    simulator = RipioSimulator
    proves_catch_up = True
    proves_look_up = True
