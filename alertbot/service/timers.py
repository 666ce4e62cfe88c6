"""Jobs that repeat, on APScheduler. It goes by the wall clock, so it is guarded against steps of that clock."""

import asyncio
import logging
import sqlite3
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.asyncio import AsyncIOScheduler  # type: ignore[import-untyped]
from apscheduler.triggers.base import BaseTrigger  # type: ignore[import-untyped]

log = logging.getLogger("alertbot")
# It reports each turn that a slow job skips, and each job that a stop cancels. Both are what we ask of it.
logging.getLogger("apscheduler").setLevel(logging.CRITICAL)


class _Every(BaseTrigger):  # type: ignore[misc]
    """Counts from now. The stock trigger walks through each turn that a step forward has skipped."""

    def __init__(self, every: float, first: float) -> None:
        self._every = timedelta(seconds=every)
        #: The wait for the coming turn.
        self.wait = timedelta(seconds=first)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        if previous_fire_time:
            self.wait = self._every
        return now + self.wait


class Timers:
    """No job overlaps itself or is dropped for being late. A step forward runs each job once, early."""

    def __init__(self) -> None:
        defaults = {"misfire_grace_time": None, "coalesce": True, "max_instances": 1}
        self._scheduler = AsyncIOScheduler(timezone=UTC, job_defaults=defaults)
        self._crash: Exception | None = None
        self._stopped = False
        # By the id of its job.
        self._has_work: dict[str, Callable[[], bool]] = {}

    def repeat(
        self, job: Callable[[], Awaitable[None]], every: float, first: float, or_when: Callable[[], bool] | None = None
    ) -> None:
        """`or_when` is asked at each `check` and brings the job forward. That is far cheaper than an idle turn."""
        if not self._scheduler.running:
            self._scheduler.start()
        added = self._scheduler.add_job(self._run, _Every(every, first), args=[job])
        if or_when:
            self._has_work[added.id] = or_when

    def check(self) -> None:
        """Call it often, from outside the scheduler. A job that has crashed ends the process here."""
        if self._crash:
            raise self._crash
        now = datetime.now(UTC)
        for job in self._scheduler.get_jobs():
            if (has_work := self._has_work.get(job.id)) and has_work():
                job.modify(next_run_time=now)
            elif job.next_run_time > now + job.trigger.wait:
                # After a step back, the job would wait until the clock had come round again.
                job.modify(next_run_time=now + job.trigger.wait)

    def stop(self) -> None:
        if self._scheduler.running and not self._stopped:
            self._scheduler.shutdown(wait=False)
        self._stopped = True

    async def _run(self, job: Callable[[], Awaitable[None]]) -> None:
        # The scheduler stops only at the loop's next turn.
        if self._stopped:
            return
        try:
            await job()
        except sqlite3.Error as error:
            log.error("a timed job cannot use the state: %s", error)
        except asyncio.CancelledError:
            if not self._stopped:
                self._crash = RuntimeError("a timed job was cancelled")
        except Exception as error:
            # The scheduler would only log it.
            self._crash = error
