"""Loopring's failures, sorted into those that pass and those that the user must mend."""

from typing import Any, NoReturn

from alertbot import Refused, Response, VenueError

_REFUSALS = {
    **dict.fromkeys((104001, 104002, 104104, 104105, 104112, 104114), "refused the key; check api_key"),
    **dict.fromkeys((104003, 107001), "does not know the account; check account_id"),
    **dict.fromkeys((104100, 104102, 104103, 104106, 104110, 104115), "turned the subscription down; check markets"),
    104116: "allows no more subscriptions; shorten markets",
}
_NO_SUCH_ORDER = 107003


def raise_for_reply(result: dict[str, Any]) -> None:
    if str(result.get("status")).lower() != "ok":
        _raise((result.get("error") or {}).get("code"))


def unwrap(response: Response) -> Any:
    body = response.json if isinstance(response.json, dict) else {}
    code = (body.get("resultInfo") or body).get("code")
    if code == _NO_SUCH_ORDER:
        return None
    if code and response.status != 429:
        _raise(code)
    response.raise_for_status()
    return response.json


def _raise(code: Any) -> NoReturn:
    if code in _REFUSALS:
        raise Refused(f"Loopring {_REFUSALS[code]} (code {code})")
    raise VenueError(f"Loopring answered with code {str(code)[:10]}")
