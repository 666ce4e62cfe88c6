"""`alertbot run`: starts the parts, reloads them, and stops them."""

import asyncio
import contextlib
import gc
import logging
import signal
import sqlite3
import sys
import time
from collections.abc import Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alertbot.config.faults import BadFile
from alertbot.config.load import Loaded, build_matcher, load
from alertbot.config.model import Config
from alertbot.net import wait_for_event
from alertbot.orders.alert import Alert
from alertbot.pipeline.commits import Pipeline
from alertbot.pipeline.digests import Digests
from alertbot.pipeline.recorder import Recorder
from alertbot.redaction import describe
from alertbot.registry import Registry
from alertbot.rules.wording import span
from alertbot.service.accounts import Accounts
from alertbot.service.channels import Channels
from alertbot.service.status import snapshot
from alertbot.service.systemd import Systemd
from alertbot.service.timers import Timers
from alertbot.service.watch import Watch
from alertbot.sight.channels import channel_problem, check_channel
from alertbot.sight.clock import Clock
from alertbot.sight.notices import Notices
from alertbot.sight.ping import Ping
from alertbot.sight.store import StoreHealth
from alertbot.store.database import open_for_service
from alertbot.store.folder import DATABASE, claim
from alertbot.store.journal import Journal
from alertbot.store.mutes import shift_mutes
from alertbot.store.pruning import prune
from alertbot.store.status import write_status
from alertbot.streams.rest import Network

if TYPE_CHECKING:
    from alertbot.web.listener import Listener

log = logging.getLogger("alertbot")
BEAT = 0.25
STATUS_EVERY = 3.0
PRUNE_EVERY = 6 * 3600
# The loop waits this long for a locked database before it goes on and tries again later.
LOCK_WAIT_MS = 100
# A send gives up the interpreter at each system call, and in a burst would wait the default 5 ms to get it back.
SWITCH_INTERVAL = 0.001


def serve(rules_file: Path, folder: Path, record: Path | None, dry_run: bool) -> None:
    """Run until SIGTERM or SIGINT. Raises BadFile or StateError."""
    registry, watch = Registry(), Watch(rules_file)
    loaded = load(rules_file, registry, need_secrets=True)
    recorder = Recorder(record) if record else None
    with claim(folder), contextlib.closing(open_for_service(folder / DATABASE)) as db:
        db.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_MS}")

        async def main() -> None:
            await Service(rules_file, registry, watch, folder, db, recorder, dry_run).run(loaded)

        run_loop(main())


def run_loop(main: Coroutine[Any, Any, None]) -> None:
    try:
        from uvloop import new_event_loop
    except ImportError:
        from asyncio import new_event_loop  # type: ignore[assignment]
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(main)


