"""A channel is judged by whether what is due has left, whatever its worker believes."""

import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from alertbot.accounts.clock import Clocks
from alertbot.health.channels import ChannelHealth, NothingLeaves
from alertbot.model.alert import Alert
from alertbot.store.migrations import MIGRATIONS
from alertbot.store.outbox import Outbox
from alertbot.store.queueing import enqueue
from tests.health.rig import notices_into


class Channels:
    """Two workers, a and b, that do nothing by themselves."""

    def __init__(self, db):
        self.db, self.now, self.alerts, self.errors = db, 1000.0, [], []
        self.workers = {name: self._worker() for name in "ab"}
        clocks = Clocks(lambda: self.now, lambda: self.now)
        self.notices = notices_into(self.alerts, clocks.wall, patience=30)
        file = SimpleNamespace(note_error=self.errors.append)
        self.health = ChannelHealth(self.workers, Outbox(db), file, self.notices, clocks)

    def _worker(self):
        channel = SimpleNamespace(pace=SimpleNamespace(wait=0))
        return SimpleNamespace(channel=channel, parked=False, failing_since=None, last_sent=None, last_error="no")

    def queue(self, channels=("a",), **fields):
        texts = dict.fromkeys(("rule", "kind", "title", "body", "line"), "x")
        enqueue(self.db, [Alert(channels=channels, created=self.now, **texts, **fields)])

    def run(self, seconds, each_second=lambda: None):
        before = len(self.alerts)
        for _ in range(seconds):
            each_second()
            self.health.check()
            self.now += 1
        return [alert.title for alert in self.alerts[before:]]


@pytest.fixture
def channels():
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
        db.executescript("".join(MIGRATIONS))
        yield Channels(db)


@pytest.mark.parametrize(("unreachable_after", "patience"), [(1, 5), (30, 30), (3600, 60)])
def test_an_alert_that_is_due_and_does_not_leave_is_told_on_the_other_channels(channels, unreachable_after, patience):
    channels.notices.config.health.unreachable_after = unreachable_after
    channels.queue()
    assert (channels.run(patience), channels.run(200)) == ([], ["Channel a is stuck"])
    assert list(channels.health.problems()) == ["channel a is stuck: an alert is due and has not left"]
    assert channels.alerts[0].channels == ("b",)
    channels.workers["a"].last_sent = channels.now
    assert (channels.run(1), list(channels.health.problems())) == (["Channel a works again"], [])


@pytest.mark.parametrize("reason", ["not due", "held", "paced", "a long queue"])
def test_an_alert_may_wait_for_a_reason(channels, reason):
    def send():
        worker.last_sent = channels.now if reason == "a long queue" else None

    worker = channels.workers["a"]
    channels.queue(not_before=9000 if reason == "not due" else 0)
    channels.db.execute("UPDATE deliveries SET state = 'held' WHERE ?", (reason == "held",))
    worker.channel.pace.wait = 600 if reason == "paced" else 0
    assert (channels.run(200, send), list(channels.health.problems())) == ([], [])


@pytest.mark.parametrize(("parked", "after", "word"), [(True, 0, "parked"), (False, 30, "failing")])
def test_trouble_that_the_worker_reports(channels, parked, after, word):
    channels.queue(("a", "b"))
    for worker in channels.workers.values():
        worker.parked, worker.failing_since = parked, channels.now
    assert (channels.run(after), channels.run(200)) == ([], [f"Channel a is {word}", f"Channel b is {word}"])
    assert next(channels.health.problems()) == f"channel a is {word}: no"


def test_when_no_channel_can_carry_even_that_news_the_process_ends(channels):
    channels.db.execute("DROP TABLE mutes")
    channels.run(120)
    assert "mutes" in str(channels.errors[0])
    with pytest.raises(NothingLeaves, match="due on a, b for 2 min"):
        channels.run(1)
