"""Tells the user that the state cannot be saved, and when it can again."""

import logging

from alertbot.health.flap_guard import STEADY, FlapGuard
from alertbot.health.notices import Notices
from alertbot.pipeline.commits import Pipeline

log = logging.getLogger("alertbot")
_CONSEQUENCE = "Alerts go out from memory meanwhile, and may come again after a restart. Digests wait."


class StoreHealth:
    def __init__(self, pipeline: Pipeline, notices: Notices) -> None:
        self._pipeline, self._notices, self._guard = pipeline, notices, FlapGuard()
        self._told = False

    def check(self) -> None:
        error = self._pipeline.store_error
        if error:
            self._guard.interrupt()
            if not self._told and self._pipeline.journal.spare is not None:
                self._told = True
                self._notices.tell("alertbot cannot save its state", f"{error}\n{_CONSEQUENCE}")
        elif self._told and self._guard.reached(STEADY / 2):
            self._told = False
            self._guard.recovered()
            log.info("the state can be saved again")
            self._notices.tell("alertbot can save its state again", "What happened meanwhile has been saved.")
