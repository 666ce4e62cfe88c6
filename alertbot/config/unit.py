"""What an installed systemd unit hands to the service, so that a command in a shell can see the same."""

import os
import shlex
from dataclasses import dataclass, field
from pathlib import Path

from platformdirs import user_config_path

UNIT = "alertbot.service"
SYSTEM_UNITS = Path("/etc/systemd/system")


@dataclass(frozen=True)
class Given:
    environment: dict[str, str] = field(default_factory=dict)
    credentials: dict[str, Path] = field(default_factory=dict)
    environment_files: list[Path] = field(default_factory=list)


def unit_path(user: bool) -> Path:
    return (user_config_path("systemd") / "user" if user else SYSTEM_UNITS) / UNIT


def given_by_unit(rules_file: Path) -> Given:
    """From the unit that runs this rules file. Empty if there is none."""
    for user in (False, True):
        keys = _read(unit_path(user))
        arguments = [word.replace("$$", "$") for line in keys.get("ExecStart", []) for word in _words(line)]
        paths = [word.removeprefix("--config=") for word in arguments]
        if any(os.path.isabs(path) and os.path.realpath(path) == os.path.realpath(rules_file) for path in paths):
            assignments = [word.partition("=") for line in keys.get("Environment", []) for word in _words(line)]
            credentials = [line.partition(":") for line in keys.get("LoadCredential", [])]
            return Given(
                {name: value for name, _, value in assignments},
                {name: Path(path) for name, _, path in credentials if os.path.isabs(path)},
                [Path(line.removeprefix("-")) for line in keys.get("EnvironmentFile", [])],
            )
    return Given()


def _read(unit: Path) -> dict[str, list[str]]:
    """Each key's values, with those that `systemctl edit` added."""
    keys: dict[str, list[str]] = {}
    try:
        parts = [unit, *sorted(unit.with_name(f"{UNIT}.d").glob("*.conf"))]
        text = "\n".join(part.read_text("utf-8", "replace") for part in parts)
    except OSError:
        return keys
    for line in text.replace("\\\n", " ").splitlines():
        key, _, value = (part.strip() for part in line.partition("="))
        value = "%".join(piece.replace("%h", os.path.expanduser("~")) for piece in value.split("%%"))
        # An empty value clears the earlier ones.
        keys[key] = [*keys.get(key, []), value] if value else []
    return keys


def _words(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError:
        return []
