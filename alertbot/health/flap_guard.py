"""Keeps trouble that comes and goes from being told each time."""

import time

STEADY, STEADIEST = 5.0, 600.0
RELAPSE_WITHIN = 3600.0


class FlapGuard:
    """How long trouble must stay away before it counts as over. Each relapse within the hour asks four times more."""

    def __init__(self) -> None:
        self._since, self._needed = time.monotonic(), STEADY
        self._last_recovery = -RELAPSE_WITHIN

    def interrupt(self) -> None:
        self._since = time.monotonic()

    def reached(self, patience: float) -> bool:
        now = time.monotonic()
        if now - self._last_recovery > RELAPSE_WITHIN:
            self._needed = min(STEADY, patience)
        return now - self._since >= self._needed

    def recovered(self) -> None:
        self._needed, self._last_recovery = min(max(self._needed, STEADY) * 4, STEADIEST), time.monotonic()
