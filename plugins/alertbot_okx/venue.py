"""OKX's addresses, login and signing, and how its two sockets and REST work together."""

import asyncio
import base64
import hmac
import json
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import TYPE_CHECKING, Any

from alertbot import (
    Balance,
    Feed,
    Funding,
    Gap,
    Holding,
    KeyFacts,
    Limit,
    Margin,
    Missed,
    OrderRef,
    Position,
    Read,
    Request,
    Response,
    SideStream,
    Socket,
    SocketVenue,
    Stop,
    Unreadable,
    Update,
    Venue,
    VenueError,
)
from alertbot_okx import errors, frames, limits, lists, money, prices, rest, risk, rows
from alertbot_okx.settings import OkxSettings
from alertbot_okx.symbols import CONTRACT_KINDS, ContractSizes

if TYPE_CHECKING:
    from alertbot.testing import Simulator

# How long a frame may wait for the size of its contract.
SIZE_PATIENCE = 5
HINTS_PATIENCE = 2


def _confirms_more_than_hints(reply: dict[str, Any]) -> bool:
    return reply.get("event") == "subscribe" and (reply.get("arg") or {}).get("channel") != frames.HINTS


class _OkxSocket(SocketVenue):
    """What the two sockets that need a login have in common."""

    ping = "ping"
    socket_name: str
    channels: tuple[str, ...]

    def __init__(self, settings: OkxSettings) -> None:
        super().__init__(settings)
        self._demo = settings.environment == "demo"
        self.rest_url = settings.api_url()
        self.ws_url = settings.socket_url(self.socket_name)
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
        await self.subscribe(socket)

    async def subscribe(self, socket: Socket) -> None:
        for channel in self.channels:
            await socket.send({"op": "subscribe", "args": [{"channel": channel, "instType": "ANY"}]})
            await socket.expect(_confirms_more_than_hints)

    def signature(self, text: str) -> str:
        secret = self.settings.api_secret.get_secret_value()
        return base64.b64encode(hmac.digest(secret.encode(), text.encode(), "sha256")).decode()


class _BusinessSocket(_OkxSocket):
    """Carries the stops that have not triggered. Fills never depend on it."""

    socket_name = "business"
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
    """One account, with its private socket."""

    name = "okx"
    title = "OKX"
    Settings = OkxSettings
    reads = lists.READS
    requests_per_second = 25
    history = lists.ARCHIVE_REACH
    socket_name = "private"
    channels = ("orders",)

    def __init__(self, settings: OkxSettings) -> None:
        super().__init__(settings)
        self.title += " demo" if self._demo else ""
        self._sizes = ContractSizes(settings.contract_sizes, self._demo)
        self._reader = rows.Reader(self._sizes)
        self._history = rest.History(self, self._reader)
        self._risk = risk.Risk(self, self._history, self._sizes)
        self._stop_stream = SideStream("OKX's socket for stops", _BusinessSocket(self).stream)
        self._subscribed = asyncio.Event()
        # Frames that wait for a contract's size, each with its symbol. A symbol is waited for only once.
        self._held = Holding[tuple[str, str]](SIZE_PATIENCE)
        self._waited_for: set[str] = set()
        self._told: set[str] = set()

    async def stream(self, feed: Feed) -> None:
        def release(held: list[tuple[str, str]]) -> None:
            for symbol, frame in held:
                self._waited_for.add(symbol)
                feed.frame(frame)

        self._subscribed.clear()
        beside = asyncio.create_task(self._beside_the_stream(feed))
        try:
            with self._held.passing_to(release):
                await super().stream(feed)
        finally:
            beside.cancel()

    async def subscribe(self, socket: Socket) -> None:
        # First and by itself, so that a refusal costs no orders and cannot be mistaken for theirs.
        await socket.send({"op": "subscribe", "args": [{"channel": frames.HINTS}]})
        with suppress(VenueError, TimeoutError):
            async with asyncio.timeout(HINTS_PATIENCE):
                await socket.expect(lambda reply: reply.get("event") == "subscribe")
        await super().subscribe(socket)
        self._subscribed.set()

    def parse(self, frame: str) -> list[Update]:
        decoded = frames.decode(frame)
        for row in decoded.data or ():
            if type(row) is rows.Row and self._lacks_size(row):
                load = partial(self._history.load_sizes, [(row.inst_type, row.inst_id)])
                if self._held.hold(row.inst_id, (row.inst_id, frame), load):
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
        needs_lists, failed_before = gap.after_outage or bool(cause), bool(self._history.stops_fault)
        async for update in self._history.catch_up(gap, with_ended_stops=needs_lists):
            yield update
        # While the socket tells of stops, one failure of their lists loses nothing.
        if (error := self._history.stops_fault) and (needs_lists or failed_before):
            faults["list"] = f"OKX's lists of stops cannot be read ({error}), so untriggered stops may be missed."
        # The blind spots of a pass that fails are not passed on.
        if not self._history.refused:
            for fault in faults.keys() - self._told:
                gap.report_blind_spot(f"{faults[fault]} Fills are not affected.")
            self._told = set(faults)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._history.look_up(ref)

    async def positions(self) -> list[Position | Unreadable]:
        return await self._risk.positions()

    async def margins(self) -> list[Margin | Unreadable]:
        return risk.read_margins(await money.account(self))

    async def read_stops(self) -> list[Stop | Unreadable]:
        return await self._risk.stops()

    async def read_balances(self) -> list[Balance | Unreadable]:
        return await money.balances(self)

    async def read_funding(self, gap: Gap) -> list[Funding | Unreadable]:
        return await money.funding(self, gap)

    def price_streams(self, positions: Collection[Position]) -> list[Venue]:
        """Options are left to the polling, since they have no liquidation price."""
        priced = [held for held in positions if held.market in ("linear", "inverse", "spot")]
        return [prices.OkxPrices(self.settings, priced)] if priced else []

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

    def costs(self, read: Read, arguments: Mapping[str, Any]) -> dict[Limit, float]:
        return limits.costs(read)

    def unwrap(self, response: Response) -> Any:
        return errors.unwrap(response)

    async def server_time(self) -> float:
        return int((await lists.rows_of(self, lists.TIME))[0]["ts"]) / 1000

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_okx.simulator import OkxSimulator

        return OkxSimulator()

    async def _beside_the_stream(self, feed: Feed) -> None:
        await self._subscribed.wait()
        stops = self._stop_stream.run(feed, on_fault=lambda: feed.updates([Missed()]))
        # No symbol has this name, so the whole lists are read, and a first fill need not wait for them.
        sizes = self._history.load_sizes([] if self._sizes.listed else [("SWAP", ""), ("FUTURES", "")])
        await asyncio.gather(stops, sizes)

    def _lacks_size(self, row: rows.Row) -> bool:
        symbol = row.inst_id
        is_contract = row.inst_type in CONTRACT_KINDS and type(symbol) is str
        return is_contract and symbol not in self._sizes.listed and symbol not in self._waited_for
