"""OKX's addresses, login and signing, and how its two sockets and REST work together."""

import asyncio
import base64
import hmac
import json
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from alertbot import (
    Feed,
    Gap,
    KeyFacts,
    Margin,
    OrderRef,
    Position,
    Request,
    Response,
    Socket,
    SocketVenue,
    Update,
    VenueError,
)
from alertbot_okx import errors, frames, rest, risk, rows
from alertbot_okx.settings import OkxSettings
from alertbot_okx.stops import StopStream
from alertbot_okx.symbols import ContractSizes

if TYPE_CHECKING:
    from alertbot.testing import Simulator

_HOSTS = {"global": ("openapi", "ws"), "eea": ("eea", "wseea"), "us": ("us", "wsus")}
# How long a frame may wait for the size of its contract.
SIZE_PATIENCE = 5


class _OkxSocket(SocketVenue):
    ping = "ping"
    path: str
    channels: tuple[str, ...]

    def __init__(self, settings: OkxSettings) -> None:
        super().__init__(settings)
        self._demo = settings.environment == "demo"
        rest_host, socket_host = _HOSTS[settings.region]
        self.rest_url = f"https://{rest_host}.okx.com"
        self.ws_url = f"wss://{socket_host}{'pap' if self._demo else ''}.okx.com{self.path}"
        self._key, self._passphrase = settings.api_key.get_secret_value(), settings.passphrase.get_secret_value()

    async def address(self) -> str:
        return self.rehosted(self.ws_url)

    async def handshake(self, socket: Socket) -> None:
        stamp = str(int(self.now()))
        login = {"apiKey": self._key, "passphrase": self._passphrase, "timestamp": stamp}
        await socket.send({"op": "login", "args": [login | {"sign": self.signature(f"{stamp}GET/users/self/verify")}]})
        reply = await socket.expect(lambda reply: reply.get("event") == "login")
        if (code := str(reply.get("code", "0"))) != "0":
            errors.raise_for_code(code)
        for channel in self.channels:
            await socket.send({"op": "subscribe", "args": [{"channel": channel, "instType": "ANY"}]})
            await socket.expect(lambda reply: reply.get("event") == "subscribe")

    def signature(self, text: str) -> str:
        secret = self.settings.api_secret.get_secret_value()
        return base64.b64encode(hmac.digest(secret.encode(), text.encode(), "sha256")).decode()


class _BusinessSocket(_OkxSocket):
    path = "/ws/v5/business"
    channels = ("orders-algo", "algo-advance")

    def __init__(self, account: "Okx") -> None:
        super().__init__(account.settings)
        self._account = account

    def now(self) -> float:
        return self._account.now()

    async def stream(self, feed: Feed) -> None:
        self.rest = self._account.rest
        await super().stream(feed)


