"""The service's account of itself, left in the state folder for `alertbot status`."""

import asyncio
import os
import sqlite3
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from alertbot.accounts.poll import MISSED_READINGS
from alertbot.accounts.polling import ReadingPoll
from alertbot.accounts.watched import WatchedAccount
from alertbot.config.model import Config
from alertbot.delivery.worker import Worker
from alertbot.model.money import Balance
from alertbot.model.risk import Margin, Position, Stop
from alertbot.store.folder import MemorySign, last_knock
from alertbot.store.journal import Journal
from alertbot.store.status import write_status

WRITE_EVERY = 3.0
# After this long, the accounts that have been read no longer wait for one that has not.
READING_WAIT = 5.0
STOPS_HOLD_FOR = 30.0
Result = TypeVar("Result")


class Reporter:
    def __init__(
        self,
        folder: Path,
        rules_file: Path,
        accounts: Mapping[str, WatchedAccount],
        workers: Mapping[str, Worker],
        journal: Journal,
    ) -> None:
        self._journal = journal
        self._folder, self._accounts, self._workers = folder, accounts, workers
        self._rules_file = os.fsencode(rules_file.absolute()).decode(errors="replace")
        self._latest: dict[str, Any] = {}
        self._loop = asyncio.get_running_loop()
        self._headline: object = None
        self._knock = last_knock(folder)
        self._memory_sign = MemorySign(folder)
        self._readings: set[asyncio.Task[None]] = set()

    def latest(self) -> dict[str, Any]:
        """Plain values that never change, so any thread may read them."""
        return self._latest

    def read_now(self, wait: float) -> None:
        """From another thread: have the accounts read, and wait that long for `latest` to show it."""
        with suppress(TimeoutError):
            asyncio.run_coroutine_threadsafe(self._refresh(), self._loop).result(wait)

    @property
    def queues_in_memory(self) -> bool:
        return self._journal.spare is not None

    def on_queues(self, job: Callable[[sqlite3.Connection], Result]) -> Result:
        """From another thread: run it on the queues' own connection, which only the loop may use."""

        async def run() -> Result:
            return job(self._journal.outbox.db)

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result()

    def write_if_due(self, config: Config, problems: list[str]) -> None:
        self._memory_sign.show(self.queues_in_memory or self._journal.file_fault is not None)
        caught_up = sum(bool(account.last_catch_up) for account in self._accounts.values())
        headline = (problems, id(config), caught_up, self._knock, self._journal.causes.danger_causes)
        if headline != self._headline or abs(time.time() - self._latest["time"]) >= WRITE_EVERY:
            report = _snapshot(config, self._accounts, self._workers, problems)
            report |= {"rules_file": self._rules_file, "answered_knock": self._knock}
            report["dangers"] = self._journal.causes.dangers()
            self._headline, self._latest = headline, msgspec.to_builtins(report)
            write_status(self._folder, self._latest)

    def has_a_knock(self) -> bool:
        return last_knock(self._folder) != self._knock

    async def answer_knock(self) -> None:
        """A command in another process has asked to see the positions or the balances."""
        if (knock := last_knock(self._folder)) != self._knock:
            await self._refresh()
            self._knock = knock

    async def _refresh(self) -> None:
        self._readings = {task for task in self._readings if not task.done()}
        readings = (read(name) for name in self._accounts for read in (self._read_positions, self._read_balances))
        if started := set(map(asyncio.create_task, readings)):
            self._readings |= started
            await asyncio.wait(started, timeout=READING_WAIT)

    async def _read_positions(self, name: str) -> None:
        if running := self._accounts.get(name):
            await self._read(running, running.polls.readings(Position, Margin))
            holding = {poll.market for poll in running.polls.readings(Position) if poll.rows}
            await self._read(running, [poll for poll in running.polls.readings(Stop) if poll.market in holding])

    async def _read_balances(self, name: str) -> None:
        if running := self._accounts.get(name):
            await self._read(running, running.polls.readings(Balance))

    async def _read(self, running: WatchedAccount, polls: list[ReadingPoll]) -> None:
        await asyncio.gather(*(poll.refresh() for poll in polls))
        accounts = self._latest.get("accounts", {})
        if running.name in accounts:
            fresh = accounts[running.name] | msgspec.to_builtins({"risk": _risk(running), "wallets": _wallets(running)})
            self._latest = self._latest | {"accounts": accounts | {running.name: fresh}}


