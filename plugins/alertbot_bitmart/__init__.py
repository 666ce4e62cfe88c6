"""BitMart spot."""

from alertbot import Venue, hookimpl
from alertbot_bitmart.venue import BitMart


@hookimpl
def register_venues() -> list[type[Venue]]:
    return [BitMart]
