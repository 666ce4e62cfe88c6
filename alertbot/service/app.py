"""`alertbot run`: starts the parts, reloads them, and stops them."""

import asyncio
import contextlib
import gc
import logging
import signal
import sqlite3
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from alertbot.accounts.clock import Clocks
from alertbot.config.load import Loaded
from alertbot.config.matching import build_matcher
from alertbot.config.model import Config
from alertbot.control.desk import Desk
from alertbot.health.channels import ChannelHealth
from alertbot.health.last_words import LastWords
from alertbot.health.notices import Notices
from alertbot.health.ping import Ping
from alertbot.health.store import StoreHealth
from alertbot.model.alert import Alert
from alertbot.model.locales import use_locale
from alertbot.net import wait_for_event
from alertbot.pipeline.commits import Pipeline
from alertbot.pipeline.recorder import Recorder
from alertbot.redaction import describe
from alertbot.registry import Registry
from alertbot.service.accounts import Accounts
from alertbot.service.channels import Channels
from alertbot.service.equity import LOOK_EVERY, EquityKeeper
from alertbot.service.reloading import Reloader
from alertbot.service.status import Reporter
from alertbot.service.systemd import Systemd
from alertbot.service.timekeeper import Timekeeper
from alertbot.service.timers import Timers
from alertbot.service.watch import Watch
from alertbot.store.folder import DATABASE
from alertbot.store.journal import Journal
from alertbot.store.state_file import StateFile
from alertbot.venues.network import Network

if TYPE_CHECKING:
    from alertbot.chat.bots import Bots
    from alertbot.web.listener import HttpListener

log = logging.getLogger("alertbot")
BEAT = 0.25
MINUTE = 60
PRUNE_EVERY = 6 * 3600
CHECK_STATE_EVERY = 24 * 3600
# For a file so large that the start has checked only a part.
CHECK_THE_REST_AFTER = 5
LISTEN_AGAIN_EVERY = 3
# A crash counts as over when the service has run for this long.
STEADY_AFTER = 120
# A send gives up the interpreter at each system call, and in a burst would wait the default 5 ms to get it back.
SWITCH_INTERVAL = 0.0002


@dataclass(frozen=True)
class StartOptions:
    """What the service is started with."""

    rules_file: Path
    folder: Path
    registry: Registry
    watch: Watch
    recorder: Recorder | None
    last_words: LastWords
    dry_run: bool


