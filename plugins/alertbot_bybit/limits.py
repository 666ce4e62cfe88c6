"""Bybit's limits on requests: one for the IP address, and one for each call of each account."""

from alertbot import Limit, Read, Response, Usage, timestamp

ADDRESS = Limit("address", 600, 5, share=0.8)
USUAL_PER_SECOND = 50
_PER_SECOND = {"/v5/account/transaction-log": 25, "/v5/user/query-api": 10}


def costs(read: Read) -> dict[Limit, float]:
    return {ADDRESS: 1, _of_the_call(read): 1} if read.signed else {ADDRESS: 1}


def usage(read: Read, response: Response, now: float) -> list[Usage]:
    """The count includes the trader's other programs. Bybit allows some accounts more, so it is taken as a share."""
    allowed, left = response.headers.get("X-Bapi-Limit"), response.headers.get("X-Bapi-Limit-Status")
    if not (read.signed and allowed and left and int(allowed) > 0):
        return []
    limit = _of_the_call(read)
    # While some allowance is left, this header holds only the present time.
    resets_at = timestamp(response.headers.get("X-Bapi-Limit-Reset-Timestamp")) or now
    used = limit.weight * (1 - int(left) / int(allowed))
    return [Usage(limit, used=used, resets_in=resets_at - now if resets_at > now else None)]


def _of_the_call(read: Read) -> Limit:
    return Limit(read.path, _PER_SECOND.get(read.path, USUAL_PER_SECOND), 1, per_account=True)
