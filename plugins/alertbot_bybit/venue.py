"""Bybit's addresses, login and signing."""

import hmac
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Any

from alertbot import Gap, KeyFacts, OrderRef, Request, Response, Scope, Socket, SocketVenue, Update
from alertbot_bybit import errors, frames, rest
from alertbot_bybit.settings import BybitSettings, BybitV3Settings

if TYPE_CHECKING:
    from alertbot.testing import Simulator

LOGIN_VALID_MS = 10_000
RECEIVE_WINDOW_MS = "5000"


class _BybitBase(SocketVenue):
    ping = '{"op":"ping"}'
    requests_per_second = 45
    path: str
    topics: tuple[str, ...]

    def __init__(self, settings: BybitSettings | BybitV3Settings) -> None:
        super().__init__(settings)
        suffix = "" if settings.environment == "mainnet" else f"-{settings.environment}"
        self.ws_url, self.rest_url = f"wss://stream{suffix}.bybit.com{self.path}", f"https://api{suffix}.bybit.com"
        self.title += suffix.replace("-", " ")
        self._key = settings.api_key.get_secret_value()

    async def handshake(self, socket: Socket) -> None:
        expires = int(self.now() * 1000) + LOGIN_VALID_MS
        await socket.send({"op": "auth", "args": [self._key, expires, self.signature(f"GET/realtime{expires}")]})
        await socket.expect(lambda reply: reply.get("op") == "auth" and reply.get("success"))
        await socket.send({"op": "subscribe", "args": self.topics})
        await socket.expect(lambda reply: reply.get("op") == "subscribe" and reply.get("success"))

    def signature(self, text: str) -> str:
        return hmac.new(self.settings.api_secret.get_secret_value().encode(), text.encode(), "sha256").hexdigest()

    def sign(self, request: Request) -> None:
        stamp = str(int(self.now() * 1000))
        request.headers |= {
            "X-BAPI-API-KEY": self._key,
            "X-BAPI-TIMESTAMP": stamp,
            "X-BAPI-RECV-WINDOW": RECEIVE_WINDOW_MS,
            "X-BAPI-SIGN": self.signature(stamp + self._key + RECEIVE_WINDOW_MS + request.query),
        }

    def unwrap(self, response: Response) -> Any:
        return errors.unwrap(response, self.now())

    async def server_time(self) -> float:
        return int((await self.rest.call(rest.TIME))["timeNano"]) / 1e9


class Bybit(_BybitBase):
    name = "bybit"
    title = "Bybit"
    Settings = BybitSettings
    reads = (rest.TIME, rest.KEY, rest.OPEN, rest.HISTORY, rest.EXECUTIONS)
    path = "/v5/private"
    topics: tuple[str, ...] = ("order", "execution")

    def __init__(self, settings: BybitSettings) -> None:
        super().__init__(settings)
        self.history = (7 if settings.environment == "demo" else 729) * 86400
        if len(set(settings.categories)) < 4:
            # An order that the catch-up does not cover must not be tracked either.
            self.topics = tuple(
                f"{topic}.{name}" for topic in self.topics for name in dict.fromkeys(settings.categories)
            )

    def scopes(self) -> list[Scope]:
        return [Scope(category) for category in self.settings.categories]

    def parse(self, frame: str) -> list[Update]:
        return frames.parse(frame, v3=False)

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        return rest.catch_up(self, gap)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await rest.look_up(self, ref)

    async def key_facts(self) -> KeyFacts:
        return await rest.key_facts(self)

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_bybit.simulator import BybitSimulator

        return BybitSimulator()


class BybitV3(_BybitBase):
    name = "bybit-v3"
    title = "Bybit V3"
    closed = "Bybit retired V3 around the end of 2024"
    Settings = BybitV3Settings
    reads = (rest.TIME, rest.V3_OPEN, rest.V3_HISTORY, rest.V3_EXECUTIONS)
    path = "/contract/private/v3"
    topics = ("user.order.contractAccount", "user.execution.contractAccount")

    def parse(self, frame: str) -> list[Update]:
        return frames.parse(frame, v3=True)

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        return rest.catch_up_v3(self, gap)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await rest.look_up_v3(self, ref)

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_bybit.simulator import BybitV3Simulator

        return BybitV3Simulator()
