"""Ripio's failures, sorted into those that pass and those that the user must mend."""

from typing import Any, NoReturn

from alertbot import ClockError, Refused, Response, VenueError

DAILY_LIMIT_WAIT = 900


class UnknownToRipio(Refused):
    """Ripio has no such pair or order, or else it turns the request itself down: only the caller can tell which."""


def raise_for_reply(frame: dict[str, Any]) -> NoReturn:
    """The key was good enough for a ticket, so a new ticket is the remedy. The reply's text could hold the old one."""
    known = frame.get("error") in ("Invalid topic", "Invalid method", "Invalid body", "Invalid payload")
    raise VenueError(f"Ripio turned the subscription down ({frame['error'] if known else 'the ticket, perhaps'})")


def unwrap(response: Response) -> Any:
    body = response.json if isinstance(response.json, dict) else {}
    message, code = str(body.get("message")).lower(), body.get("error_code")
    if response.status == 401 and "timestamp" in message:
        raise ClockError("Ripio turned the timestamp down")
    if response.status == 401:
        raise Refused(f"Ripio refused the key; check {'api_secret' if 'signature' in message else 'api_key'}")
    if response.status == 403 and body:
        raise Refused("Ripio forbids the request; check the key's read permission and its IP restriction")
    if response.status == 429 and "limit exceeded" in message:
        raise VenueError("Ripio's daily request limit is used up", DAILY_LIMIT_WAIT)
    if code in (40000, 40400):
        raise UnknownToRipio(f"Ripio turned a request down (code {code})")
    response.raise_for_status()
    if code:
        raise VenueError(f"Ripio answered with code {str(code)[:10]}")
    return body["data"]
