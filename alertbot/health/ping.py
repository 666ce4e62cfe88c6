"""The dead man's switch: `health.ping_url` is fetched only while all is well."""

import logging
from collections.abc import Callable

from alertbot.config.model import HealthSettings
from alertbot.http_client import HttpClient, NoAnswer

log = logging.getLogger("alertbot")


class Ping:
    """Tells an outside monitor that all is well."""

    def __init__(self, network: HttpClient, problems: Callable[[], list[str]], elapsed: Callable[[], float]) -> None:
        self._network = network
        self._problems = problems
        self._elapsed = elapsed
        self._next = 0.0

    def is_due(self, health: HealthSettings) -> bool:
        return bool(health.ping_url) and self._elapsed() >= self._next and not self._problems()

    async def send_if_due(self, health: HealthSettings) -> None:
        if not (health.ping_url and self.is_due(health)):
            return
        self._next = self._elapsed() + health.ping_every
        try:
            status = (await self._network.request("GET", health.ping_url.get_secret_value())).status
            trouble = f"HTTP {status}" if status >= 300 else None
        except (NoAnswer, ValueError):
            trouble = "no answer"
        if trouble:
            log.warning("health.ping_url could not be pinged: %s", trouble)
