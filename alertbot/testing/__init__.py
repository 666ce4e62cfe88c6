"""What plugin authors test with: the real process, a simulator to subclass, and the suite that every venue passes."""

from alertbot.testing.bot import Bot, wait_until
from alertbot.testing.contract import VenueContract
from alertbot.testing.receiver import Receiver
from alertbot.testing.simulator import Client, SimulatedFill, SimulatedOrder, SimulatedPosition, Simulator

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
