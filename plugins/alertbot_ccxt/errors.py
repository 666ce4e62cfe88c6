"""ccxt's exceptions, sorted into those that pass and those that the user must mend.

Its own wording is never repeated, because it can hold a signed URL or a listen key.
"""

import re

from alertbot import ClockError, Refused, VenueError

# ccxt has no class of its own for many a refusal.
_REFUSAL = re.compile(
    r"invalid.?(credentials|key|api|token|signature)|(api.?key|signature)\b[^=]{0,20}(invalid|not valid)"
    r"|authenticat|unauthori[sz]ed|log.?in fail",
    re.IGNORECASE,
)


class NeedsSymbol(Refused):
    """Raised before any request."""


class NotOffered(VenueError):
    """ccxt has the call, but not for this market type."""


class BadCall(VenueError):
    """The exchange did not like the parameters."""


class NoSuchOrder(VenueError):
    pass


def is_rate_limit(error: BaseException) -> bool:
    import ccxt

    return isinstance(error, ccxt.RateLimitExceeded | ccxt.DDoSProtection)


def require_data(exchange: str, method: str, status: int, answer: object) -> None:
    """ccxt hands on a redirect, a web page or broken JSON as text, which its parsers take for an empty list."""
    if status >= 300:
        raise VenueError(f"{exchange} answered with HTTP {status}")
    if not isinstance(answer, str):
        return
    # The renewal of a socket's login may be answered with nothing.
    is_missing = not answer.strip() and method != "PUT"
    if is_missing or answer.lstrip().startswith(("<", "{", "[")):
        raise VenueError(f"{exchange} answered with something other than data")


def translate(error: BaseException, exchange: str) -> BaseException:
    import ccxt

    if isinstance(error, VenueError):
        return error
    if not isinstance(error, ccxt.BaseError) and isinstance(error.__context__, ccxt.BaseError):
        # ccxt can trip while it cleans up after the real error.
        error = error.__context__
    name = type(error).__name__
    if isinstance(error, ccxt.InvalidNonce):
        return ClockError(f"{exchange} turned the timestamp down")
    is_unclassed = type(error) in (ccxt.ExchangeError, ccxt.BadRequest)
    if isinstance(error, ccxt.AuthenticationError) or (is_unclassed and _REFUSAL.search(str(error))):
        return Refused(f"{exchange} refused the key ({name}); check api_key, api_secret, password and its IP limit")
    if isinstance(error, ccxt.ArgumentsRequired | ccxt.BadSymbol):
        kind = NeedsSymbol if isinstance(error, ccxt.ArgumentsRequired) else Refused
        return kind(f"{exchange} needs other settings ({name}); check 'symbols' and 'types'")
    if is_rate_limit(error):
        return VenueError(f"{exchange}'s rate limit was reached", 10)
    if isinstance(error, ccxt.RequestTimeout):
        # A wait also ends the pass, whose every other list would time out in turn.
        return VenueError(f"{exchange} did not answer", 1)
    if isinstance(error, ccxt.OrderNotFound):
        return NoSuchOrder(f"{exchange} failed with {name}")
    if isinstance(error, ccxt.BadRequest):
        return BadCall(f"{exchange} failed with {name}")
    if isinstance(error, ccxt.NotSupported):
        return NotOffered(f"ccxt does not support this at {exchange}; check 'types'")
    return VenueError(f"{exchange} failed with {name}") if isinstance(error, ccxt.BaseError) else error
