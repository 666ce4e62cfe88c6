"""Binance's spot market."""

from collections.abc import AsyncIterator
from urllib.parse import urlencode

from alertbot import Balance, Gap, OrderRef, Socket, Unreadable, Update
from alertbot_binance import calls
from alertbot_binance.api import Api
from alertbot_binance.money import read_spot_balance
from alertbot_binance.readings import listed, read_each
from alertbot_binance.rest_spot import SpotCatchUp
from alertbot_binance.settings import BinanceSettings
from alertbot_binance.symbols import Instruments


class Spot(Api):
    """Its socket is logged in to with a signature."""

    market = "spot"
    rest_host = "api.binance.com"
    calls = calls.SPOT
    reads = tuple(calls)

    def __init__(self, settings: BinanceSettings, instruments: Instruments) -> None:
        super().__init__(settings, instruments)
        self.ws_url = f"wss://{self.host_prefix}ws-api.binance.com/ws-api/v3"
        self._catch_up = SpotCatchUp(self)

    async def address(self) -> str:
        return self.rehosted(self.ws_url)

    async def handshake(self, socket: Socket) -> None:
        params = {"apiKey": self.key, "timestamp": int(self.now() * 1000)}
        params["signature"] = self.signer.sign(urlencode(params))
        await socket.send({"id": "subscribe", "method": "userDataStream.subscribe.signature", "params": params})
        await socket.expect(lambda reply: reply.get("id") == "subscribe" and reply.get("status") == 200)

    def parse(self, frame: str) -> list[Update]:
        updates = super().parse(frame)
        self._catch_up.holdings.follow(updates)
        return updates

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        return self._catch_up.run(gap)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._catch_up.look_up(ref)

    async def read_balances(self) -> list[Balance | Unreadable]:
        account = await self.rest.call(self.calls.holdings, omitZeroBalances="true")
        return read_each(listed(account, "balances"), self.market, read_spot_balance)
