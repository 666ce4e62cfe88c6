import asyncio

from alertbot import Order, VenueError
from alertbot.accounts.checked_gap import CheckedGap
from alertbot.venues.network import Network
from alertbot.venues.venue import equip
from alertbot_ccxt.settings import CcxtSettings
from alertbot_ccxt.venue import Ccxt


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


def catch_up(account):
    """The ids of the orders that one pass after an outage lists, and its blind spots or its error."""

    async def one_pass(venue):
        inquiry, found = CheckedGap(venue, venue.now() - 60, venue.now() + 1, [], {}, True), set()
        try:
            async for update in venue.catch_up(inquiry):
                found |= {update.id} if isinstance(update, Order) else set()
            return found, inquiry.conclude()
        except VenueError as error:
            return found, error

    return ask(account, one_pass)
