"""Keeps trouble that comes and goes from being told each time."""

import time
from collections.abc import Callable

STEADY, STEADIEST = 5.0, 600.0
RELAPSE_WITHIN = 3600.0


class FlapGuard:
    """How long trouble must stay away before it counts as over. Each relapse within the hour asks four times more."""

    def __init__(self, elapsed: Callable[[], float] = time.monotonic) -> None:
        self._elapsed = elapsed
        self._since = elapsed()
        self._needed = STEADY
        self._last_recovery = float("-inf")

    def interrupt(self) -> None:
        self._since = self._elapsed()

    def reached(self, patience: float) -> bool:
        now = self._elapsed()
        if now - self._last_recovery > RELAPSE_WITHIN:
            self._needed = min(STEADY, patience)
        return now - self._since >= self._needed

    def recovered(self) -> None:
        self._needed = min(max(self._needed, STEADY) * 4, STEADIEST)
        self._last_recovery = self._elapsed()
