"""Any exchange that ccxt supports. ccxt itself is imported only when an account uses it."""

from alertbot import Venue, hookimpl
from alertbot_ccxt.venue import Ccxt


@hookimpl
def register_venues() -> list[type[Venue]]:
    return [Ccxt]
