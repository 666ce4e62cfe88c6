from alertbot import testing
from alertbot_loopring.simulator import LoopringSimulator


class TestLoopring(testing.VenueContract):
    simulator = LoopringSimulator
