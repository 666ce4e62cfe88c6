"""The queue in which every REST call waits until its account, its host and the venue's limits let it go."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from alertbot.venues.errors import VenueError
from alertbot.venues.limits import Charge, Counter, Gate, Limit, Pace, Priority, Usage

#: A call fails rather than sit out a longer pause, so that the user hears of it.
LONGEST_PAUSE = 30
_RANKS: dict[Priority, int] = {"danger": 0, "changed": 1, "idle": 2}
# After so many, another call of the account gets a turn, or a long reading would hold up every fill.
DANGERS_IN_A_ROW = 2


@dataclass(eq=False)
class Claim:
    """One call, with what it costs at each gate. `account` is one of those gates."""

    priority: Priority
    account: Pace
    charges: dict[Gate, Charge]

    def pause_left(self, now: float) -> float:
        return max(gate.paused_until for gate in self.charges) - now


def admit(claims: list[Claim], now: float) -> tuple[list[Claim], float | None]:
    """Charge the claims that may go now. Returns them, and when to look at the others again.

    `claims` are in order of arrival. None overtakes one of its own priority at a gate where that one waits.
    """
    admitted: list[Claim] = []
    held: set[tuple[Gate, Priority]] = set()
    next_times: list[float] = []
    for claim in _by_precedence(claims):
        if any((gate, claim.priority) in held for gate in claim.charges):
            continue
        times = {gate: gate.opens_at(charge, now) for gate, charge in claim.charges.items()}
        if shut := {gate: at for gate, at in times.items() if at > now}:
            held.update((gate, claim.priority) for gate in shut)
            next_times.append(min(shut.values()))
            continue
        for gate, charge in claim.charges.items():
            gate.take(charge, now)
        admitted.append(claim)
    return admitted, min(next_times, default=None)


def _by_precedence(claims: list[Claim]) -> list[Claim]:
    with_other_work = {claim.account for claim in claims if claim.priority != "danger"}
    owing_a_turn = {account for account in with_other_work if account.dangers_in_a_row >= DANGERS_IN_A_ROW}

    def rank(claim: Claim) -> int:
        gives_way = claim.priority == "danger" and claim.account in owing_a_turn
        return len(_RANKS) if gives_way else _RANKS[claim.priority]

    return sorted(claims, key=rank)


class Budget:
    """The gates that accounts share, and the calls that wait at any gate."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.clock = clock
        self.hosts: dict[str, Pace] = defaultdict(Pace)
        self.counters: dict[tuple[str, Limit], Counter] = {}
        self._waiting: dict[Claim, asyncio.Future[None]] = {}
        self._timer: asyncio.TimerHandle | None = None

    async def enter(self, claim: Claim) -> None:
        """Wait for the call's turn. Raises VenueError if the venue has asked for a long pause."""
        turn = self._waiting[claim] = asyncio.get_running_loop().create_future()
        try:
            self.review()
            await turn
        finally:
            if self._waiting.pop(claim, None):
                self.review()

    def pause(self, gates: Iterable[Gate], seconds: float) -> None:
        for gate in gates:
            gate.pause(self.clock() + seconds)
        self.review()

    def review(self) -> None:
        """Let through whatever may go. Call it after a change to a gate."""
        now = self.clock()
        for claim, turn in list(self._waiting.items()):
            if turn.cancelled():
                del self._waiting[claim]
            elif (left := claim.pause_left(now)) > LONGEST_PAUSE:
                del self._waiting[claim]
                turn.set_exception(VenueError(f"the venue asked for a pause; {left:.0f} s of it remain", left))
        admitted, next_time = admit(list(self._waiting), now)
        for claim in admitted:
            self._waiting.pop(claim).set_result(None)
        if self._timer:
            self._timer.cancel()
        if next_time is not None:
            # uvloop counts in milliseconds, and would spin on less.
            self._timer = asyncio.get_running_loop().call_later(max(next_time - now, 0.001), self.review)


class Turn:
    """One call's passage through the budget, by which its reply is reported back."""

    def __init__(self, budget: Budget, claim: Claim, host: Pace, counters: dict[Limit, Counter]) -> None:
        self._budget = budget
        self._claim = claim
        self._host = host
        self._counters = counters

    def learn(self, usages: Iterable[Usage]) -> None:
        """Take in what the reply tells of the limits that the call was charged to."""
        for usage in usages:
            if counter := self._counters.get(usage.limit):
                counter.learn(self._claim.charges[counter], usage, self._budget.clock())
                self._budget.review()

    def pause_host(self, seconds: float) -> None:
        """Hold back every account at the host, and at the hosts that count together with it."""
        self._budget.pause([self._host, *self._counters.values()], seconds)

    def pause_limits(self, seconds: float) -> None:
        """Hold back the call's `per_account` limits, failing those its shared ones, and with none the account."""
        narrowest = [limit for limit in self._counters if limit.per_account] or list(self._counters)
        gates: list[Gate] = [self._counters[limit] for limit in narrowest]
        self._budget.pause(gates or [self._claim.account], seconds)