def _snapshot(
    config: Config, accounts: Mapping[str, WatchedAccount], workers: Mapping[str, Worker], problems: list[str]
) -> dict[str, Any]:
    return {
        "time": time.time(),
        "pid": os.getpid(),
        "timezone": str(config.zone),
        "problems": problems,
        "rules": [rule.label for rule in config.rules] + [digest.name for digest in config.digests],
        "accounts": {
            name: {"venue": account.venue.name} | (_account(accounts[name]) if name in accounts else _NOT_RUNNING)
            for name, account in config.accounts.items()
        },
        "channels": {name: _channel(worker) for name, worker in workers.items()},
    }


_NOT_RUNNING: dict[str, Any] = {
    "state": "connecting",
    "seen_through": None,
    "last_frame": None,
    "last_catch_up": None,
    "open_orders": 0,
    "unreadable_frames": 0,
    "error": None,
    "risk": None,
    "wallets": None,
}


def _account(running: WatchedAccount) -> dict[str, Any]:
    sight = running.sight
    return {
        "state": sight.state,
        "seen_through": sight.seen_through,
        "last_frame": running.traffic.last_frame,
        "last_catch_up": running.last_catch_up,
        "open_orders": _count_open_orders(running),
        "unreadable_frames": running.traffic.unreadable,
        "error": sight.trouble and sight.trouble.text,
        "risk": _risk(running),
        "wallets": _wallets(running),
        "prices": running.polls.price_streams(),
    }


def _risk(running: WatchedAccount) -> dict[str, dict[str, Any]]:
    """By market. Empty for an account whose positions cannot be read."""
    # After a failure an old figure would be shown with the positions' age.
    margins = {poll.market: poll.rows for poll in running.polls.readings(Margin) if not poll.trouble}
    recent_stops = (poll for poll in running.polls.readings(Stop) if not _is_old(poll, at_least=STOPS_HOLD_FOR))
    stops = {poll.market: poll.rows for poll in recent_stops if not poll.trouble}
    return {
        poll.market: {
            "positions": poll.rows and running.intake.subjects.open_positions.current(poll.market),
            "margins": margins.get(poll.market),
            "stops": stops.get(poll.market),
            "read_at": poll.read_at,
            "trouble": poll.trouble and poll.trouble.text,
            "stale": _is_old(poll),
        }
        for poll in running.polls.readings(Position)
    }


def _wallets(running: WatchedAccount) -> dict[str, dict[str, Any]]:
    """By market. Empty for an account whose balances cannot be read."""
    return {
        poll.market: {"balances": poll.rows, "read_at": poll.read_at, "trouble": poll.trouble and poll.trouble.text}
        for poll in running.polls.readings(Balance)
    }


def _is_old(poll: ReadingPoll, at_least: float = 0) -> bool:
    return abs(time.time() - (poll.read_at or 0)) > max(at_least, MISSED_READINGS * poll.every)


def _count_open_orders(running: WatchedAccount) -> int:
    """As `alertbot orders` counts: without a trade whose order is not known, or an order that has vanished."""
    records = running.intake.tracker.unsettled
    vanished = {key for link in running.sight.links.values() for key in link.holes}
    return sum(1 for key, record in records.items() if record.order is not None and key not in vanished)


def _channel(worker: Worker) -> dict[str, Any]:
    state = "failing" if worker.failing_since else "ok"
    if worker.parked:
        state = "parked"
    error = {"last_error": worker.last_error, "last_error_at": worker.last_error_at}
    return {"state": state, "last_sent": worker.last_sent, **error}
