"""Everything that runs by the clock, on APScheduler."""

import asyncio
import logging
import random
import sqlite3
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from functools import partial

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.interval import IntervalTrigger

from alertbot.config.model import Config
from alertbot.pipeline.commits import Pipeline
from alertbot.pipeline.digests import Digests
from alertbot.service.accounts import Accounts
from alertbot.store.pruning import prune
from alertbot.streams.errors import VenueError
from alertbot.streams.rest import Network

log = logging.getLogger("alertbot")
PRUNE_EVERY = 6 * 3600


class Timers:
    def __init__(
        self, pipeline: Pipeline, accounts: Accounts, network: Network, problems: Callable[[], list[str]]
    ) -> None:
        self._pipeline, self._accounts, self._network, self._problems = pipeline, accounts, network, problems
        self._digests = Digests(pipeline, accounts.running)
        self._intervals: dict[str, float] = {}
        self._pinged = self._epoch = 0.0
        # By default a job that is one second late is dropped.
        self._scheduler = AsyncIOScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
        self._scheduler.start()

    def configure(self, config: Config, pings: bool) -> None:
        """A job whose interval is unchanged keeps its place, so frequent reloads cannot starve it."""
        self._health = config.health
        self._digests.configure(config)
        jobs: dict[str, tuple[Callable[[], Awaitable[None]], float, float]] = {"prune": (self._prune, PRUNE_EVERY, 60)}
        for name, running in self._accounts.running.items():
            every = running.link.interval
            jobs[f"catch up {name}"] = partial(self._catch_up, name), every, every * random.uniform(0.02, 1)
        if self._pipeline.matcher.wants_ticks:
            jobs["tick"] = self._tick, 1, 1
        if config.digests:
            jobs["digests"] = self._send_digests, 1, 1
        if config.health.ping_url and pings:
            jobs["ping"] = self._ping, min(1, config.health.ping_every), 0.5
        for name in self._intervals.keys() - jobs.keys():
            self._scheduler.remove_job(name)
        for name, (job, every, first) in jobs.items():
            if self._intervals.get(name) != every:
                trigger = IntervalTrigger(seconds=every, timezone=UTC)
                start = datetime.now(UTC) + timedelta(seconds=first)
                self._scheduler.add_job(_run, trigger, [job], id=name, next_run_time=start, replace_existing=True)
        self._intervals = {name: every for name, (_, every, _) in jobs.items()}

    def follow_clock(self) -> None:
        """APScheduler counts on the wall clock, so a step back would pause every job for as long."""
        previous, self._epoch = self._epoch, time.time() - time.monotonic()
        if previous - self._epoch > 1:
            for job in self._scheduler.get_jobs():
                job.modify(next_run_time=job.next_run_time - timedelta(seconds=previous - self._epoch))

    def stop(self) -> None:
        self._scheduler.shutdown(wait=False)

    async def _catch_up(self, name: str) -> None:
        if running := self._accounts.running.get(name):
            running.link.check_soon()

    async def _tick(self) -> None:
        for running in self._accounts.running.values():
            # An order cannot be called still open by one who is not up to date.
            if running.link.up_to_date:
                running.intake.tick(time.time())

    async def _send_digests(self) -> None:
        self._digests.send_due(time.time())

    async def _ping(self) -> None:
        url = self._health.ping_url
        if not url or time.monotonic() < self._pinged or self._problems():
            return
        self._pinged = time.monotonic() + self._health.ping_every
        try:
            status = (await self._network.fetch("GET", url.get_secret_value())).status
            trouble = f"HTTP {status}" if status >= 300 else None
        except (VenueError, ValueError):
            trouble = "no answer"
        if trouble:
            log.warning("health.ping_url could not be pinged: %s", trouble)

    async def _prune(self) -> None:
        self._pipeline.forget_old_progress()
        trackers = {name: running.intake.tracker for name, running in self._accounts.running.items()}
        for _ in prune(self._pipeline.journal.db, trackers, time.time()):
            await asyncio.sleep(0.01)


async def _run(job: Callable[[], Awaitable[None]]) -> None:
    try:
        await job()
    except sqlite3.Error as error:
        log.error("a timed job cannot use the state: %s", error)
    except asyncio.CancelledError:
        pass  # The service is stopping, and APScheduler would log this as a failure.
