"""The Loopring exchange, API v3."""

from alertbot import Venue, hookimpl
from alertbot_loopring.venue import Loopring


@hookimpl
def register_venues() -> list[type[Venue]]:
    return [Loopring]
