"""Ripio's addresses, ticket and signing."""

import asyncio
import base64
import hmac
import time
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Any

from alertbot import (
    Feed,
    Gap,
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
from alertbot_ripio import errors, rest
from alertbot_ripio.frames import Frames
from alertbot_ripio.settings import RipioSettings
from alertbot_ripio.traded import Traded

if TYPE_CHECKING:
    from alertbot.testing import Simulator

TOPICS = ("order_status", "user_trades")
ACKNOWLEDGED_WITHIN = 4
CLOCK_KEEPS_FOR = 5


class Ripio(SocketVenue):
    """One account at Ripio Trade."""

    name = "ripio"
    title = "Ripio"
    Settings = RipioSettings
    ws_url = "wss://ws.ripiotrade.co"
    rest_url = "https://api.ripio.com/trade"
    reads = (rest.TIME, rest.PAIRS, rest.TICKET, rest.OPEN, rest.ORDERS, rest.ORDER, rest.ORDER_TRADES, rest.TRADES)
    requests_per_second = 1
    history = rest.HISTORY
    heartbeat = 30
    ping = '{"method":"ping"}'

    def __init__(self, settings: RipioSettings) -> None:
        super().__init__(settings)
        # Each pair costs two requests, and the day allows 86,400.
        self.catch_up_every = max(30, 10 * len(settings.pairs)) if settings.pairs else 200
        traded = Traded()
        self._frames = Frames(traded)
        self._history = rest.History(self, traded)
        self._clock_good_until = 0.0

    async def stream(self, feed: Feed) -> None:
        with self._frames.connection(feed):
            await super().stream(feed)

    async def handshake(self, socket: Socket) -> None:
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
        return self._frames.parse(decode_json(frame))

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        return self._history.catch_up(gap)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._history.look_up(ref)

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
