"""SQLite says only that it cannot write. This finds out why."""

import os
import pwd
import shutil
import sqlite3
from pathlib import Path

from alertbot.store.folder import StateError

NEARLY_FULL = 1024 * 1024
# A log that is left behind would be applied to the backup.
MOVE_AWAY = "move it away with its -wal file, and then restore a backup or start afresh"
RESTORE = f"stop alertbot, {MOVE_AWAY}"


def is_damage(error: Exception) -> bool:
    """Every other fault has a class of its own."""
    return type(error) is sqlite3.DatabaseError


def why_unusable(database: Path, error: Exception) -> str:
    """The cause and its remedy."""
    if isinstance(error, StateError):
        return str(error)
    if is_damage(error):
        return f"{database} is damaged ({error}); {RESTORE}"
    folder = database.parent
    try:
        if "locked" in str(error):
            return f"{error}; close the other program that is using {database}"
        if os.statvfs(folder).f_flag & os.ST_RDONLY:
            return f"{error}; the disk that holds {folder} is read-only"
        for path in (folder, database, Path(f"{database}-wal"), Path(f"{database}-shm")):
            if os.path.lexists(path) and not os.access(path, os.R_OK | os.W_OK):
                return f"{error}; {_why_forbidden(path)}, then restart alertbot"
        if shutil.disk_usage(folder).free < NEARLY_FULL:
            return f"{error}; the disk that holds {folder} is full, so free some space"
    except OSError as trouble:
        return f"{error}; {folder} cannot be reached: {trouble.strerror}"
    if "readonly" in str(error):
        return f"{error}; it could not be written when alertbot opened it, or has been replaced, so restart alertbot"
    return f"{error}; check the disk that holds {folder}, its quota, and other programs that use the database"


def _why_forbidden(path: Path) -> str:
    owner = path.stat().st_uid
    if owner == os.geteuid():
        return f"{path} is write-protected: run 'chmod u+rw {path}'"
    return f"{path} belongs to {_user(owner)}, as after a restore: run 'sudo chown {os.geteuid()} {path}'"


def _user(uid: int) -> str:
    try:
        name = pwd.getpwuid(uid).pw_name
    except KeyError:
        return f"user {uid}"
    # In systemd's sandbox every other user looks like nobody.
    return "another user, probably root" if name == "nobody" else name
