"""Ripio's addresses, ticket and signing."""

import asyncio
import base64
import hmac
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Any

from alertbot import Gap, Missed, OrderRef, Request, Response, Socket, SocketVenue, Update, decode_json
from alertbot_ripio import errors, frames, rest
from alertbot_ripio.settings import RipioSettings

if TYPE_CHECKING:
    from alertbot.testing import Simulator

TOPICS = ("order_status", "user_trades")
ACKNOWLEDGED_WITHIN = 4
PAIRS_KEEP_FOR = 6 * 3600


class Ripio(SocketVenue):
    name = "ripio"
    title = "Ripio"
    Settings = RipioSettings
    ws_url = "wss://ws.ripiotrade.co"
    rest_url = "https://api.ripio.com/trade"
    reads = (rest.TIME, rest.PAIRS, rest.TICKET, rest.OPEN, rest.ORDERS, rest.ORDER, rest.ORDER_TRADES, rest.TRADES)
    requests_per_second = 1
    history = 175 * 86400
    heartbeat = 30
    ping = '{"method":"ping"}'

    def __init__(self, settings: RipioSettings) -> None:
        super().__init__(settings)
        # Each pair costs two requests, and the day allows 86,400.
        self.catch_up_every = max(30, 10 * len(settings.pairs)) if settings.pairs else 200
        self._pairs: tuple[list[str], float] = [], 0
        self._last_ids: dict[str, int] = {}

    async def handshake(self, socket: Socket) -> None:
        self._last_ids.clear()
        ticket = (await self.rest.call(rest.TICKET))["ticket"]
        await socket.send({"method": "subscribe", "topics": TOPICS, "ticket": ticket})
        try:
            async with asyncio.timeout(ACKNOWLEDGED_WITHIN):
                for _ in TOPICS:
                    await socket.expect(lambda reply: reply.get("method") == "subscribe" and reply.get("success"))
        except TimeoutError:
            # Acknowledgements are known only from public topics. A refusal would have come before this answer.
            await socket.send(self.ping)
            await socket.expect(lambda reply: reply.get("success"))

    def parse(self, frame: str) -> list[Update]:
        envelope = decode_json(frame)
        updates, number = frames.parse(envelope), envelope.get("id")
        if updates and isinstance(number, int):
            # The id restarts and has been shared between users, so a jump is a hint and never a reason to drop.
            if number > self._last_ids.get(envelope["topic"], number) + 1:
                updates.append(Missed())
            self._last_ids[envelope["topic"]] = number
        return updates

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        if not self.settings.pairs and self.now() - self._pairs[1] > PAIRS_KEEP_FOR:
            self._pairs = await rest.enabled_pairs(self), self.now()
        async for update in rest.catch_up(self, gap, self.settings.pairs or self._pairs[0]):
            yield update

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await rest.look_up(self, ref)

    def signature(self, text: str) -> str:
        digest = hmac.digest(self.settings.api_secret.get_secret_value().encode(), text.encode(), "sha256")
        return base64.b64encode(digest).decode()

    def sign(self, request: Request) -> None:
        stamp = str(int(self.now() * 1000))
        request.headers |= {
            "Authorization": self.settings.api_key.get_secret_value(),
            "Timestamp": stamp,
            "Signature": self.signature(stamp + request.method + request.path + request.body),
            "Content-Type": "application/json",
        }

    def unwrap(self, response: Response) -> Any:
        return errors.unwrap(response)

    async def server_time(self) -> float:
        return int((await self.rest.call(rest.TIME))["timestamp"]) / 1000

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_ripio.simulator import RipioSimulator

        return RipioSimulator()
