"""A venue's limits on requests, and how each is divided among calls of different priority. Reads no clock."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass
from typing import Literal

Priority = Literal["danger", "changed", "idle"]
current_priority: ContextVar[Priority] = ContextVar("priority", default="changed")

# A window this short is soon free again, so the order of the queue is all the precedence that it needs.
SHORT_WINDOW = 5.0
# Other calls leave danger a little more than it has lately needed, within these parts of the whole.
DANGER_LEAST = 0.25
DANGER_MOST = 0.6
DANGER_MARGIN = 0.05
# Endless readings settle at this much of danger's part. The rest of it is what may go without any pacing.
DANGER_STEADY = 0.75
# Idle work stops at this part of what danger leaves. The remainder is there at once after an outage.
IDLE_SHARE = 0.6
# How full the venue's own count may get. It includes the trader's other programs.
FULLEST: dict[Priority, float] = {"danger": 0.99, "changed": 0.95, "idle": 0.8}


@contextmanager
def priority(level: Priority) -> Iterator[None]:
    """REST calls made inside, and in tasks that are started inside, have this priority."""
    if level not in FULLEST:
        raise ValueError(f"a priority is one of {', '.join(FULLEST)}, not {level!r}")
    # No token is used, because an abandoned async generator is closed in another context.
    before = current_priority.get()
    current_priority.set(level)
    try:
        yield
    finally:
        current_priority.set(before)


@dataclass(frozen=True)
class Limit:
    """One of a venue's counters: it allows `weight` in any `seconds`."""

    name: str
    weight: float
    seconds: float
    _: KW_ONLY
    #: The part of it that alertbot may use. The rest is the trader's.
    share: float = 1.0
    #: Counted for each account, and not for all accounts at the host together.
    per_account: bool = False
    #: For a counter that several hosts have in common: one name for them all.
    host: str | None = None

    def __post_init__(self) -> None:
        if not (self.weight > 0 and self.seconds > 0 and 0 < self.share <= 1):
            raise ValueError(f"the limit {self.name} needs a weight and seconds above 0, and a share from 0 to 1")


@dataclass(frozen=True)
class Usage:
    """What a reply tells about a `Limit`."""

    limit: Limit
    _: KW_ONLY
    #: What the call really weighed, where that depends on the reply.
    weight: float | None = None
    #: The venue's own count, with this call and those of other programs.
    used: float | None = None
    #: Seconds until that count starts again. A whole window if it is not stated.
    resets_in: float | None = None


@dataclass
class Charge:
    """One call's weight on one counter."""

    weight: float
    priority: Priority
    #: The part of the weight that counts against our share. Below 1 where the user has chosen a faster pace.
    scale: float = 1.0
    time: float = 0.0
    #: All weight that the counter had let through, up to and with this call.
    running_total: float = 0.0

    @property
    def scaled(self) -> float:
        return self.weight * self.scale


class Gate:
    """Something that a call must pass. By itself it only knows of a pause that the venue asked for."""

    def __init__(self) -> None:
        self.paused_until = 0.0

    def pause(self, until: float) -> None:
        self.paused_until = max(self.paused_until, until)

    def opens_at(self, charge: Charge, now: float) -> float:
        """No later than `now` if the call may go. Otherwise the time at which to ask again."""
        return self.paused_until

    def take(self, charge: Charge, now: float) -> None:
        raise NotImplementedError


class Pace(Gate):
    """Keeps calls apart. A charge's weight is the seconds that the next call must wait."""

    def __init__(self) -> None:
        super().__init__()
        self.dangers_in_a_row = 0
        self._free_at = 0.0

    def opens_at(self, charge: Charge, now: float) -> float:
        return max(self.paused_until, self._free_at)

    def take(self, charge: Charge, now: float) -> None:
        self._free_at = now + charge.weight
        self.dangers_in_a_row = self.dangers_in_a_row + 1 if charge.priority == "danger" else 0


