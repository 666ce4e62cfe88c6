"""Small facts and habits shared by everything that touches the network."""

import asyncio
import contextlib
import ipaddress
import random
import time
from email.utils import parsedate_to_datetime
from functools import lru_cache
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

LONGEST_RETRY_AFTER = 3600.0


def uptime() -> float:
    """Seconds that really pass: no step of the clock moves it, and on Linux it goes on during a suspend."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def is_loopback(url: str) -> bool:
    return is_loopback_host(urlsplit(url).hostname or "")


def is_loopback_host(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@lru_cache(maxsize=64)
def proxy_for(origin: str) -> str | None:
    """The proxy that the environment names for an address. Loopback never has one."""
    if is_loopback(origin) or proxy_bypass(urlsplit(origin).netloc):
        return None
    proxies = getproxies()
    proxy = proxies.get("https" if origin.startswith(("https", "wss")) else "http") or proxies.get("all")
    return proxy if not proxy or "://" in proxy else f"http://{proxy}"


def retry_after(header: str | None, longest: float = LONGEST_RETRY_AFTER) -> float | None:
    """Seconds to wait, from a Retry-After value in either of its forms."""
    if not header:
        return None
    try:
        seconds = float(header)
    except ValueError:
        try:
            seconds = parsedate_to_datetime(header).timestamp() - time.time()
        except ValueError:
            return None
    return min(seconds, longest) if seconds > 0 else None


class Backoff:
    """Doubling delays up to a cap, each shortened at random by up to a half."""

    def __init__(self, first: float, cap: float) -> None:
        self._first, self._cap, self._next = first, cap, first

    def next(self) -> float:
        delay = min(self._next, self._cap)
        self._next = delay * 2
        return delay * random.uniform(0.5, 1)

    def reset(self) -> None:
        self._next = self._first


class Turnstile:
    """Lets callers through in order, an interval apart."""

    def __init__(self) -> None:
        self._free_at = 0.0

    @property
    def wait(self) -> float:
        return max(0.0, self._free_at - time.monotonic())

    def close_for(self, seconds: float) -> None:
        self._free_at = max(self._free_at, time.monotonic() + seconds)

    async def enter(self, interval: float) -> None:
        wait = self.wait
        self.close_for(wait + interval)
        if wait:
            await asyncio.sleep(wait)


async def wait_for_event(event: asyncio.Event, seconds: float | None) -> None:
    """Return when the event is set or the time is up."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
