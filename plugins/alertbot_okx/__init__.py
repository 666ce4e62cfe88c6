"""OKX: the V5 API."""

from alertbot import Venue, hookimpl
from alertbot_okx.venue import Okx


@hookimpl
def register_venues() -> list[type[Venue]]:
    return [Okx]
