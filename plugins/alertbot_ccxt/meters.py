"""How an exchange counts requests, and what its replies tell of that count."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from alertbot import Limit, Usage

LONGEST_PAUSE = 3 * 86400.0
_BAN_END = re.compile(r"banned until (\d{13})")


@dataclass(frozen=True)
class Call:
    """One request, in ccxt's terms."""

    #: ccxt's name for a group of paths, such as `private` or `fapiPublic`.
    api: str
    path: str
    #: How many requests it counts as, at ccxt's pace.
    cost: float
    sandbox: bool = False

    @property
    def is_public(self) -> bool:
        return "public" in self.api.lower()


@dataclass(frozen=True)
class Reply:
    """The exchange's answer, with its headers named in lower case."""

    status: int
    headers: Mapping[str, str]
    text: str
    #: When it came, on the exchange's clock.
    time: float

    def number(self, header: str | None) -> float | None:
        text = self.headers.get(header or "", "")
        return float(text) if re.fullmatch(r"\d{1,15}(\.\d+)?", text) else None


@dataclass(frozen=True)
class Meter:
    """By default nothing is known but ccxt's pace, which all accounts at a host then keep together."""

    #: Set where each key has an allowance of its own, and one too small to divide.
    by_key: bool = False
    #: Seconds to wait after a refusal that names no time, and after a ban (HTTP 403 or 418) that names none.
    usual_pause: float = 10
    usual_ban: float = 120

    def costs(self, call: Call) -> dict[Limit, float]:
        return {}

    def usage(self, call: Call, reply: Reply) -> list[Usage]:
        return []

    def shares_pace(self, call: Call) -> bool:
        """Not where a limit of the address is known, which then does the job better."""
        has_shared_limit = any(weight and not limit.per_account for limit, weight in self.costs(call).items())
        return not has_shared_limit and (call.is_public or not self.by_key)

    def pause(self, call: Call, reply: Reply) -> float:
        """Seconds to wait after a refusal for too many requests."""
        ban = _BAN_END.search(reply.text)
        stated = [reply.number("retry-after") or 0, int(ban[1]) / 1000 - reply.time if ban else 0]
        if max(stated) > 0:
            return min(max(stated), LONGEST_PAUSE)
        spent = [each for each in self.usage(call, reply) if each.resets_in and (each.used or 0) >= each.limit.weight]
        usual = self.usual_ban if reply.status in (403, 418) else self.usual_pause
        return max((min(each.resets_in or 0, each.limit.seconds) for each in spent), default=usual)


@dataclass(frozen=True, kw_only=True)
class Allowance(Meter):
    """For an exchange whose headers say what is left, after the trader's other programs too.

    The allowance depends on the account's tier, so it is taken as a share of 1 and nothing is charged to it.
    """

    #: The headers: what is left, of how much, and until when.
    left: str
    allowed: str | None = None
    resets: str | None = None
    seconds: float
    #: Whether each path is counted apart.
    by_path: bool = True
    #: A limit on all requests from one IP address.
    address: Limit | None = None

    def costs(self, call: Call) -> dict[Limit, float]:
        return {self._limit(call): 0.0} | ({self.address: 1.0} if self.address else {})

    def usage(self, call: Call, reply: Reply) -> list[Usage]:
        left = reply.number(self.left)
        if left is None:
            return []
        allowed = reply.number(self.allowed) or left + 1
        return [Usage(self._limit(call), used=1 - left / allowed, resets_in=self._resets_in(reply))]

    def _limit(self, call: Call) -> Limit:
        name = f"{call.api} {call.path}" if self.by_path else call.api
        return Limit(name, 1, self.seconds, per_account=not call.is_public)

    def _resets_in(self, reply: Reply) -> float | None:
        """The header is a time in milliseconds or in seconds, or else the milliseconds that remain."""
        stated = reply.number(self.resets) or 0
        if stated < 1e9:
            return stated / 1000 or None
        seconds = (stated / 1000 if stated > 1e12 else stated) - reply.time
        return seconds if seconds > 0 else None


# These three equal the limits of the built-in venues, which is what makes both kinds of account spend from one count.
BYBIT_ADDRESS = Limit("address", 600, 5, share=0.8)
_SPOT_WEIGHT = Limit("spot weight", 6000, 60, share=0.6)
_FUTURES_WEIGHT = Limit("futures weight", 2400, 60, share=0.6, host="binance futures")
# ccxt states a spot call's cost in fives of weight.
_SPOT_WEIGHT_OF_A_REQUEST = 5


@dataclass(frozen=True)
class BinanceWeight(Meter):
    """Binance counts weight by IP address, in the minutes of its own clock."""

    usual_pause: float = 60

    def costs(self, call: Call) -> dict[Limit, float]:
        if call.api in ("public", "private"):
            return {_SPOT_WEIGHT: call.cost * _SPOT_WEIGHT_OF_A_REQUEST}
        if call.api.startswith(("fapi", "dapi")):
            limit = replace(_FUTURES_WEIGHT, host="binance demo futures") if call.sandbox else _FUTURES_WEIGHT
            return {limit: call.cost}
        return {}

    def usage(self, call: Call, reply: Reply) -> list[Usage]:
        used = reply.number("x-mbx-used-weight-1m")
        return [Usage(limit, used=used, resets_in=60 - reply.time % 60) for limit in self.costs(call) if used]
