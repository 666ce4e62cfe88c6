"""Saves order frames in the form that `alertbot replay` reads."""

import logging
import os
from pathlib import Path

from alertbot.redaction import redact
from alertbot.store.folder import StateError

log = logging.getLogger("alertbot")
ACCOUNT_MARK = "# account "


class Recorder:
    def __init__(self, path: Path) -> None:
        try:
            self._file: int | None = os.open(path, os.O_CREAT | os.O_WRONLY | os.O_APPEND, 0o600)
        except OSError as error:
            raise StateError(f"cannot record to {path}: {error.strerror}") from None
        self._account: str | None = None
        self.several_accounts = False

    def write(self, account: str, frame: str) -> None:
        # In JSON a line break can only be white space.
        line = redact(frame).replace("\r", " ").replace("\n", " ") + "\n"
        if self.several_accounts and account != self._account:
            self._account, line = account, f"{ACCOUNT_MARK}{account}\n{line}"
        try:
            if self._file is not None:
                os.write(self._file, line.encode())
        except OSError as error:
            self._file = None
            log.error("recording has stopped: %s", error.strerror)
