"""When a stream counts as live, and what it makes of fills that come in pieces."""

import asyncio
from contextlib import suppress

import pytest

from alertbot import Refused, VenueError
from alertbot.testing import wait_until
from tests.plugins.ccxt.exchanges import Bitget, Bitstamp, Coinbase, Deribit, Htx, KrakenFutures
from tests.plugins.ccxt.helpers import ask


class Listener:
    def __init__(self):
        self.is_live = asyncio.Event()

    def live(self):
        self.is_live.set()

    def frame(self, text):
        raise AssertionError(f"no order was placed, yet there came {text}")


async def until_live(venue):
    """Raises what the stream raises first."""
    listener = Listener()
    stream = asyncio.create_task(venue.stream(listener))
    await asyncio.wait([stream, asyncio.create_task(listener.is_live.wait())], return_when=asyncio.FIRST_COMPLETED)
    stream.cancel()
    with suppress(asyncio.CancelledError):
        await stream


@pytest.mark.parametrize(
    ("kind", "reply", "error"),
    [
        (Coinbase, {"type": "error", "message": "authentication failure"}, Refused),
        (Deribit, {"error": {"message": "too_many_requests", "code": 10028}}, VenueError),
        (Bitstamp, {"event": "bts:error", "data": {"code": None, "message": "Bad subscription string."}}, VenueError),
    ],
)
def test_an_error_before_the_stream_is_live_is_a_failure(kind, reply, error):
    with kind() as venue:
        venue.answer = lambda message, has_key: ([reply], False)
        with pytest.raises(VenueError) as raised:
            ask(venue.account(), until_live)
    assert type(raised.value) is error


def test_a_unified_bitget_account_is_subscribed_as_one():
    with Bitget() as venue:
        market = {"symbol": "BTCUSDT", "category": "SPOT", "baseCoin": "BTC", "quoteCoin": "USDT", "status": "online"}
        venue.overrides["/account/settings"] = {"accountMode": "unified"}
        venue.overrides["/market/instruments"] = lambda query: [market] if query["category"] == "SPOT" else []
        venue.answer = lambda message, has_key: ([{"event": message["op"], "code": 0}], False)
        ask(venue.account(), until_live)
    subscriptions = [text for _, text in venue.heard if "subscribe" in text]
    assert subscriptions
    assert all('"UTA"' in text for text in subscriptions)


def test_fills_of_which_the_stream_shows_only_a_part(file, start, inbox):
    with Htx() as htx, KrakenFutures() as kraken:
        file["accounts"] = {"htx": htx.account(), "kraken": kraken.account() | {"catch_up_every": "1h"}}
        start()
        wait_until(lambda: htx.subscribers and kraken.subscribers)
        htx.events = lambda order, fill: Htx.events(htx, order, fill)[:1]
        inbox.wait_for(htx.fill(htx.place(quantity="3")), "Bought 3 BTC at 60,000 USDT")

        # An order that never rests is not in the feed of open orders.
        kraken.events = lambda order, fill: KrakenFutures.events(kraken, order, fill)[1:]
        kraken.fill(kraken.fill(kraken.place("sell"), "0.5"))
        assert "Late" not in inbox.wait_for("Sold 2 BTC at 60,000 USD", "24 USD").text
