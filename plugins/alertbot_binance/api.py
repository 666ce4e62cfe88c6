"""One of Binance's REST services: its address, signing and request weight."""

import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, ClassVar
from urllib.parse import quote

from alertbot import Limit, Read, Request, Response, Signer, SocketVenue, Update, Usage, VenueError, priority
from alertbot_binance import errors, frames
from alertbot_binance.calls import DEMO_FUTURES_WEIGHT, FUTURES_WEIGHT, SPOT_WEIGHT, Call, Calls
from alertbot_binance.settings import BinanceSettings
from alertbot_binance.symbols import Instruments

INSTRUMENTS_AT_MOST_EVERY = 60.0
# Enough weight for three accounts to ask for their income at once, and then for a few fills each.
KEPT_FOR_FILLS = 250


class Api(SocketVenue):
    """What the account and each of its markets have in common."""

    name = "binance"
    title = "Binance"
    Settings = BinanceSettings
    requests_per_second = 10
    catch_up_every = 60
    market: ClassVar[str]
    calls: ClassVar[Calls]
    rest_host: ClassVar[str]

    def __init__(self, settings: BinanceSettings, instruments: Instruments | None = None) -> None:
        super().__init__(settings)
        self.instruments = instruments or Instruments()
        self.host_prefix = settings.host_prefix
        self.rest_url = f"https://{self.host_prefix}{self.rest_host}"
        self.title += " demo" if self.host_prefix else ""
        self.key, self.signer = settings.api_key.get_secret_value(), Signer(settings.api_secret)
        self._watched = settings.watched
        self._instruments_due = 0.0
        futures_weight = DEMO_FUTURES_WEIGHT if self.host_prefix else FUTURES_WEIGHT
        self.weight = SPOT_WEIGHT if self.market == "spot" else futures_weight

    def parse(self, frame: str) -> list[Update]:
        return frames.parse(frame, self._watched, self.instruments, self.now())

    def costs(self, read: Read, arguments: Mapping[str, Any]) -> Mapping[Limit, float]:
        assert isinstance(read, Call)
        return {self.weight: read.weight}

    def usage(self, read: Read, arguments: Mapping[str, Any], response: Response) -> Iterable[Usage]:
        """Binance counts by the minutes of its own clock, which the first call has yet to teach us."""
        used = response.headers.get("X-MBX-USED-WEIGHT-1M")
        if used is None:
            return ()
        tells_time = read == self.calls.time and response.status == 200
        now = int(response.json["serverTime"]) / 1000 if tells_time else self.now()
        return [Usage(self.weight, used=int(used), resets_in=60 - now % 60)]

    def sign(self, request: Request) -> None:
        request.headers["X-MBX-APIKEY"] = self.key
        if request.method == "GET":
            query = f"{request.query}&timestamp={int(self.now() * 1000)}".lstrip("&")
            request.query = f"{query}&signature={quote(self.signer.sign(query), safe='')}"

    def unwrap(self, response: Response) -> Any:
        return errors.unwrap(response, self.market, self.now())

    async def server_time(self) -> float:
        # Without the time no call can be signed.
        with priority("danger"):
            return int((await self.rest.call(self.calls.time))["serverTime"]) / 1000

    async def rows(self, call: Call, **arguments: Any) -> list[dict[str, Any]]:
        rows = await self.rest.call(call, **arguments)
        if not isinstance(rows, list):
            raise VenueError(f"the reply to {call.path} is not a list")
        return rows

    async def heavy_rows(self, call: Call, **arguments: Any) -> list[dict[str, Any]]:
        """When weight is short, this waits behind the light calls that find fills, whichever account makes them."""
        if self.rest.spare(self.weight) >= KEPT_FOR_FILLS:
            return await self.rows(call, **arguments)
        with priority("idle"):
            return await self.rows(call, **arguments)

    async def read_instruments(self) -> None:
        """Read the list if it lacks something. Without it, the built-in table serves."""
        complete = self.instruments.listed[self.market] and self.market not in self.instruments.outdated
        if complete or time.monotonic() < self._instruments_due:
            return
        self._instruments_due = time.monotonic() + INSTRUMENTS_AT_MOST_EVERY
        # With its permission sets, the spot list is several times as long.
        brief = {"showPermissionSets": "false"} if self.market == "spot" else {}
        with suppress(VenueError, LookupError, TypeError):
            for row in (await self.rest.call(self.calls.instruments, **brief))["symbols"]:
                with suppress(ValueError):
                    self.instruments.learn(self.market, row)
            self.instruments.outdated.discard(self.market)