class Counter(Gate):
    """What has been spent of one `Limit`, by our own count and by the venue's."""

    def __init__(self, limit: Limit) -> None:
        super().__init__()
        self._limit = limit
        self._ours = limit.weight * limit.share
        # A little longer than stated, since one request can be slower on its way than the next.
        self._window = limit.seconds * 1.02 + 0.1
        self._last_danger = float("-inf")
        self._charges: deque[Charge] = deque()
        self._spent: dict[Priority, float] = dict.fromkeys(FULLEST, 0.0)
        self._running_total = 0.0
        # The venue's count minus our running total, and until when that holds.
        self._stated_offset = 0.0
        self._stated_until = float("-inf")

    def spare(self, level: Priority, now: float) -> float:
        """The weight that calls of this priority could spend at once."""
        self._forget(now)
        if now < self.paused_until:
            return 0.0
        return max(0.0, min(self._own_room(level), self._stated_room(level, now)))

    def opens_at(self, charge: Charge, now: float) -> float:
        self._forget(now)
        times = [self.paused_until]
        if charge.weight > self._stated_room(charge.priority, now):
            times.append(self._stated_until)
        if not self._fits(charge):
            times.append(self._charges[0].time + self._window)
        if charge.priority == "danger" and self._limit.seconds > SHORT_WINDOW:
            times.append(self._last_danger + self._danger_interval(charge.scaled))
        return max(times)

    def take(self, charge: Charge, now: float) -> None:
        self._running_total += charge.weight
        charge.time = now
        charge.running_total = self._running_total
        self._charges.append(charge)
        self._spent[charge.priority] += charge.scaled
        if charge.priority == "danger":
            self._last_danger = now

    def learn(self, charge: Charge, usage: Usage, now: float) -> None:
        """Take in what the reply to a call has told."""
        self._forget(now)
        if usage.weight is not None and now < charge.time + self._window:
            self._spent[charge.priority] += (usage.weight - charge.weight) * charge.scale
            charge.weight = usage.weight
        if usage.used is not None:
            # Calls that left after this one are taken not to be in the venue's count yet.
            self._stated_offset = usage.used - charge.running_total
            lasts = self._window if usage.resets_in is None else min(usage.resets_in, self._window)
            self._stated_until = now + lasts

    def _danger_interval(self, weight: float) -> float:
        """The less is left of danger's part, the further apart its calls go. So readings slow down, and never stall."""
        part = self._as_dangers_part(self._ours - self._spent["changed"] - self._spent["idle"])
        left = part - self._spent["danger"]
        if not weight or left > part * DANGER_STEADY:
            return 0.0
        return self._window * weight / max(left, weight) * (1 - DANGER_STEADY) / DANGER_STEADY

    def _as_dangers_part(self, weight: float) -> float:
        return min(max(weight, self._ours * DANGER_LEAST), self._ours * DANGER_MOST)

    def _fits(self, charge: Charge) -> bool:
        if not self._charges or charge.scaled <= self._own_room(charge.priority):
            return True
        # A call that is heavier than its priority's whole part would otherwise never go.
        others_only = all(each.priority == "danger" for each in self._charges)
        return others_only and charge.scaled <= self._ours - self._spent["danger"]

    def _own_room(self, level: Priority) -> float:
        danger = self._spent["danger"]
        others = self._spent["changed"] + self._spent["idle"]
        if level == "danger" or self._limit.seconds <= SHORT_WINDOW:
            return self._ours - danger - others
        left = self._ours - self._as_dangers_part(danger / DANGER_STEADY + self._ours * DANGER_MARGIN)
        return left * (IDLE_SHARE if level == "idle" else 1) - others

    def _stated_room(self, level: Priority, now: float) -> float:
        if now >= self._stated_until:
            return float("inf")
        return self._limit.weight * FULLEST[level] - (self._stated_offset + self._running_total)

    def _forget(self, now: float) -> None:
        while self._charges and self._charges[0].time + self._window <= now:
            old = self._charges.popleft()
            self._spent[old.priority] -= old.scaled
