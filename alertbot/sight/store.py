"""Tells the user that the state cannot be saved, and when it can again."""

import asyncio
import logging
from collections.abc import Mapping
from typing import Any

from alertbot.delivery.worker import Worker
from alertbot.pipeline.commits import Pipeline
from alertbot.sight.calm import Calm
from alertbot.sight.notices import Notices

log = logging.getLogger("alertbot")
STORE_PATIENCE = 2.0


class StoreHealth:
    def __init__(self, pipeline: Pipeline, notices: Notices) -> None:
        self._pipeline, self._notices, self._calm = pipeline, notices, Calm()
        self._told: asyncio.Future[Any] | None = None

    def check(self, now: float, workers: Mapping[str, Worker]) -> None:
        config, error = self._notices.config, self._pipeline.store_error
        if error:
            self._calm.interrupt()
        if error and not self._told and now - self._pipeline.store_failing_since >= STORE_PATIENCE:
            body = f"{error}\nAlerts wait until it can be saved. Check the disk, and programs that use the database."
            chosen = [workers[name] for name in config.recipients(config.health.notify)]
            self._told = asyncio.gather(
                *(each.tell_directly("alertbot cannot save its state", body) for each in chosen)
            )
        elif self._told and self._calm.reached(STORE_PATIENCE) and not error:
            self._told = None
            self._calm.recovered()
            log.info("the state can be saved again")
            self._notices.tell("alertbot can save its state again", "The alerts that waited have gone out.")
