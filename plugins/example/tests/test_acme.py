from alertbot.testing import VenueContract
from alertbot_example.simulator import AcmeSimulator


class TestAcme(VenueContract):
    simulator = AcmeSimulator
