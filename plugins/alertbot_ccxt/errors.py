"""ccxt's exceptions, sorted into those that pass and those that the user must mend.

Its own wording is never repeated, because it can hold a signed URL or a listen key.
"""

from alertbot import ClockError, Refused, VenueError


def translate(error: BaseException, exchange: str) -> BaseException:
    import ccxt

    if not isinstance(error, ccxt.BaseError) and isinstance(error.__context__, ccxt.BaseError):
        # ccxt can trip while it cleans up after the real error.
        error = error.__context__
    name = type(error).__name__
    if isinstance(error, ccxt.InvalidNonce):
        return ClockError(f"{exchange} turned the timestamp down")
    if isinstance(error, ccxt.AuthenticationError):
        return Refused(f"{exchange} refused the key ({name}); check api_key, api_secret, password and its IP limit")
    if isinstance(error, ccxt.ArgumentsRequired | ccxt.BadSymbol):
        return Refused(f"{exchange} needs other settings ({name}); check 'symbols' and 'types'")
    if isinstance(error, ccxt.RateLimitExceeded | ccxt.DDoSProtection):
        return VenueError(f"{exchange}'s rate limit was reached", 10)
    return VenueError(f"{exchange} failed with {name}") if isinstance(error, ccxt.BaseError) else error
