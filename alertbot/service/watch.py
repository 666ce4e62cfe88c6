"""Notices that the rules file or its `.env` was saved."""

import os
from pathlib import Path

from alertbot.config.env_file import PROCESS_SETTINGS, env_file_for, is_readable, read_env_file, service_credential


class Watch:
    """Compares by path, so it follows editors that save by rename, and links that are swapped."""

    def __init__(self, rules_file: Path) -> None:
        self._env_file = env_file_for(rules_file)
        self._paths = (rules_file, self._env_file)
        self._loaded = self._previous = self._look()
        self._first_signature = _signature(self._env_file)
        self._first_values = read_env_file(self._env_file).values

    def mark_loaded(self) -> None:
        self._loaded = self._previous = self._look()

    def saved(self) -> bool:
        """True once a change has stood still from one call to the next, so that a half-written file is not read."""
        previous, self._previous = self._previous, self._look()
        stood_still = self._previous == previous
        return stood_still and self._previous != self._loaded

    def needs_restart(self) -> str | None:
        """Why what has been saved in `.env` since the start cannot take effect, if it cannot."""
        signature = _signature(self._env_file)
        if signature == self._first_signature:
            return None
        if signature and not is_readable(self._env_file):
            restart = "sudo systemctl restart alertbot"
            return f"{self._env_file} was saved, but the service gets it only when it starts. Run: {restart}"
        values = read_env_file(self._env_file).values
        changed = {name for name, _ in values.items() ^ self._first_values.items()}
        if fixed := sorted(name for name in changed if _is_fixed_at_start(name)):
            return f"{self._env_file} was saved, but alertbot keeps its old {', '.join(fixed)} until you restart it."
        return None

    def _look(self) -> list[tuple[int, int, int] | None]:
        return [_signature(path) for path in self._paths]


def _is_fixed_at_start(name: str) -> bool:
    return name in PROCESS_SETTINGS or bool(os.environ.get(name)) or service_credential(name) is not None


def _signature(path: Path) -> tuple[int, int, int] | None:
    try:
        stat = os.stat(path)
    except OSError:
        return None
    return stat.st_ino, stat.st_size, stat.st_ctime_ns
