"""Tells the user that the state cannot be saved, and when it can again."""

from collections.abc import Callable
from pathlib import Path

from alertbot.health.flap_guard import STEADY, FlapGuard
from alertbot.health.notices import Notices
from alertbot.pipeline.commits import Pipeline
from alertbot.store.state_file import StateFile

_KEY = "state unsaved"
_CONSEQUENCE = "Alerts go out from memory meanwhile, and may come again after a restart. Digests wait."


class StoreHealth:
    """Has alerts go out from memory while the state file is not to be trusted."""

    def __init__(self, pipeline: Pipeline, file: StateFile, notices: Notices, elapsed: Callable[[], float]) -> None:
        self._pipeline = pipeline
        self._file = file
        self._notices = notices
        self._guard = FlapGuard(elapsed)

    def check(self) -> None:
        journal = self._pipeline.journal
        journal.file_fault = self._file.fault()
        if error := journal.file_fault or self._pipeline.store_error:
            self._guard.interrupt()
            if journal.file_fault or journal.spare is not None:
                self._notices.begin(_KEY, "alertbot cannot save its state", f"{error}\n{_CONSEQUENCE}")
        elif self._notices.standing(_KEY) and self._guard.reached(STEADY / 2):
            self._guard.recovered()
            self._notices.end(_KEY, "alertbot can save its state again", "What happened meanwhile has been saved.")

    def tell_of_fresh_start(self, database: Path) -> None:
        body = f"{database} is gone, though alertbot has run on it, so a new one was made."
        body += "\nFills from while it was stopped are not announced. Please look at the exchange yourself."
        self._notices.alarm("alertbot has started afresh", body)

    @property
    def problem(self) -> str | None:
        error = self._pipeline.journal.file_fault or self._pipeline.store_error
        return error and f"the state cannot be saved: {error}"
