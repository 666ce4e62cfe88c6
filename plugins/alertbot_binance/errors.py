"""Binance's failures, sorted into those that pass and those that the user must mend.

Its own wording is never repeated, because it can hold the key or the caller's address.
"""

import re
from typing import Any

from alertbot import ClockError, Refused, Response, VenueError, timestamp

PAUSE = 60
SHORTEST_BAN = 120
_BAN_END = re.compile(r"banned until (\d{13})")
_REFUSALS = {
    -1002: "turned the key down; check api_key",
    -1022: "turned the signature down; check api_secret",
    -2008: "does not know the key; check api_key, and that environment is where the key was made",
    -2014: "does not accept the form of the key; check api_key",
    -2015: "refused the key; check api_key and environment, the key's IP restriction, and that it may read",
}
_FUTURES_ADVICE = (
    ". Futures need a key made after the futures account was opened, without Portfolio Margin. "
    "If you trade only spot, set 'markets: spot'"
)


class NothingThere(Refused):
    """The order or the symbol is not known, or no longer."""


class NoSuchCall(VenueError):
    """This host does not have the call at all."""


def failure(code: object, market: str, wait: float | None = None) -> VenueError:
    if isinstance(code, int) and code in _REFUSALS:
        advice = _FUTURES_ADVICE if market != "spot" and code == -2015 else ""
        return Refused(f"Binance {_REFUSALS[code]} (code {code}){advice}")
    if code in (-1021, -5028):
        return ClockError("Binance turned the request's timestamp down")
    if code == -1003:
        return VenueError("Binance's rate limit for this IP address was reached", wait or PAUSE)
    if code in (-2013, -2026, -1121):
        return NothingThere(f"Binance does not know the order or symbol (code {code})")
    return VenueError(f"Binance answered with code {code if isinstance(code, int) else 'unknown'}")


def socket_failure(error: dict[str, Any], now: float) -> VenueError:
    return failure(error.get("code"), "spot", _rest_of_ban(error, now))


def unwrap(response: Response, market: str, now: float) -> Any:
    body = response.json if isinstance(response.json, dict) else {}
    code = body.get("code")
    if response.status in (418, 429):
        stated = response.headers.get("Retry-After", "")
        wait = max(int(stated) if stated.isdecimal() else 0, _rest_of_ban(body, now))
        raise failure(-1003, market, wait or (SHORTEST_BAN if response.status == 418 else None))
    if response.status == 451:
        raise Refused("Binance does not serve the region that this machine is in (HTTP 451)")
    if response.status == 403:
        raise VenueError("Binance's firewall blocks this IP address (HTTP 403)", 5 * PAUSE)
    if response.status == 404:
        raise NoSuchCall("Binance does not have a call that is needed (HTTP 404)")
    if isinstance(code, int) and code < 0:
        raise failure(code, market)
    response.raise_for_status()
    return response.json


def _rest_of_ban(error: dict[str, Any], now: float) -> float:
    """In seconds, or 0 if no end is stated. Futures state it only in the text."""
    in_text = _BAN_END.search(str(error.get("msg")))
    end = timestamp((error.get("data") or {}).get("retryAfter") or (in_text and in_text[1]))
    return max(end - now, 1) if end else 0