class Service:
    def __init__(self, options: StartOptions, db: sqlite3.Connection, loaded: Loaded) -> None:
        self.config, self._first_loaded = loaded.config, loaded
        self._db, self._folder, self._last_words = db, options.folder, options.last_words
        recorder = self._recorder = options.recorder
        dry_run = self._dry_run = options.dry_run
        self._network, self._systemd = Network(), Systemd()
        self._pipeline = Pipeline(Journal(db), options.folder / DATABASE, self._wake_channels)
        self._notices = Notices(self._pipeline)
        self._channels = Channels(self._pipeline, self._notices, dry_run)
        self._accounts = Accounts(
            self._pipeline,
            self._notices,
            self._network,
            options.registry.subjects.values(),
            recorder.write if recorder else None,
        )
        self._timers, self._timekeeper = Timers(), Timekeeper(self._pipeline, self._accounts.running)
        self._equity = EquityKeeper(self._pipeline, self._accounts.running)
        self._reloader = Reloader(
            options.rules_file, options.registry, options.watch, loaded, self._apply, self._notices, self._systemd
        )
        clocks = Clocks()
        self._ping = Ping(self._network, self.problems, clocks.elapsed)
        self._listener: HttpListener | None = None
        self._bots: Bots | None = None
        self._stop = asyncio.Event()
        self._listener_fault: str | None = None
        self._listening = asyncio.Lock()
        self._is_shutting_down = False
        file = self._file = StateFile(options.folder / DATABASE, db)
        self._store_health = StoreHealth(self._pipeline, file, self._notices, clocks.elapsed)
        outbox = self._pipeline.journal.outbox
        self._channel_health = ChannelHealth(self._channels.workers, outbox, file, self._notices, clocks)
        self._data_version = 0
        self._reporter = Reporter(
            options.folder, options.rules_file, self._accounts.running, self._channels.workers, self._pipeline.journal
        )
        self._desk = Desk(options.folder, self._reporter)

    async def run(self, state_is_gone: bool) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stop.set)
        loop.add_signal_handler(signal.SIGHUP, self._reloader.ask)
        try:
            await self._apply(self._first_loaded)
            await self._announce_return(steady=False)
            if state_is_gone:
                self._store_health.tell_of_fresh_start(self._folder / DATABASE)
            self._start_timers()
            sys.setswitchinterval(SWITCH_INTERVAL)
            gc.collect()  # Or what the start has left over would be frozen too.
            gc.freeze()
            gc.enable()
            log.info("started, with its state in %s", self._folder)
            self._systemd.notify("READY=1")
            while not self._stop.is_set():
                self._beat()
                await wait_for_event(self._stop, BEAT * max(1, len(self._accounts.running) / 100))
        finally:
            await self._shut_down()

    def problems(self) -> list[str]:
        found = [
            *self._accounts.problems(),
            *self._channel_health.problems(),
            *(self._bots.problems() if self._bots else ()),
            self._reloader.problem,
            self._listener_fault,
            self._store_health.problem,
        ]
        return [problem for problem in found if problem]

    def _start_timers(self) -> None:
        self._timers.repeat(self._reloader.look, every=MINUTE, first=MINUTE, or_when=self._reloader.is_due)
        self._timers.repeat(partial(self._announce_return, steady=True), every=STEADY_AFTER, first=STEADY_AFTER)
        self._timers.repeat(self._reporter.answer_knock, every=MINUTE, first=MINUTE, or_when=self._reporter.has_a_knock)
        self._timers.repeat(partial(self._file.watch, self._timekeeper.tick), every=1, first=1)
        self._timers.repeat(partial(self._file.watch, self._equity.look), every=LOOK_EVERY, first=LOOK_EVERY)
        self._timers.repeat(partial(self._file.watch, self._timekeeper.prune), every=PRUNE_EVERY, first=60)
        first_check = CHECK_THE_REST_AFTER if self._file.is_partly_checked else CHECK_STATE_EVERY
        self._timers.repeat(self._file.check_every_page, every=CHECK_STATE_EVERY, first=first_check)
        if not self._dry_run:
            self._timers.repeat(
                lambda: self._ping.send_if_due(self.config.health),
                every=MINUTE,
                first=MINUTE,
                or_when=lambda: self._ping.is_due(self.config.health),
            )
            self._timers.repeat(self._listen_again, every=LISTEN_AGAIN_EVERY, first=LISTEN_AGAIN_EVERY)

    async def _announce_return(self, steady: bool) -> None:
        if self._last_words.take_back(steady):
            self._notices.tell("alertbot is running again", "Anything that was missed comes marked as late.")

    def _wake_channels(self, alerts: list[Alert]) -> None:
        self._channels.wake({name for alert in alerts for name in alert.channels})
        # A channel with nothing to do sleeps until it is woken, and would not learn of an escalation's time.
        self._channels.wake({name for alert in alerts if alert.ringing for name in alert.ringing.escalate_to})

    async def _apply(self, loaded: Loaded) -> None:
        config = loaded.config
        for warning in loaded.warnings:
            log.warning("%s", warning)
        await self._accounts.stop_all_but(config.accounts)
        if self._is_shutting_down:
            return  # The accounts are handing in their last findings, and none may be started again.
        self._pipeline.commit()
        # Nothing is awaited from here to the listener, so every change meets either the old rules or the new.
        self._channels.restore_queue_names(config)
        self.config = self._notices.config = config
        self._notices.forget_what_is_gone()
        use_locale(config.locale)
        journal = self._pipeline.journal
        self._pipeline.matcher = build_matcher(config, journal.notes, self._notices.warn_about_rule, journal.causes)
        if self._recorder and len(config.accounts) > 1:
            self._recorder.several_accounts = True
        self._channels.configure(config)
        self._accounts.start(config.accounts)
        self._timekeeper.configure(config)
        if (self._bots or any(channel.commands for channel in config.channels.values())) and not self._dry_run:
            self._take_commands(config)
        if (config.http or self._listener) and not self._dry_run:
            await self._listen()

    def _take_commands(self, config: Config) -> None:
        from alertbot.chat.bots import Bots
        from alertbot.chat.responder import CommandContext

        around = CommandContext(self._desk, self._channels.workers, self._pipeline, self._notices)
        self._bots = self._bots or Bots(self._network, around)
        self._bots.configure(config)

    async def _listen_again(self) -> None:
        """An address can come later than the service, as a VPN's does at boot."""
        if self._listener_fault:
            await self._listen()

    async def _listen(self) -> None:
        from alertbot.web.listener import HttpListener

        if self._listener is None:
            running, workers = self._accounts.running, self._channels.workers
            self._listener = HttpListener(self._pipeline, running, workers, self.problems, self._desk)
            self._channels.observe_latency = self._listener.observe_latency
        try:
            async with self._listening:
                await self._listener.listen(self.config.http)
        except Exception as error:
            self._listener_fault = f"the HTTP listener is off: {describe(error)}"
            advice = "It is tried again. If this lasts, check http.host and http.port."
            self._notices.warn("http", "The HTTP listener is off", f"{describe(error)}\n{advice}")
            return
        if self._listener_fault and self.config.http:
            self._notices.tell("The HTTP listener is on again", "It has its address now.", urgent=False)
        self._listener_fault = None

    def _beat(self) -> None:
        running = self._accounts.running
        self._channels.raise_crash()
        if self._bots:
            self._bots.raise_crash()
        self._timers.check()
        self._timekeeper.follow_clock()
        for health in self._accounts.health.values():
            health.check(self.config.health.unreachable_after, self.config.zone)
        self._channel_health.check()
        self._store_health.check()
        self._notice_other_writers()
        if self._pipeline.journal.pending:
            self._pipeline.commit_later()
        problems, live = self.problems(), sum(account.is_live for account in running.values())
        self._systemd.beat("; ".join([f"{live} of {len(self.config.accounts)} accounts live", *problems[:1]]))
        self._reporter.write_if_due(self.config, problems)

    def _notice_other_writers(self) -> None:
        with contextlib.suppress(sqlite3.Error):
            # This changes when another process writes: a mute, or an alert to be sent again.
            version = self._db.execute("PRAGMA data_version").fetchone()[0]
            if version != self._data_version:
                self._data_version = version
                self._channels.wake(self._channels.workers)

    async def _shut_down(self) -> None:
        log.info("stopping")
        self._is_shutting_down = True
        self._systemd.notify("STOPPING=1")
        self._timers.stop()
        if self._bots:
            self._bots.stop()
        await self._accounts.stop_all_but({})
        self._pipeline.commit_for_the_last_time()
        self._pipeline.log_alerts()
        await self._channels.drain()
        if self._listener:
            await self._listener.listen(None)
        await self._network.close()
