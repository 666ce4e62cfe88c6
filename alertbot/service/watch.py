"""Notices that the rules file or its `.env` was saved."""

import os
from pathlib import Path

from alertbot.config.variables import env_file_for


class Watch:
    """Compares by path, so it follows editors that save by rename, and links that are swapped."""

    def __init__(self, rules_file: Path) -> None:
        self._paths = (rules_file, env_file_for(rules_file))
        self._loaded = self._previous = self._look()

    def mark_loaded(self) -> None:
        self._loaded = self._previous = self._look()

    def saved(self) -> bool:
        """True once a change has stood still from one call to the next, so that a half-written file is not read."""
        previous, self._previous = self._previous, self._look()
        return self._loaded != self._previous == previous

    def _look(self) -> list[tuple[int, int, int] | None]:
        return [_signature(path) for path in self._paths]


def _signature(path: Path) -> tuple[int, int, int] | None:
    try:
        stat = os.stat(path)
    except OSError:
        return None
    return stat.st_ino, stat.st_size, stat.st_ctime_ns
