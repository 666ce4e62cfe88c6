"""Ripio's addresses, ticket and signing."""

import asyncio
import base64
import hmac
import time
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Any

from alertbot import (
    Gap,
    Missed,
    OrderRef,
    Request,
    Response,
    Scope,
    Socket,
    SocketVenue,
    Update,
    VenueError,
    decode_json,
    timestamp,
)
from alertbot_ripio import errors, frames, rest
from alertbot_ripio.settings import RipioSettings
from alertbot_ripio.traded import Traded

if TYPE_CHECKING:
    from alertbot.testing import Simulator

TOPICS = ("order_status", "user_trades")
ACKNOWLEDGED_WITHIN = 4
CLOCK_KEEPS_FOR = 5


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
        self._pairs, self._traded = rest.Pairs(self), Traded()
        self._clock_good_until = 0.0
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
        updates, number = frames.parse(envelope, self._traded), envelope.get("id")
        if updates and isinstance(number, int):
            # The id restarts and has been shared between users, so a jump is a hint and never a reason to drop.
            if number > self._last_ids.get(envelope["topic"], number) + 1:
                updates.append(Missed())
            self._last_ids[envelope["topic"]] = number
        return updates

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        return rest.catch_up(self, gap, self._pairs, self._traded)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await rest.look_up(self, ref, self._traded)

    def scopes(self) -> list[Scope]:
        return [Scope("spot", pair) for pair in self.settings.pairs or ()] or [Scope()]

    def unreported(self) -> list[str]:
        return [*super().unreported(), "realised_profit", "forced", "effect", "market_price", "triggers_on"]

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
        # Every reply carries the time, a refusal too.
        if isinstance(response.json, dict) and (theirs := timestamp(response.json.get("timestamp"))):
            self.clock_offset = theirs - time.time()
            self._clock_good_until = time.monotonic() + CLOCK_KEEPS_FOR
        return errors.unwrap(response)

    async def server_time(self) -> float:
        if time.monotonic() > self._clock_good_until:
            try:
                return int((await self.rest.call(rest.TIME))["timestamp"]) / 1000
            except VenueError:
                if time.monotonic() > self._clock_good_until:
                    raise
        return self.now()

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_ripio.simulator import RipioSimulator

        return RipioSimulator()
