"""Binance: spot, USD-M futures and COIN-M futures."""

from alertbot import Venue, hookimpl
from alertbot_binance.venue import Binance


@hookimpl
def register_venues() -> list[type[Venue]]:
    return [Binance]
