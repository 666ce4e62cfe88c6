import pytest

from alertbot.venues.venue import equip
from alertbot_hyperliquid.simulator import HyperliquidSimulator
from alertbot_hyperliquid.venue import Hyperliquid
from tests.plugins import asking


@pytest.fixture
def exchange():
    with HyperliquidSimulator() as simulator:
        yield simulator


def ask(exchange, question, **settings):
    return asking.ask(Hyperliquid, exchange, question, **{"risk_every": "1s"} | settings)


def alter(exchange, kind, change):
    """Have `change(reply, request)` rewrite each reply of one kind."""
    usual = exchange.answer
    exchange.answer = lambda body: change(usual(body), body) if body["type"] == kind else usual(body)


def neighbour(venue):
    """Another account at the same host."""
    other = Hyperliquid(venue.settings)
    equip(other, venue.rest.network)
    return other
