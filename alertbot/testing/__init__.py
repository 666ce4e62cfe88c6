"""What plugin authors test with: the real process, a simulator to subclass, and the suite that every venue passes."""

from alertbot.testing.books import SimulatedBooks
from alertbot.testing.bot import Bot, wait_until
from alertbot.testing.contract import VenueContract
from alertbot.testing.receiver import Receiver
from alertbot.testing.simulated import (
    SimulatedFill,
    SimulatedFunding,
    SimulatedOrder,
    SimulatedPosition,
    SimulatedRoundTrip,
)
from alertbot.testing.simulator import Simulator
from alertbot.testing.venue_server import Client

__all__ = [
    "Bot",
    "Client",
    "Receiver",
    "SimulatedBooks",
    "SimulatedFill",
    "SimulatedFunding",
    "SimulatedOrder",
    "SimulatedPosition",
    "SimulatedRoundTrip",
    "Simulator",
    "VenueContract",
    "wait_until",
]
