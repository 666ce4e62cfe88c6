"""On a process's PYTHONPATH, this moves its wall clock by the seconds that the link CLOCK_STEP_FILE points to."""

import os
import time
from pathlib import Path

_real_time, _file = time.time, Path(os.environ["CLOCK_STEP_FILE"])


def _stepped_time() -> float:
    return _real_time() + float(os.readlink(_file))


time.time = _stepped_time
