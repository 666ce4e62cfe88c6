"""Calls the plugin in this process, against the simulator."""

import asyncio
from contextlib import asynccontextmanager

from alertbot.venues.network import Network
from alertbot.venues.venue import equip
from alertbot_binance.venue import Binance

EVERYTHING = {"markets": ["spot", "linear", "inverse"]}
QUICK = {"requests_per_second": 5000}


@asynccontextmanager
async def accounts(binance, count=1, **settings):
    network = Network()
    venues = [Binance(Binance.Settings(**binance.account() | EVERYTHING | settings)) for _ in range(count)]
    for venue in venues:
        equip(venue, network)
    try:
        yield venues
    finally:
        await network.close()


def run(binance, work, **settings):
    async def main():
        async with asyncio.timeout(60), accounts(binance, **QUICK | settings) as (venue,):
            return await work(venue, **venue.by_market())

    return asyncio.run(main())


def spent(binance):
    return sum(weight for *_, weight in binance.weights)
