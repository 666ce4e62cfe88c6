"""Puts each of ccxt's REST requests through the budget that all accounts share, in place of ccxt's own throttle."""

from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from contextvars import ContextVar
from copy import deepcopy
from typing import Any

from alertbot import Venue, VenueError, priority
from alertbot_ccxt.errors import is_rate_limit, require_data
from alertbot_ccxt.meters import Call, Meter, Reply

# ccxt hands back only the body, and may have several requests under way, each in a task of its own.
_reply: ContextVar[Reply | None] = ContextVar("reply", default=None)


class Pacing:
    """Of one exchange object. A request waits for its turn inside `while_waiting`."""

    def __init__(
        self,
        exchange: Any,
        venue: Venue,
        meter: Meter,
        while_waiting: Callable[[], AbstractAsyncContextManager[None]],
    ) -> None:
        self._exchange = exchange
        self._venue = venue
        self._meter = meter
        self._while_waiting = while_waiting
        self._urls: dict[str, str] = {}

    def install(self) -> None:
        exchange = self._exchange
        # If one is gone, the account says so.
        if all(hasattr(exchange, name) for name in ("fetch2", "on_rest_response", "calculate_rate_limiter_cost")):
            self._send = exchange.fetch2
            self._read_body = exchange.on_rest_response
            exchange.fetch2 = self._request
            exchange.on_rest_response = self._note_reply
            # `enableRateLimit` would stop the pacing of socket messages too.
            exchange.throttle = _no_wait

    async def _request(
        self, path: str, api: Any = "public", method: str = "GET", params: Any = None, config: Any = None
    ) -> Any:
        params, config = params or {}, config or {}
        cost = self._exchange.calculate_rate_limiter_cost(api, method, path, params, config)
        group = api if isinstance(api, str) else " ".join(api)
        call = Call(group, path, float(cost), bool(self._venue.settings.sandbox))
        if group not in self._urls:
            # Only signing reveals the host. The request is signed anew after its wait.
            self._urls[group] = self._exchange.sign(path, api, method, deepcopy(params))["url"].partition("?")[0]
        meter = self._meter
        async with self._while_waiting():
            turn = await self._venue.rest.turn(self._urls[group], meter.costs(call), call.cost, meter.shares_pace(call))
        _reply.set(None)
        try:
            answer = await self._send(path, api, method, params, config)
        except Exception as error:
            reply = _reply.get()
            if reply is None or not (reply.status in (418, 429) or is_rate_limit(error)):
                raise
            seconds = meter.pause(call, reply)
            pause = turn.pause_host if reply.status in (403, 418, 429) else turn.pause_limits
            pause(seconds)
            raise VenueError(f"{self._exchange.name}'s rate limit was reached", seconds) from None
        finally:
            if reply := _reply.get():
                turn.learn(meter.usage(call, reply))
        if reply:
            require_data(self._exchange.name, method, reply.status, answer)
        return answer

    def _note_reply(
        self, status: int, reason: str, url: str, method: str, headers: Mapping[str, str], text: str, *request: Any
    ) -> Any:
        named = {name.lower(): value for name, value in headers.items()}
        _reply.set(Reply(status, named, "" if status == 200 else text, self._venue.now()))
        return self._read_body(status, reason, url, method, headers, text, *request)


@asynccontextmanager
async def urgently() -> AsyncIterator[None]:
    """For a socket's REST calls. They fetch and renew its login, which must not queue behind a catch-up."""
    with priority("danger"):
        yield


async def _no_wait(cost: float | None = None) -> None:
    pass
