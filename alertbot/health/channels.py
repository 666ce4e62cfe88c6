"""Decides when the user has to be told about a channel: by what its worker reports, and by what has really left."""

import sqlite3
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from alertbot.accounts.clock import Clocks
from alertbot.delivery.worker import Worker
from alertbot.health.notices import Notices
from alertbot.store.outbox import Outbox
from alertbot.store.state_file import StateFile
from alertbot.text.wording import span

AUDIT_EVERY = 1.0
# An alert that is due and has not left is a problem after `unreachable_after`, but within these bounds.
LEAST_PATIENCE, MOST_PATIENCE = 5.0, 60.0
# Longer than any send, which would by then count as failing.
GIVE_UP_AFTER = 120.0


class NothingLeaves(Exception):
    """No channel can carry even the news of that, so only the end of the process can."""


class _Wait(NamedTuple):
    since: float
    #: The worker's last send when it began.
    last_sent: float | None


class ChannelHealth:
    """Reads the queues itself, so that it needs no worker to know what is wrong."""

    def __init__(
        self, workers: Mapping[str, Worker], outbox: Outbox, file: StateFile, notices: Notices, clocks: Clocks
    ) -> None:
        self._workers = workers
        self._outbox = outbox
        self._file = file
        self._notices = notices
        self._clocks = clocks
        self._waits: dict[str, _Wait] = {}
        self._next_audit = 0.0

    def check(self) -> None:
        if self._clocks.elapsed() >= self._next_audit:
            self._next_audit = self._clocks.elapsed() + AUDIT_EVERY
            self._audit()
        for name, worker in self._workers.items():
            self._check(name, worker)
        stuck = [name for name in self._workers if self._waited(name) >= GIVE_UP_AFTER]
        if stuck and all(name in stuck or worker.failing_since for name, worker in self._workers.items()):
            raise NothingLeaves(f"alerts have been due on {', '.join(stuck)} for {span(GIVE_UP_AFTER)}, and none left")

    def problems(self) -> Iterator[str]:
        for name, worker in self._workers.items():
            if worker.parked:
                yield f"channel {name} is parked: {worker.last_error}"
            elif worker.failing_since:
                yield f"channel {name} is failing: {worker.last_error}"
            elif self._is_stuck(name):
                yield f"channel {name} is stuck: an alert is due and has not left"

    def _check(self, name: str, worker: Worker) -> None:
        notices, key = self._notices, f"channel {name}"
        if worker.parked:
            body = f"{worker.last_error}\nIts alerts are kept. They go out when that is mended."
            notices.begin(key, f"Channel {name} is parked", body, avoid=name)
        elif worker.failing_since:
            if self._clocks.wall() - worker.failing_since >= notices.config.health.unreachable_after:
                body = f"{worker.last_error}\nIts alerts are kept."
                notices.begin(key, f"Channel {name} is failing", body, avoid=name)
        elif self._is_stuck(name):
            body = f"An alert has been due for {span(self._waited(name))} and has not left.\nIts alerts are kept."
            notices.begin(key, f"Channel {name} is stuck", f"{body} See the log, or restart alertbot.", avoid=name)
        elif worker.last_sent:
            notices.end(key, f"Channel {name} works again", "The alerts that were kept are going out.", avoid=name)

    def _audit(self) -> None:
        earlier, self._waits = self._waits, {}
        for name, worker in self._workers.items():
            has_a_reason = worker.failing_since or worker.channel.pace.wait
            if not has_a_reason and self._has_due(name):
                wait = earlier.get(name)
                is_the_same = wait and wait.last_sent == worker.last_sent
                self._waits[name] = wait if wait and is_the_same else _Wait(self._clocks.elapsed(), worker.last_sent)

    def _has_due(self, name: str) -> bool:
        """A worker that runs takes what a mute or quiet hours hold out of the queue, but leaves repeats in it."""
        now = self._clocks.wall()
        try:
            self._outbox.mutes(now)  # No alert leaves unless these can be read.
            repeats = self._outbox.due_again(name, now)
            return bool(self._outbox.due(name, now, 1)) or any(item.urgent for item in repeats)
        except sqlite3.Error as error:
            self._file.note_error(error)
            return True

    def _waited(self, name: str) -> float:
        wait = self._waits.get(name)
        return self._clocks.elapsed() - wait.since if wait else 0

    def _is_stuck(self, name: str) -> bool:
        patience = self._notices.config.health.unreachable_after
        return self._waited(name) >= min(max(patience, LEAST_PATIENCE), MOST_PATIENCE)
