"""How long changes gather before they are committed. A lone alert never waits for this."""

from collections import deque

SHORTEST, LONGEST = 0.05, 0.2
# In a burst, the work between two commits should last this many times as long as the wait for the disk.
WORK_PER_WAIT = 15


class Gathering:
    def __init__(self) -> None:
        self._disk_waits: deque[float] = deque(maxlen=8)

    @property
    def seconds(self) -> float:
        # The least, since a busy machine only ever adds to a wait.
        return min(max(SHORTEST, WORK_PER_WAIT * min(self._disk_waits, default=0)), LONGEST)

    def note_disk_wait(self, seconds: float) -> None:
        self._disk_waits.append(seconds)
