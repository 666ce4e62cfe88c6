"""Bybit: the V5 API, and the retired V3 contract stream."""

from alertbot import Venue, hookimpl
from alertbot_bybit.venue import Bybit, BybitV3


@hookimpl
def register_venues() -> list[type[Venue]]:
    return [Bybit, BybitV3]
