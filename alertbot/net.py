"""What everything that touches the network shares: one policy for proxies and certificates, and ways to wait."""

import asyncio
import contextlib
import ipaddress
import logging
import os
import random
import socket
import ssl
import time
from email.utils import parsedate_to_datetime
from functools import lru_cache
from http import HTTPStatus
from urllib.parse import urlsplit
from urllib.request import getproxies

from alertbot.redaction import hide_url

log = logging.getLogger("alertbot")
CERTIFICATE_SETTINGS = ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE")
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
    proxies = getproxies()
    if is_loopback(origin) or is_exempt(origin, proxies.get("no", "")):
        return None
    proxy = proxies.get("https" if origin.startswith(("https", "wss")) else "http") or proxies.get("all")
    if not proxy:
        return None
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    if "@" in proxy:
        hide_url(proxy)
    return proxy


def is_exempt(origin: str, no_proxy: str) -> bool:
    """Reads NO_PROXY as curl does: `*`, or a list of domains, addresses and networks. A name may also have a port."""
    if no_proxy.strip() == "*":
        return True
    parts = urlsplit(origin)
    host = (parts.hostname or "").rstrip(".")
    entries = no_proxy.lower().replace(",", " ").split()
    if parts.netloc.lower() in entries:
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        names = (f".{host}", f".{parts.netloc.lower()}")
        return any(name.endswith(f".{entry.strip('.')}") for entry in entries for name in names)
    for entry in entries:
        with contextlib.suppress(ValueError):
            if address in ipaddress.ip_network(entry.strip("[]"), strict=False):
                return True
    return False


def in_words(error: BaseException) -> str:
    """Why a connection failed, for a user. An error's own text may quote the address, whose query can hold a key."""
    # What it wraps goes first, since the wrapper repeats a resolver's number as if it were the system's.
    for cause in (error.__cause__, error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted ({cause.verify_message})"
        if isinstance(cause, ssl.SSLError):
            return "no encrypted connection could be agreed"
        if isinstance(cause, socket.gaierror):
            return "its name was not found"
        if isinstance(cause, TimeoutError):
            return "it took too long"
        if isinstance(cause, OSError) and cause.errno:
            return os.strerror(cause.errno).lower()
    if isinstance(error, OSError):
        return "no connection could be made"
    return "the connection was cut, or the answer was garbled"


def proxy_refusal(status: int) -> str:
    """What a proxy's own answer means."""
    if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        return "the proxy refused its user name or password (HTTP 407); write it as http://USER:PASSWORD@HOST:PORT"
    return f"the proxy answered HTTP {status}"


def proxy_fault(proxy: str | None) -> str | None:
    """Why this proxy's address cannot be used, if it cannot. It never repeats the address."""
    if proxy is None:
        return None
    try:
        parts = urlsplit(proxy)
        is_whole = bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_whole = False
    if not is_whole:
        return "the proxy's address cannot be read; in a password, write / as %2F, # as %23 and ? as %3F"
    if parts.scheme not in ("http", "https"):
        return "only an HTTP proxy can be used, and not SOCKS"
    return None


def tls_context() -> ssl.SSLContext:
    """Trusts the public authorities, the system's, and those that the user names. It is shared: do not change it."""
    return _tls_context(*(os.environ.get(name, "") for name in CERTIFICATE_SETTINGS))


@lru_cache(maxsize=1)
def _tls_context(*named: str) -> ssl.SSLContext:
    import certifi

    context = ssl.create_default_context(cafile=certifi.where())
    # Where OpenSSL looks by itself. Left to do so, it takes the user's file in place of the system's.
    system = ssl.get_default_verify_paths()
    for path in (system.openssl_cafile, system.openssl_capath):
        with contextlib.suppress(OSError):
            _trust(context, path)
    for setting, value in zip(CERTIFICATE_SETTINGS, named, strict=True):
        for path in certificate_paths(setting, value):
            try:
                _trust(context, path)
            except OSError as error:
                cause = "it holds no certificate in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
                log.warning("%s names %s, which is left out: %s", setting, path, cause)
    return context


def certificate_paths(setting: str, value: str) -> list[str]:
    """The files or folders that one of CERTIFICATE_SETTINGS names."""
    return [path for path in (value.split(os.pathsep) if setting == "SSL_CERT_DIR" else [value]) if path]


def _trust(context: ssl.SSLContext, path: str) -> None:
    if os.path.isdir(path):
        context.load_verify_locations(capath=path)
    else:
        context.load_verify_locations(cafile=path)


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


async def wait_for_event(event: asyncio.Event, seconds: float | None) -> None:
    """Return when the event is set or the time is up."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
