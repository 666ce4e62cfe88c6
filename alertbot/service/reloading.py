"""Reloads the rules file when it is saved. Whatever goes wrong, the old rules go on running."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

from alertbot.config.faults import BadFile
from alertbot.config.load import Loaded, load
from alertbot.health.notices import Notices
from alertbot.redaction import describe
from alertbot.registry import Registry
from alertbot.service.systemd import Systemd
from alertbot.service.watch import Watch
from alertbot.threads import in_a_thread

log = logging.getLogger("alertbot")
LOAD_TIMEOUT = 60
REMIND_EVERY = 86400
FAULTS_IN_A_NOTICE = 5


class Reloader:
    def __init__(
        self,
        rules_file: Path,
        registry: Registry,
        watch: Watch,
        running: Loaded,
        apply: Callable[[Loaded], Awaitable[None]],
        notices: Notices,
        systemd: Systemd,
    ) -> None:
        self._rules_file, self._registry, self._watch, self._running = rules_file, registry, watch, running
        self._apply, self._notices, self._systemd = apply, notices, systemd
        self._asked = False
        self._faults: list[str] = []
        self._told_at = 0.0

    @property
    def problem(self) -> str | None:
        return f"the rules file was not reloaded: {self._faults[0]}" if self._faults else None

    def ask(self) -> None:
        self._asked = True

    def is_due(self) -> bool:
        """Call it at a steady pace, which is how long a saved file must have stood still."""
        self._asked = self._watch.saved() or self._asked
        return self._asked or self._owes_a_reminder()

    async def look(self) -> None:
        if self._asked:
            self._asked = False
            self._watch.mark_loaded()
            self._systemd.notify(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
            self._report(await self._reload())
            if reason := self._watch.needs_restart():
                self._notices.warn("restart", "A restart is needed", reason, urgent=False)
            self._systemd.notify("READY=1")
        elif self._owes_a_reminder():
            self._tell()

    def _owes_a_reminder(self) -> bool:
        return bool(self._faults) and abs(time.time() - self._told_at) >= REMIND_EVERY

    async def _reload(self) -> list[str]:
        """Returns the faults."""
        try:
            async with asyncio.timeout(LOAD_TIMEOUT):
                loaded = await in_a_thread(lambda: load(self._rules_file, self._registry, need_secrets=True))
        except BadFile as bad:
            return list(map(str, bad.faults))
        except TimeoutError:
            return [f"{self._rules_file}: reading it took over {LOAD_TIMEOUT} s"]
        except Exception as error:
            return [self._unexpected(error)]
        try:
            await self._apply(loaded)
        except Exception as error:
            await self._apply(self._running)
            return [self._unexpected(error)]
        self._running = loaded
        return []

    def _unexpected(self, error: Exception) -> str:
        log.debug("the reload failed", exc_info=error)
        return f"{self._rules_file}: it could not be put into effect: {describe(error)}"

    def _report(self, faults: list[str]) -> None:
        earlier, self._faults = self._faults, faults
        for fault in faults:
            log.error("%s", fault)
        if not faults:
            log.info("reloaded %s", self._rules_file)
            if earlier:
                self._notices.tell("The rules file is good again", "The new rules are running.")
        elif faults[:1] != earlier[:1]:
            self._tell()

    def _tell(self) -> None:
        self._told_at = time.time()
        advice = "The old rules are still running, but a restart will fail until this is mended."
        self._notices.tell("The rules file was not reloaded", "\n".join([*self._faults[:FAULTS_IN_A_NOTICE], advice]))
