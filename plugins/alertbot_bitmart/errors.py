"""BitMart's failures, sorted into those that pass and those that the user must mend."""

from typing import Any

from alertbot import ClockError, Refused, Response, VenueError

_HARMLESS = ("90008", "91005")
_REFUSALS = {
    **dict.fromkeys(("91001", "91002", "30001", "30002"), "does not know the key; check api_key"),
    **dict.fromkeys(("91003", "30003"), "has frozen the key; make a new one"),
    **dict.fromkeys(("91004", "30011"), "says that the key has expired; make a new one"),
    **dict.fromkeys(("91010", "91011", "30004", "30005"), "turned the signature down; check api_secret and memo"),
    **dict.fromkeys(("90004", "90005", "90006", "90009", "92001"), "turned the subscription down; check symbols"),
    **dict.fromkeys(("90001", "90002", "90003", "91021", "91023"), "did not understand the request; check ws_url"),
    **dict.fromkeys(("30012", "30019"), "gives the key no permission to read orders"),
    "30010": "does not allow the key from this IP address; add the address to the key",
}
_WAITS = {"90007": 10, "94001": 60, "94002": 60, "30013": 2, "30017": 60}
_NO_SUCH_ORDER = "50005"


class RangeTooWide(Refused):
    pass


def raise_for_reply(code: str) -> None:
    if code == "50041":
        raise RangeTooWide("BitMart does not list orders that far back (code 50041)")
    if code in _REFUSALS:
        raise Refused(f"BitMart {_REFUSALS[code]} (code {code})")
    if code in ("91022", "30007"):
        raise ClockError("BitMart turned the timestamp down")
    if code not in _HARMLESS:
        raise VenueError(f"BitMart answered with code {code[:10]}", _WAITS.get(code))


def unwrap(response: Response) -> Any:
    """Only code 1000 is success, whatever the HTTP status."""
    code = str(response.json.get("code", "")) if isinstance(response.json, dict) else ""
    if code == "1000":
        return response.json["data"]
    if code == _NO_SUCH_ORDER:
        return None
    if not code:
        response.raise_for_status()
    raise_for_reply(code)
    raise VenueError(f"BitMart answered with code {code}")
