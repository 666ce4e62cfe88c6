"""Puts one question to a venue and its simulator, without the process."""

import asyncio
from typing import NamedTuple

from alertbot import Order, VenueError
from alertbot.accounts.checked_gap import CheckedGap
from alertbot.venues.network import Network
from alertbot.venues.venue import equip


class Pass(NamedTuple):
    updates: list
    error: VenueError | None

    @property
    def orders(self):
        return {update.id: update for update in self.updates if isinstance(update, Order)}


def ask(kind, simulator, question, **settings):
    async def run():
        venue, network = kind(kind.Settings(**simulator.account() | {"requests_per_second": 500} | settings)), Network()
        equip(venue, network)
        try:
            return await question(venue)
        finally:
            await network.close()

    return asyncio.run(run())


def catch_up(kind, simulator, symbols=None, **settings):
    """One pass over the last minute, as after an outage."""

    async def read(venue):
        gap, updates = CheckedGap(venue, venue.now() - 60, venue.now() + 1, [], symbols or {}, True), []
        try:
            async for update in gap.read_all():
                updates.append(update)
            gap.conclude()
        except VenueError as error:
            return Pass(updates, error)
        return Pass(updates, None)

    return ask(kind, simulator, read, **settings)
