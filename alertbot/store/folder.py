"""The state folder: where it is, who may read it, and who is using it."""

import fcntl
import logging
import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_state_path

log = logging.getLogger("alertbot")
SYSTEM_FOLDER = Path("/var/lib/alertbot")
DATABASE, LOCK, STATUS, LAST_WORDS = "alertbot.db", "alertbot.lock", "status.json", "last-words.json"


class StateError(Exception):
    """The state cannot be used. The message says why, and what to do."""


def default_folder() -> Path:
    given = os.environ.get("STATE_DIRECTORY")
    return Path(given.split(":")[0]) if given else user_state_path("alertbot")


def usual_folders() -> list[Path]:
    return [default_folder(), SYSTEM_FOLDER]


def find_folder(given: Path | None) -> Path:
    """The folder that an operator's command means: a running service's if there is one."""
    candidates = [given] if given else usual_folders()
    usable = [folder for folder in candidates if os.access(folder / DATABASE, os.R_OK | os.W_OK)]
    running = [folder for folder in candidates if in_use(folder) and (folder in usable or runs_from_memory(folder))]
    if running or usable:
        return (running or usable)[0]
    for folder in candidates:
        if os.path.lexists(folder) and not os.access(folder, os.X_OK):
            raise StateError(f"{folder} belongs to the service; run this command with sudo")
    places = " or ".join(map(str, candidates))
    raise StateError(f"there is no state in {places}; start 'alertbot run' first, or give --state-dir")


def in_use(folder: Path) -> bool:
    return _is_locked(folder / LOCK)


def runs_from_memory(folder: Path) -> bool:
    """Whether the service cannot save, so that what another process writes to the state would not reach it."""
    return _is_locked(folder)


class MemorySign:
    """The service's side of `runs_from_memory`. It is a lock on the folder, which takes no room on a full disk."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._handle: int | None = None

    def show(self, from_memory: bool) -> None:
        """Call it again and again: a command that is looking at that instant keeps it from locking."""
        with suppress(OSError):
            if from_memory:
                if self._handle is None:
                    self._handle = os.open(self._folder, os.O_RDONLY)
                fcntl.flock(self._handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            elif self._handle is not None:
                handle, self._handle = self._handle, None
                os.close(handle)


def _is_locked(path: Path) -> bool:
    try:
        handle = os.open(path, os.O_RDONLY)
        try:
            fcntl.flock(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
        finally:
            os.close(handle)
    except BlockingIOError:
        return True
    except OSError:
        pass
    return False


def knock(folder: Path) -> int:
    """Ask the running service to read positions now. Returns what `last_knock` will tell it."""
    moment = time.time_ns()
    with suppress(OSError):
        os.utime(folder / LOCK, ns=(moment, moment))
    return last_knock(folder)


def last_knock(folder: Path) -> int:
    try:
        return (folder / LOCK).stat().st_mtime_ns
    except OSError:
        return 0


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Make the folder private, and ours alone for as long as the block runs."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        _make_private(folder)
        lock = os.open(folder / LOCK, os.O_CREAT | os.O_RDWR, 0o600)
    except OSError as error:
        raise StateError(
            f"cannot use the state folder {folder}: {error.strerror}; choose one with --state-dir"
        ) from None
    try:
        # `status` holds the lock for an instant, so one refusal proves nothing.
        for _ in range(10):
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                time.sleep(0.03)
        else:
            raise StateError(f"another alertbot is already running on {folder}; stop it, or give another --state-dir")
        yield
    finally:
        os.close(lock)


def _make_private(folder: Path) -> None:
    mode = folder.stat().st_mode
    if not mode & 0o077:
        return
    shared = any(not entry.name.startswith((DATABASE, LOCK, STATUS, LAST_WORDS)) for entry in folder.iterdir())
    if shared or mode & stat.S_ISVTX or folder.stat().st_uid != os.geteuid():
        log.warning("%s is shared, so only the state's files are private; give it a folder of its own", folder)
    else:
        folder.chmod(0o700)
