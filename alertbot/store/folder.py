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
    if usable:
        return next((folder for folder in usable if in_use(folder)), usable[0])
    for folder in candidates:
        if os.path.lexists(folder) and not os.access(folder, os.X_OK):
            raise StateError(f"{folder} belongs to the service; run this command with sudo")
    places = " or ".join(map(str, candidates))
    raise StateError(f"there is no state in {places}; start 'alertbot run' first, or give --state-dir")


def in_use(folder: Path) -> bool:
    try:
        with (folder / LOCK).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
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
