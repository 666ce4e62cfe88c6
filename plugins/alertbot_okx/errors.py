"""OKX's failures, sorted into those that pass and those that the user must mend.

Its own wording is never repeated, because it can quote the passphrase.
"""

from typing import Any, NoReturn

from alertbot import ClockError, Refused, Response, VenueError

RATE_WINDOW = 2
_REFUSALS = {
    code: advice
    for codes, advice in {
        "50111 50119 60005 60032": "does not know the key; check api_key, and that region is where you registered",
        "50101": "says that the key is for the other environment; set environment to mainnet or demo",
        "50105 60024": "turned the passphrase down; check passphrase",
        "50113 60007": "turned the signature down; check api_secret",
        "60009": "turned the login down; check api_key, api_secret, passphrase, region and environment",
        "50110 50121": "does not allow the key from this IP address; add the address to the key",
        "50030 50120": "gives the key no permission for this; let it read",
        "50100": "has frozen the key",
    }.items()
    for code in codes.split()
}


class NotFound(VenueError):
    """No such order or instrument."""


def raise_for_code(code: str) -> NoReturn:
    if code in _REFUSALS:
        raise Refused(f"OKX {_REFUSALS[code]} (code {code})")
    if code in ("50102", "50112", "60004", "60006"):
        raise ClockError("OKX turned the timestamp down")
    if code in ("50011", "50013", "60014"):
        raise VenueError("OKX's rate limit was reached", RATE_WINDOW)
    raise VenueError(f"OKX answered with code {code[:8] if code.isdecimal() else 'unknown'}")


def unwrap(response: Response) -> list[Any] | NotFound:
    """`NotFound` is returned, since asking again would not help and only the caller knows whether it is a fault."""
    body = response.json if isinstance(response.json, dict) else {}
    code = str(body.get("code", "0"))
    if code in ("51603", "51001"):
        return NotFound(f"OKX does not know what was asked for (code {code})")
    # A proxy's error page may have a code of its own, which is an HTTP status.
    if code != "0" and (response.status == 200 or len(code) == 5):
        raise_for_code(code)
    response.raise_for_status()
    if not isinstance(rows := body.get("data"), list):
        raise VenueError("OKX's reply holds no list")
    return rows
