"""What Hyperliquid's failures mean, and what the user can do about them."""

import re
from typing import Any

from alertbot import Refused, Response, VenueError

RATE_LIMIT_PAUSE = 10
#: Stands for the reply to a request that the server does not know. Asking again would not help.
NOT_SERVED = object()


class NotServed(VenueError):
    """The server does not answer this kind of request."""


def unwrap(response: Response) -> Any:
    if response.status in (400, 404, 422):
        return NOT_SERVED
    if response.status in (401, 403):
        raise VenueError(f"Hyperliquid turns this server away (HTTP {response.status}); its region may be blocked")
    if response.status == 429 and "Retry-After" not in response.headers:
        raise VenueError("rate limited (HTTP 429); all programs at one IP address share the limit", RATE_LIMIT_PAUSE)
    response.raise_for_status()
    return response.json


def check_role(reply: dict[str, Any]) -> None:
    """A wrong address gets empty lists and no error, so it would pass for a quiet account."""
    if reply.get("role") == "missing":
        raise Refused("Hyperliquid has no account at this address; check it, and whether it is on mainnet or testnet")
    if reply.get("role") == "agent":
        owner = str((reply.get("data") or {}).get("user"))
        named = f", {owner}" if re.fullmatch("0x[0-9a-fA-F]{40}", owner) else ""
        raise Refused(f"this is the address of an API wallet, which has no orders; use the account's own{named}")


def check_error_frame(text: str) -> None:
    # REST has all of these too, so their subscriptions are not worth the connection.
    if text.startswith("Already subscribed") or re.search("twap|funding|clearinghouse", text.lower()):
        return
    if "cannot track more" in text.lower():
        raise VenueError("too many addresses are watched from this IP address; Hyperliquid allows 10", 60)
    raise VenueError("Hyperliquid turned a subscription down")
