import asyncio
from decimal import Decimal

from alertbot import MarkPrice, Venue
from alertbot.accounts import prices


def test_a_stream_that_is_confirmed_but_sends_no_price_is_given_up_and_tried_again(monkeypatch):
    class MuteAtFirst(Venue):
        connections = 0

        async def stream(self, feed):
            self.connections += 1
            feed.live()
            if self.connections > 1:
                feed.updates([MarkPrice(symbol="BTCUSDT", market="linear", price=Decimal(1))])
            await asyncio.Future()

    async def first_price():
        arrived = asyncio.get_running_loop().create_future()
        socket = prices.PriceSocket("prices", venue, arrived.set_result)
        running = asyncio.create_task(socket.run())
        try:
            return await asyncio.wait_for(arrived, 30)
        finally:
            running.cancel()

    monkeypatch.setattr(prices, "PRICE_KEEPS_FOR", 0.05)
    venue = MuteAtFirst(None)
    assert (asyncio.run(first_price()).price, venue.connections) == (1, 2)
