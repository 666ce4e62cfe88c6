"""The running accounts. A reload touches only those whose settings changed."""

import asyncio
import time
from collections.abc import Callable, Iterator
from functools import partial

from alertbot.config.model import Account
from alertbot.pipeline.commits import Pipeline
from alertbot.pipeline.intake import Intake
from alertbot.redaction import describe
from alertbot.sight.health import AccountHealth
from alertbot.sight.notices import Notices
from alertbot.sight.running import Running
from alertbot.streams.rest import Network, Rest
from alertbot.streams.supervisor import Supervisor

RETRY_START_AFTER = 2.0
# With many accounts, routine catch-ups are spread out so that each second has about half of one.
SECONDS_PER_ACCOUNT = 2.0


class Accounts:
    def __init__(
        self, pipeline: Pipeline, notices: Notices, network: Network, record: Callable[[str, str], None] | None
    ) -> None:
        self.running: dict[str, Running] = {}
        #: For accounts that are about to start: since when they have not been watched.
        self.blind_since: dict[str, float | None] = {}
        self._wanted: dict[str, Account] = {}
        self._failed: dict[str, str] = {}
        self._retry_at = 0.0
        self._pipeline, self._notices, self._network, self._record = pipeline, notices, network, record
        # Kept for the life of the process, since a tracker may hold changes that are not saved yet.
        self._intakes: dict[tuple[str, str], Intake] = {}

    async def stop_all_but(self, keep: dict[str, Account]) -> None:
        ended = [self.running.pop(name) for name in list(self.running) if keep.get(name) != self.running[name].account]
        for running in ended:
            running.task.cancel()
            if running.link.name in keep:
                self.blind_since[running.link.name] = running.health.blind_since
        if ended:
            await asyncio.wait([running.task for running in ended], timeout=2)

    def start(self, accounts: dict[str, Account]) -> None:
        self._wanted, self._retry_at = accounts, time.monotonic() + RETRY_START_AFTER
        self._failed.clear()
        for name, account in accounts.items():
            if name in self.running:
                continue
            try:
                self.running[name] = self._start(name, account, len(accounts))
            except Exception as error:
                self._note_failure(name, f"It could not be started: {describe(error)}")

    def retry_failed(self) -> None:
        """Start again whatever could not be started or has died."""
        if time.monotonic() < self._retry_at:
            return
        for name in [name for name, running in self.running.items() if running.task.done()]:
            task = self.running.pop(name).task
            self._note_failure(name, f"It stopped: {'cancelled' if task.cancelled() else task.exception()!r}")
        self.start(self._wanted)

    def problems(self) -> Iterator[str]:
        yield from (f"account {name}: {text}" for name, text in self._failed.items())
        for running in self.running.values():
            yield from running.health.problems()

    def _start(self, name: str, account: Account, among: int) -> Running:
        venue = account.venue(account.settings)
        venue.rest = Rest(venue, self._network)
        if (name, venue.name) not in self._intakes:
            self._intakes = {key: intake for key, intake in self._intakes.items() if key[0] != name}
            self._intakes[name, venue.name] = Intake(name, venue.name, self._pipeline, self._notices.warn_about_account)
        intake = self._intakes[name, venue.name]
        record = self._record and partial(self._record, name)
        link = Supervisor(name, venue, intake, partial(self._notices.warn_about_account, name), record)
        if not account.settings.catch_up_every and not venue.polled:
            link.interval = max(link.interval, among * SECONDS_PER_ACCOUNT)
        health = AccountHealth(link, self._notices, self._note_outage, self.blind_since.pop(name, None))
        return Running(account, intake, link, health, asyncio.create_task(link.run(), name=f"account {name}"))

    def _note_failure(self, name: str, text: str) -> None:
        self._failed[name] = text
        self._notices.begin(f"down {name}", f"Account {name} is down", text, name)

    def _note_outage(self, account: str, start: float, end: float) -> None:
        self._pipeline.journal.outages.append((account, start, end))
