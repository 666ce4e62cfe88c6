import asyncio
import re

from alertbot import Order, VenueError
from alertbot.accounts.checked_gap import CheckedGap
from alertbot.venues.network import Network
from alertbot.venues.venue import equip
from alertbot_ccxt.settings import CcxtSettings
from alertbot_ccxt.venue import Ccxt

TROUBLE = re.compile(
    r"-bad: live|(?<!-bad): catch-up failed|unreadable|unknown status|cannot look up|cannot be read|never retrieved"
)


def proven(profile, market_type):
    return [shape for shape in profile.offers(market_type) if shape not in profile.unproven]


def ask(account, question):
    """What `question(venue)` gives, of a venue in this process."""

    async def run():
        venue = Ccxt(CcxtSettings(**account))
        equip(venue, Network())
        try:
            return await question(venue)
        finally:
            await venue.close()

    return asyncio.run(run())


def catch_up(account, since=60, open_orders=(), symbols=None):
    """The ids of the orders that one pass after an outage lists, and its blind spots or its error."""

    async def one_pass(venue):
        gap = CheckedGap(venue, venue.now() - since, venue.now() + 1, list(open_orders), symbols or {}, True)
        found = set()
        try:
            async for update in gap.read_all():
                found |= {update.id} if isinstance(update, Order) else set()
            return found, gap.conclude()
        except VenueError as error:
            return found, error

    return ask(account, one_pass)
