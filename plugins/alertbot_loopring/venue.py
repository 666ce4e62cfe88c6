"""Loopring's addresses, connect key and subscription."""

from collections import ChainMap
from collections.abc import AsyncIterator, Iterator
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from alertbot import Gap, OrderRef, Refused, Request, Response, Scope, Socket, SocketVenue, Update, VenueError
from alertbot_loopring import errors, frames, rest, rows
from alertbot_loopring.settings import LoopringSettings

if TYPE_CHECKING:
    from alertbot.testing import Simulator


class Loopring(SocketVenue):
    name = "loopring"
    title = "Loopring"
    closed = "Loopring stopped trading in June 2026"
    Settings = LoopringSettings
    ws_url = "wss://ws.api3.loopring.io/v3/ws"
    rest_url = "https://api3.loopring.io"
    reads = (rest.CONNECT_KEY, rest.TOKENS, rest.ORDERS, rest.ORDER, rest.TRADES)
    heartbeat = 30
    server_pings = True

    def __init__(self, settings: LoopringSettings) -> None:
        super().__init__(settings)
        self._from_api: dict[str, int] = {}
        self._decimals = ChainMap(settings.decimals, self._from_api, rows.KNOWN_DECIMALS)

    async def address(self) -> str:
        await self._learn_decimals()
        # A connect key works once.
        url, key = await super().address(), (await self.rest.call(rest.CONNECT_KEY))["key"]
        return f"{url}{'&' if '?' in url else '?'}wsApiKey={quote(key, safe='')}"

    async def handshake(self, socket: Socket) -> None:
        topics = [{"topic": "order", "market": market} for market in self.settings.markets]
        key = self.settings.api_key.get_secret_value()
        await socket.send({"op": "sub", "sequence": 1, "apiKey": key, "unsubscribeAll": True, "topics": topics})
        await socket.expect(lambda reply: reply.get("op") == "sub" and "result" in reply)

    def parse(self, frame: str) -> list[Update]:
        return frames.parse(frame, self._decimals)

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        async for update in rest.catch_up(self, gap, self._decimals):
            yield update
        if self._unknown_tokens():
            raise Refused(next(self.warnings()))

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await rest.look_up(self, ref, self._decimals)

    def scopes(self) -> list[Scope]:
        return [Scope("spot", market) for market in self.settings.markets]

    def unreported(self) -> list[str]:
        unknown = ("realised_profit", "forced", "liquidity", "effect", "market_price", "triggers_on")
        return [*super().unreported(), *unknown]

    def sign(self, request: Request) -> None:
        request.headers["X-API-KEY"] = self.settings.api_key.get_secret_value()

    def unwrap(self, response: Response) -> Any:
        return errors.unwrap(response)

    def warnings(self) -> Iterator[str]:
        if tokens := self._unknown_tokens():
            yield f"the decimals of {', '.join(tokens)} are not known unless the venue gives them; set 'decimals'"

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_loopring.simulator import LoopringSimulator

        return LoopringSimulator()

    def _unknown_tokens(self) -> list[str]:
        return sorted({token for name in self.settings.markets for token in rows.tokens_of(name)} - {*self._decimals})

    async def _learn_decimals(self) -> None:
        try:
            if not self._from_api:
                self._from_api.update(await rest.token_decimals(self))
        except VenueError:
            if self._unknown_tokens():
                raise
