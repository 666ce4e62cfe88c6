"""OKX's official SDK against our simulator."""

import asyncio
import json
from decimal import Decimal

import websockets
from okx.Trade import TradeAPI
from okx.websocket.WsPrivateAsync import WsPrivateAsync

from alertbot_okx.simulator import OkxSimulator


async def receive_a_fill(venue):
    url, frames = f"{venue.ws_url}/ws/v5/private", asyncio.Queue()
    client = WsPrivateAsync(venue.api_key, venue.passphrase, venue.api_secret, url)
    # The SDK's own connection insists on TLS, which the simulator does not speak.
    async with asyncio.timeout(30), websockets.connect(url, proxy=None) as client.websocket:
        reading = asyncio.create_task(client.consume())
        await client.subscribe([{"channel": "orders", "instType": "ANY"}], frames.put_nowait)
        assert [json.loads(await frames.get())["event"] for _ in range(2)] == ["login", "subscribe"]
        venue.fill(venue.place(quantity="0.2"))
        _, filled = [json.loads(await frames.get())["data"][0] for _ in range(2)]
        reading.cancel()
    return filled


def test_the_sdk_logs_in_and_receives_a_fill(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with OkxSimulator() as venue:
        filled = asyncio.run(receive_a_fill(venue))
        assert (filled["state"], Decimal(filled["accFillSz"])) == ("filled", 20)

        def history(secret):
            return TradeAPI(venue.api_key, secret, venue.passphrase, domain=venue.url).get_orders_history("SWAP")

        assert [row["ordId"] for row in history(venue.api_secret)["data"]] == [filled["ordId"]]
        assert history("wrong")["code"] == "50113"
