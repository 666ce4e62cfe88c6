"""What plugin authors test with: the real process, a simulator to subclass, and the suite that every venue passes."""

from alertbot.testing.bot import Bot, wait_until
from alertbot.testing.contract import VenueContract
from alertbot.testing.receiver import Receiver
from alertbot.testing.simulated import SimulatedFill, SimulatedOrder, SimulatedPosition
from alertbot.testing.simulator import Simulator
from alertbot.testing.venue_server import Client

__all__ = [
    "Bot",
    "Client",
    "Receiver",
    "SimulatedFill",
    "SimulatedOrder",
    "SimulatedPosition",
    "Simulator",
    "VenueContract",
    "wait_until",
]
