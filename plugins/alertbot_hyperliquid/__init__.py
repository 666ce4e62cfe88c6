"""Hyperliquid: perps, builder perps and spot, read by address alone."""

from alertbot import Venue, hookimpl
from alertbot_hyperliquid.venue import Hyperliquid


@hookimpl
def register_venues() -> list[type[Venue]]:
    return [Hyperliquid]
