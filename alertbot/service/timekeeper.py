"""Everything that depends on what time it is: jumps of the clock, ticks, digests and pruning."""

import asyncio
import contextlib
import logging
import sqlite3
import time
from collections.abc import Mapping
from itertools import chain

from alertbot.accounts.clock import Clock
from alertbot.accounts.supervisor import Supervisor
from alertbot.accounts.watched import WatchedAccount
from alertbot.config.model import Config
from alertbot.pipeline.commits import Pipeline
from alertbot.pipeline.digests import Digests
from alertbot.store.day_sums import sum_past_days
from alertbot.store.mutes import shift_mutes
from alertbot.store.pruning import prune
from alertbot.text.wording import span

log = logging.getLogger("alertbot")


class Timekeeper:
    def __init__(self, pipeline: Pipeline, accounts: Mapping[str, WatchedAccount]) -> None:
        self._pipeline, self._accounts = pipeline, accounts
        seen = [account.sight.seen_through or 0 for account in pipeline.journal.accounts.all.values()]
        self._clock, self._digests = Clock(max(seen, default=None)), Digests(pipeline, accounts)

    def configure(self, config: Config) -> None:
        self._config = config
        self._digests.configure(config)

    def follow_clock(self) -> None:
        if not (jump := self._clock.look()):
            return
        if abs(jump.step) < 1:
            reason = f"the machine was asleep or paused for {span(time.time() - jump.left_at)}"
        else:
            reason = f"the clock jumped {'forward' if jump.step > 0 else 'back'} by {span(abs(jump.step))}"
        log.warning("%s, so every account is connected and caught up again", reason)
        if offsets := self._offsets():
            self._digests.learn_time(jump.left_at + offsets[0], jump.left_at_uptime)
        for running in self._accounts.values():
            running.start_over(reason)
        if jump.step <= -1:
            with contextlib.suppress(sqlite3.Error):
                shift_mutes(self._pipeline.journal.db, jump.step)

    async def tick(self) -> None:
        self.follow_clock()
        for running in self._accounts.values():
            running.ticker.tick()
        if self._config.digests and (now := self._true_time()):
            self._digests.send_due(now)

    async def prune(self) -> None:
        self.follow_clock()
        self._pipeline.forget_old_progress()
        if now := self._true_time():
            self._pipeline.commit()
            journal, now = self._pipeline.journal, min(now, time.time())
            pruning = prune(journal, now, self._config.keep_trades)
            for _ in chain(pruning, sum_past_days(journal.db, now, self._config.zone)):
                await asyncio.sleep(0.01)
                self._pipeline.commit()

    def _true_time(self) -> float | None:
        links = self._supervisors()
        # A venue that has been caught up on without telling its time is not going to.
        awaited = not links or any(each.knows_clock is False and not each.link.current for each in links)
        return self._clock.true_time(self._offsets(), awaited, self._config.health.unreachable_after)

    def _offsets(self) -> list[float]:
        return [each.venue.clock_offset for each in self._supervisors() if each.knows_clock]

    def _supervisors(self) -> list[Supervisor]:
        return [supervisor for account in self._accounts.values() for supervisor in account.supervisors.values()]
