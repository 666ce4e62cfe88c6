"""Ripio Trade."""

from alertbot import Venue, hookimpl
from alertbot_ripio.venue import Ripio


@hookimpl
def register_venues() -> list[type[Venue]]:
    return [Ripio]
