"""The dead man's switch: `health.ping_url` is fetched only while all is well."""

import logging
import time
from collections.abc import Callable

from alertbot.config.model import HealthSettings
from alertbot.http_client import HttpClient, NoAnswer

log = logging.getLogger("alertbot")


class Ping:
    def __init__(self, network: HttpClient, problems: Callable[[], list[str]]) -> None:
        self._network, self._problems = network, problems
        self._next = 0.0

    async def send_if_due(self, health: HealthSettings) -> None:
        if not health.ping_url or time.monotonic() < self._next or self._problems():
            return
        self._next = time.monotonic() + health.ping_every
        try:
            status = (await self._network.request("GET", health.ping_url.get_secret_value())).status
            trouble = f"HTTP {status}" if status >= 300 else None
        except (NoAnswer, ValueError):
            trouble = "no answer"
        if trouble:
            log.warning("health.ping_url could not be pinged: %s", trouble)
