"""The file in which the service leaves its account of itself, for other processes to read."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

import msgspec

from alertbot.store.folder import STATUS


def write_status(folder: Path, status: dict[str, Any]) -> None:
    # A full disk is reported by the store, and `status` says so when this file grows old.
    with contextlib.suppress(OSError):
        draft = folder / f"{STATUS}.new"
        with open(os.open(draft, os.O_CREAT | os.O_WRONLY | os.O_TRUNC, 0o600), "wb") as file:
            file.write(msgspec.json.encode(status))
        draft.replace(folder / STATUS)


def read_status(folder: Path) -> dict[str, Any]:
    try:
        status: dict[str, Any] = json.loads((folder / STATUS).read_bytes())
    except (OSError, ValueError):
        return {}
    return status
