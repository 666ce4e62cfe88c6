"""One of Binance's REST services: its address, signing and request weight."""

import time
from contextlib import suppress
from typing import Any, ClassVar
from urllib.parse import quote
from weakref import WeakKeyDictionary

from alertbot import Read, Request, Response, Signer, SocketVenue, Update, VenueError
from alertbot_binance import errors, frames
from alertbot_binance.calls import Call, Calls
from alertbot_binance.settings import BinanceSettings
from alertbot_binance.symbols import Instruments
from alertbot_binance.weight import Allowance

INSTRUMENTS_AT_MOST_EVERY = 60.0
_WEIGHT_LIMITS = {"spot": 6000, "futures": 2400}
# For each network, which all accounts of a process share.
_allowances: WeakKeyDictionary[object, dict[tuple[str, str], Allowance]] = WeakKeyDictionary()


class Api(SocketVenue):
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
        self.host_prefix = "demo-" if settings.environment == "demo" else ""
        self.rest_url = f"https://{self.host_prefix}{self.rest_host}"
        self.title += " demo" if self.host_prefix else ""
        self.key, self.signer = settings.api_key.get_secret_value(), Signer(settings.api_secret)
        self._watched = settings.watched
        self._instruments_due = 0.0
        # A pace above the usual one is the user's leave to spend that much more weight.
        chosen_pace = float(settings.requests_per_second or self.requests_per_second)
        self._weight_scale = min(1, self.requests_per_second / chosen_pace)

    @property
    def allowance(self) -> Allowance:
        counter = "spot" if self.market == "spot" else "futures"
        place = (counter, self.settings.rest_url or self.settings.environment)
        shared = _allowances.setdefault(self.rest.network, {})
        if place not in shared:
            shared[place] = Allowance(_WEIGHT_LIMITS[counter])
        return shared[place]

    def cost(self, weight: int) -> float:
        return weight * self._weight_scale

    def parse(self, frame: str) -> list[Update]:
        return frames.parse(frame, self._watched, self.instruments, self.now())

    async def before_call(self, read: Read) -> None:
        assert isinstance(read, Call)
        await self.allowance.spend(self.cost(read.weight), read.urgent, poll=(id(self), read))

    def sign(self, request: Request) -> None:
        request.headers["X-MBX-APIKEY"] = self.key
        if request.method == "GET":
            query = f"{request.query}&timestamp={int(self.now() * 1000)}".lstrip("&")
            request.query = f"{query}&signature={quote(self.signer.sign(query), safe='')}"

    def unwrap(self, response: Response) -> Any:
        try:
            return errors.unwrap(response, self.market, self.now())
        except VenueError as error:
            self.allowance.pause(error.retry_after or 0)
            raise

    async def server_time(self) -> float:
        return int((await self.rest.call(self.calls.time))["serverTime"]) / 1000

    async def rows(self, call: Call, **arguments: Any) -> list[dict[str, Any]]:
        rows = await self.rest.call(call, **arguments)
        if not isinstance(rows, list):
            raise VenueError(f"the reply to {call.path} is not a list")
        return rows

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
