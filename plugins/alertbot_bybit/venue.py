"""Bybit's addresses, login and signing."""

from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from alertbot import (
    Balance,
    Funding,
    Gap,
    KeyFacts,
    Limit,
    Margin,
    OrderRef,
    Position,
    Read,
    Request,
    Response,
    Scope,
    Signer,
    Socket,
    SocketVenue,
    Stop,
    Unreadable,
    Update,
    Usage,
    Venue,
)
from alertbot_bybit import errors, frames, limits, money, options, prices, profits, rest, risk
from alertbot_bybit.fills import Fills
from alertbot_bybit.settings import BybitSettings, BybitV3Settings

if TYPE_CHECKING:
    from alertbot.testing import Simulator

LOGIN_VALID_MS = 10_000
RECEIVE_WINDOW_MS = "5000"
# In a request of their own, so that a refusal costs no orders.
HINTS = {"op": "subscribe", "args": ["position", "wallet"]}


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
        self._signer, self._fills = Signer(settings.api_secret), Fills()

    async def handshake(self, socket: Socket) -> None:
        expires = int(self.now() * 1000) + LOGIN_VALID_MS
        await socket.send({"op": "auth", "args": [self._key, expires, self.signature(f"GET/realtime{expires}")]})
        await socket.expect(lambda reply: reply.get("op") == "auth" and reply.get("success"))
        await socket.send({"op": "subscribe", "args": self.topics})
        await socket.expect(lambda reply: reply.get("op") == "subscribe" and reply.get("success"))

    def signature(self, text: str) -> str:
        return self._signer.sign(text)

    def sign(self, request: Request) -> None:
        stamp = str(int(self.now() * 1000))
        request.headers |= {
            **self.ws_headers,
            "X-BAPI-API-KEY": self._key,
            "X-BAPI-TIMESTAMP": stamp,
            "X-BAPI-RECV-WINDOW": RECEIVE_WINDOW_MS,
            "X-BAPI-SIGN": self.signature(stamp + self._key + RECEIVE_WINDOW_MS + request.query),
        }

    def costs(self, read: Read, arguments: Mapping[str, Any]) -> dict[Limit, float]:
        return limits.costs(read)

    def usage(self, read: Read, arguments: Mapping[str, Any], response: Response) -> list[Usage]:
        return limits.usage(read, response, self.now())

    def unwrap(self, response: Response) -> Any:
        return errors.unwrap(response, self.now())

    async def server_time(self) -> float:
        return int((await self.rest.call(rest.TIME))["timeNano"]) / 1e9


class Bybit(_BybitBase):
    name = "bybit"
    title = "Bybit"
    Settings = BybitSettings
    reads = (
        rest.TIME,
        rest.KEY,
        rest.OPEN,
        rest.HISTORY,
        rest.EXECUTIONS,
        profits.CLOSED_PNL,
        options.INSTRUMENTS,
        risk.POSITIONS,
        money.WALLET,
        money.LOG,
        risk.ACCOUNT,
    )
    path = "/v5/private"
    topics: tuple[str, ...] = ("order", "execution")

    def __init__(self, settings: BybitSettings) -> None:
        super().__init__(settings)
        self.history = (7 if settings.environment == "demo" else 729) * 86400
        self.ws_headers = {"x-site-id": settings.site_id} if settings.site_id else {}
        self._history, self._risk = rest.History(self, self._fills), risk.Risk(self, self._fills)
        self._subscribed: Socket | None = None
        self._wants_hints = False
        if len(set(settings.categories)) < 4:
            # An order that the catch-up does not cover must not be tracked either.
            self.topics = tuple(
                f"{topic}.{name}" for topic in self.topics for name in dict.fromkeys(settings.categories)
            )

    def scopes(self) -> list[Scope]:
        return [Scope(category) for category in self.settings.categories]

    def parse(self, frame: str) -> list[Update]:
        return frames.parse(frame, False, self._fills, subscribed=self._subscribed is not None)

    async def handshake(self, socket: Socket) -> None:
        self._subscribed = None
        await super().handshake(socket)
        self._subscribed = socket
        if self._wants_hints:
            await socket.send(HINTS)

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        return self._history.catch_up(gap)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._history.look_up(ref)

    async def positions(self) -> list[Position | Unreadable]:
        await self._ask_for_hints()
        return await self._risk.positions()

    async def margins(self) -> list[Margin | Unreadable]:
        await self._ask_for_hints()
        return await self._risk.margins()

    async def read_stops(self) -> list[Stop | Unreadable]:
        return await self._risk.stops()

    async def read_balances(self) -> list[Balance | Unreadable]:
        return await money.balances(self)

    async def read_funding(self, gap: Gap) -> list[Funding | Unreadable]:
        return await money.funding(self, gap)

    def price_streams(self, positions: Collection[Position]) -> list[Venue]:
        return [*prices.streams(self.settings, positions)]

    def unreported(self) -> list[str]:
        categories = set(self.settings.categories)
        lacking = [] if categories & {"linear", "inverse"} else ["stops", "funding"]
        return [*lacking, "positions", "realised_profit", "forced"] if categories == {"spot"} else lacking

    async def _ask_for_hints(self) -> None:
        """These topics push on every order, so they are left alone until something reads positions or margin."""
        asked, self._wants_hints = self._wants_hints, True
        if self._subscribed and not asked:
            # If this connection is gone, the next one asks.
            with suppress(Exception):
                await self._subscribed.send(HINTS)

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
        return frames.parse(frame, True, self._fills)

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        return rest.HistoryV3(self, self._fills).catch_up(gap)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await rest.HistoryV3(self, self._fills).look_up(ref)

    def unreported(self) -> list[str]:
        return [*super().unreported(), "realised_profit"]

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_bybit.simulator import BybitV3Simulator

        return BybitV3Simulator()