class Service:
    config: Config

    def __init__(
        self,
        rules_file: Path,
        registry: Registry,
        watch: Watch,
        folder: Path,
        db: sqlite3.Connection,
        recorder: Recorder | None,
        dry_run: bool,
    ) -> None:
        self._rules_file, self._registry, self._watch, self._folder = rules_file, registry, watch, folder
        self._db, self._recorder, self._dry_run = db, recorder, dry_run
        self._network, self._systemd = Network(), Systemd()
        self._pipeline = Pipeline(Journal(db), self._wake_channels)
        self._notices = Notices(self._pipeline)
        self._channels = Channels(self._pipeline, self._notices, dry_run)
        self._accounts = Accounts(self._pipeline, self._notices, self._network, recorder.write if recorder else None)
        self._timers, self._clock = Timers(), Clock()
        self._digests = Digests(self._pipeline, self._accounts.running)
        self._ping = Ping(self._network, self.problems)
        self._listener: Listener | None = None
        self._stop = asyncio.Event()
        self._reload_asked = False
        self._rules_fault: str | None = None
        self._store_health = StoreHealth(self._pipeline, self._notices)
        self._data_version = 0
        self._status_written: tuple[float, object] = (0.0, None)

    async def run(self, loaded: Loaded) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stop.set)
        loop.add_signal_handler(signal.SIGHUP, setattr, self, "_reload_asked", True)
        try:
            await self._apply(loaded)
            self._start_timers()
            sys.setswitchinterval(SWITCH_INTERVAL)
            gc.freeze()
            gc.enable()
            log.info("started, with its state in %s", self._folder)
            self._systemd.notify("READY=1")
            while not self._stop.is_set():
                if self._watch.saved() or self._reload_asked:
                    await self._reload()
                self._beat()
                await wait_for_event(self._stop, BEAT * max(1, len(self._accounts.running) / 100))
        finally:
            await self._shut_down()

    def problems(self) -> list[str]:
        found = [*self._accounts.problems(), *map(channel_problem, self._channels.workers.values()), self._rules_fault]
        if self._pipeline.store_error:
            found.append(f"the state cannot be saved: {self._pipeline.store_error}")
        return [problem for problem in found if problem]

    def _start_timers(self) -> None:
        self._timers.repeat(self._tick, every=1, first=1)
        self._timers.repeat(self._prune, every=PRUNE_EVERY, first=60)
        if not self._dry_run:
            self._timers.repeat(lambda: self._ping.send_if_due(self.config.health), every=0.5, first=0.5)

    def _follow_clock(self) -> None:
        if not (jump := self._clock.look()):
            return
        if abs(jump.step) < 1:
            reason = f"the machine was asleep or paused for {span(time.time() - jump.left_at)}"
        else:
            reason = f"the clock jumped {'forward' if jump.step > 0 else 'back'} by {span(abs(jump.step))}"
        log.warning("%s, so every account is connected and caught up again", reason)
        for running in self._accounts.running.values():
            running.start_over(reason)
        if jump.step < 0:
            with contextlib.suppress(sqlite3.Error):
                shift_mutes(self._db, jump.step)
        self._channels.wake(self._channels.workers)

    def _true_time(self) -> float | None:
        self._follow_clock()
        running = self._accounts.running.values()
        links = [supervisor for account in running for supervisor in account.supervisors.values()]
        offsets = [each.venue.clock_offset for each in links if each.knows_clock]
        # A venue that has been caught up on without telling its time is not going to.
        awaited = any(each.knows_clock is False and not each.link.current for each in links) or not links
        return self._clock.true_time(offsets, awaited, self.config.health.unreachable_after)

    async def _tick(self) -> None:
        self._follow_clock()
        for running in self._accounts.running.values():
            running.ticker.tick()
        if self.config.digests and (now := self._true_time()):
            self._digests.send_due(now)

    async def _prune(self) -> None:
        self._pipeline.forget_old_progress()
        if now := self._true_time():
            for _ in prune(self._pipeline.journal, min(now, time.time())):
                await asyncio.sleep(0.01)

    def _wake_channels(self, alerts: list[Alert]) -> None:
        self._channels.wake({name for alert in alerts for name in alert.channels})

    async def _apply(self, loaded: Loaded) -> None:
        config = loaded.config
        for warning in loaded.warnings:
            log.warning("%s", warning)
        await self._accounts.stop_all_but(config.accounts)
        self._pipeline.commit()
        # Nothing is awaited from here to the digests, so every change meets either the old rules or the new.
        self.config = self._notices.config = config
        self._notices.forget_what_is_gone()
        self._pipeline.matcher = build_matcher(config, self._pipeline.journal.notes, self._notices.warn_about_rule)
        if self._recorder and len(config.accounts) > 1:
            self._recorder.several_accounts = True
        self._channels.configure(config)
        self._accounts.start(config.accounts)
        self._digests.configure(config)
        if (config.http or self._listener) and not self._dry_run:
            await self._listen(config)

    async def _listen(self, config: Config) -> None:
        from alertbot.web.listener import Listener

        if self._listener is None:
            self._listener = Listener(self._pipeline, self._accounts.running, self._channels.workers, self.problems)
            self._channels.observe_latency = self._listener.observe_latency
        try:
            await self._listener.listen(config.http)
        except OSError as error:
            self._notices.warn("http", "The HTTP listener is off", f"{describe(error)}\nChoose another http.port.")

    async def _reload(self) -> None:
        self._reload_asked = False
        self._watch.mark_loaded()
        self._systemd.notify(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            loaded = await asyncio.to_thread(load, self._rules_file, self._registry, True)
        except BadFile as bad:
            for fault in bad.faults:
                log.error("%s", fault)
            if (summary := f"the rules file was not reloaded: {bad.faults[0]}") != self._rules_fault:
                listed = "\n".join(map(str, bad.faults[:5]))
                self._notices.tell("The rules file was not reloaded", f"{listed}\nThe old rules are still running.")
            self._rules_fault = summary
        else:
            await self._apply(loaded)
            log.info("reloaded %s", self._rules_file)
            if self._rules_fault:
                self._notices.tell("The rules file is good again", "The new rules are running.")
            self._rules_fault = None
        if reason := self._watch.needs_restart():
            self._notices.warn("restart", "A restart is needed", reason, urgent=False)
        self._systemd.notify("READY=1")

    def _beat(self) -> None:
        now, running, workers = time.time(), self._accounts.running, self._channels.workers
        self._channels.raise_crash()
        self._timers.raise_crash()
        self._follow_clock()
        for health in self._accounts.health.values():
            health.check(self.config.health.unreachable_after, self.config.zone)
        for worker in workers.values():
            check_channel(worker, self._notices, now)
        self._store_health.check(now, workers)
        self._notice_other_writers()
        if self._pipeline.journal.pending:
            self._pipeline.commit_later()
        problems, live = self.problems(), sum(account.is_live for account in running.values())
        self._systemd.beat("; ".join([f"{live} of {len(self.config.accounts)} accounts live", *problems[:1]]))
        headline = (problems, id(self.config), sum(bool(account.last_catch_up) for account in running.values()))
        if abs(now - self._status_written[0]) >= STATUS_EVERY or headline != self._status_written[1]:
            self._status_written = now, headline
            write_status(self._folder, snapshot(self.config, running, workers, problems))

    def _notice_other_writers(self) -> None:
        with contextlib.suppress(sqlite3.Error):
            # This changes when another process writes: a mute, or an alert to be sent again.
            version = self._db.execute("PRAGMA data_version").fetchone()[0]
            if version != self._data_version:
                self._data_version = version
                self._channels.wake(self._channels.workers)

    async def _shut_down(self) -> None:
        log.info("stopping")
        self._systemd.notify("STOPPING=1")
        self._timers.stop()
        await self._accounts.stop_all_but({})
        self._pipeline.commit()
        self._pipeline.log_alerts()
        await self._channels.drain()
        if self._listener:
            await self._listener.listen(None)
        await self._network.close()
