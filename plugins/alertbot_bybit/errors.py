"""Bybit's failures, sorted into those that pass and those that the user must mend.

Its own wording is never repeated, because it can hold the key.
"""

import re
from typing import Any, NoReturn

from alertbot import ClockError, Refused, Response, VenueError, timestamp

IP_BAN = 600
_KEY_ADVICE = "check api_key, api_secret and environment, and the key's expiry and IP restriction"
_MODE_ADVICE = "upgrade to a Unified Trading Account, or narrow 'categories' to those that the account has"
_REFUSALS = {
    10003: "does not know the key; check api_key, and that environment and site_id are where the key was made",
    10004: "turned the signature down; check api_secret",
    10005: "gives the key no permission for this; let it read orders and positions, or narrow 'categories'",
    10007: f"turned the login down; {_KEY_ADVICE}",
    10008: f"does not allow this in the account's mode; {_MODE_ADVICE}",
    10009: "does not serve this region",
    10010: "does not allow the key from this IP address; add the address to the key",
    10024: "blocks the account for compliance reasons",
    10028: f"serves this only to another account mode; {_MODE_ADVICE}",
    181001: f"does not offer this category in the account's mode; {_MODE_ADVICE}",
    33004: "says that the key has expired; make a new one",
    -2015: "says that the key has expired; make a new one",
}


class BadParameter(Refused):
    """Also the answer for a symbol or coin that has been delisted."""


def raise_for_reply(operation: object, message: str) -> NoReturn:
    if "params error" in message.lower():
        raise ClockError("Bybit turned the login's timestamp down")
    if re.search("not authorized|internal|timeout|time out|busy|too many|frequent|try again", message, re.IGNORECASE):
        raise VenueError("Bybit turned a request down for now")
    if operation == "auth":
        raise Refused(f"Bybit refused the key; {_KEY_ADVICE}")
    raise VenueError("Bybit turned the subscription down")


def unwrap(response: Response, now: float) -> Any:
    if response.status == 403:
        raise VenueError("Bybit blocks this IP address (HTTP 403): too many requests, or a blocked region", IP_BAN)
    if response.status == 401:
        raise Refused(f"Bybit refused the key (HTTP 401); {_KEY_ADVICE}")
    code = response.json.get("retCode") if isinstance(response.json, dict) else None
    if code in _REFUSALS:
        raise Refused(f"Bybit {_REFUSALS[code]} (code {code})")
    if code == 10001:
        raise BadParameter("Bybit turned a request down (code 10001); narrow 'categories'")
    if code in (10002, -1):
        raise ClockError("Bybit turned the request's timestamp down")
    if code == 10006:
        reset = timestamp(response.headers.get("X-Bapi-Limit-Reset-Timestamp")) or now + 1
        raise VenueError("Bybit's rate limit was reached", min(max(reset - now, 0.1), 60))
    response.raise_for_status()
    if code != 0:
        raise VenueError(f"Bybit answered with code {code}")
    return response.json["result"]