class Okx(_OkxSocket):
    name = "okx"
    title = "OKX"
    Settings = OkxSettings
    reads = rest.READS
    history = 89 * 86400
    path = "/ws/v5/private"
    channels = ("orders",)

    def __init__(self, settings: OkxSettings) -> None:
        super().__init__(settings)
        self.title += " demo" if self._demo else ""
        self._sizes = ContractSizes(settings.contract_sizes)
        self._reader = rows.Reader(self._sizes)
        self._lists = rest.Lists(self, self._reader)
        self._stop_stream = StopStream(_BusinessSocket(self))
        self._subscribed = asyncio.Event()
        # Frames that wait for a contract's size. None where there is nobody to ask, as in replay.
        self._held: asyncio.Queue[tuple[str, list[tuple[str, str]]]] | None = None
        self._asked: set[str] = set()
        self._told: set[str] = set()

    async def stream(self, feed: Feed) -> None:
        self._subscribed.clear()
        self._held = asyncio.Queue()
        helpers = [asyncio.create_task(self._release(self._held, feed)), asyncio.create_task(self._follow_stops(feed))]
        try:
            await super().stream(feed)
        finally:
            self._held = None
            for task in helpers:
                task.cancel()

    async def handshake(self, socket: Socket) -> None:
        await super().handshake(socket)
        self._subscribed.set()

    def parse(self, frame: str) -> list[Update]:
        decoded = frames.decode(frame)
        if self._held is not None and decoded.data:
            unsized = [
                (row.inst_type, row.inst_id)
                for row in decoded.data
                if type(row) is rows.Row
                and row.inst_type in rest.CONTRACT_KINDS
                and type(row.inst_id) is str
                and row.inst_id not in self._sizes.listed
                and row.inst_id not in self._asked
            ]
            if unsized:
                self._held.put_nowait((frame, unsized))
                return []
        return frames.read(self._reader, decoded, frame)

    def context_frame(self, symbol: str) -> str | None:
        if not (size := self._sizes.listed.get(symbol)):
            return None
        return json.dumps({"arg": {"channel": "instruments"}, "data": [{"instId": symbol, "ctVal": f"{size:f}"}]})

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        faults = {}
        if cause := self._stop_stream.fault:
            faults["socket"] = f"OKX's socket for stops is down ({cause}), so news of untriggered stops comes late."
        # Stops come first, so that an order which one placed is announced as a stop-loss or a take-profit.
        try:
            async for update in self._lists.stops(gap.since if gap.after_outage or cause else None):
                yield update
        except VenueError as error:
            faults["list"] = f"OKX's lists of stops cannot be read ({error}), so untriggered stops may be missed."
        async for update in self._lists.orders(gap):
            yield update
        # The blind spots of a pass that fails are not passed on.
        if not self._lists.refused:
            for fault in faults.keys() - self._told:
                gap.report_blind_spot(f"{faults[fault]} Fills are not affected.")
            self._told = set(faults)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._lists.look_up(ref)

    async def positions(self) -> list[Position]:
        return await risk.positions(self, self._lists, self._sizes)

    async def margins(self) -> list[Margin]:
        return await risk.margins(self)

    def unreported(self) -> Iterable[str]:
        return ["market_price"]

    async def key_facts(self) -> KeyFacts:
        return await rest.key_facts(self)

    def sign(self, request: Request) -> None:
        stamp = datetime.fromtimestamp(self.now(), UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        target = f"{request.path}?{request.query}" if request.query else request.path
        request.headers |= {
            "OK-ACCESS-KEY": self._key,
            "OK-ACCESS-PASSPHRASE": self._passphrase,
            "OK-ACCESS-TIMESTAMP": stamp,
            "OK-ACCESS-SIGN": self.signature(stamp + request.method + target),
        }
        if self._demo:
            request.headers["x-simulated-trading"] = "1"

    def unwrap(self, response: Response) -> Any:
        return errors.unwrap(response)

    async def server_time(self) -> float:
        return int((await rest.rows_of(self, rest.TIME))[0]["ts"]) / 1000

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_okx.simulator import OkxSimulator

        return OkxSimulator()

    async def _follow_stops(self, feed: Feed) -> None:
        await self._subscribed.wait()
        await self._stop_stream.run(feed)

    async def _release(self, held: asyncio.Queue[tuple[str, list[tuple[str, str]]]], feed: Feed) -> None:
        await self._subscribed.wait()
        if not self._sizes.listed:
            # No symbol has this name, so the whole lists are read, and a first fill need not wait for them.
            await self._load_sizes([("SWAP", ""), ("FUTURES", "")])
        while True:
            frame, unsized = await held.get()
            await self._load_sizes([(kind, symbol) for kind, symbol in unsized if symbol not in self._asked])
            self._asked.update(symbol for _, symbol in unsized)
            feed.frame(frame)

    async def _load_sizes(self, instruments: list[tuple[str, str]]) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(SIZE_PATIENCE):
                await self._lists.load_sizes(instruments)
