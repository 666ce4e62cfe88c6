"""Steps the wall clock of an alertbot process, and of nothing else."""

import os
import time
from pathlib import Path


class SteppedClock:
    def __init__(self, folder: Path) -> None:
        self.offset = 0.0
        self._link = folder / "clock"
        paths = [str(Path(__file__).with_name("stepped_clock")), *filter(None, [os.environ.get("PYTHONPATH")])]
        #: For the process.
        self.env = {"CLOCK_STEP_FILE": str(self._link), "PYTHONPATH": os.pathsep.join(paths)}
        self.set(0)

    def set(self, offset: float) -> None:
        """Put the clock this many seconds ahead of the real one."""
        self.offset, draft = offset, self._link.with_suffix(".new")
        draft.symlink_to(str(offset))
        draft.replace(self._link)

    def now(self) -> float:
        return time.time() + self.offset
