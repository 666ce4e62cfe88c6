import json
import os
import resource
import sqlite3
import stat
import subprocess
import sys
import time
from contextlib import closing

import pytest

from alertbot.model.alert import Alert
from alertbot.model.identity import Identity
from alertbot.model.sight import Link
from alertbot.store.database import open_for_service
from alertbot.store.diagnosis import why_unusable
from alertbot.store.folder import StateError
from alertbot.store.journal import Journal
from alertbot.store.outbox import Ending, Outbox
from alertbot.store.pruning import prune
from alertbot.testing import wait_until
from tests.helpers import cli, mentions, order, settle


def tracker_of(journal, name):
    return journal.tracker_of(journal.accounts.named(name) or journal.accounts.add(name, Identity("v")))


def test_closed_orders_are_found_again_before_and_after_a_restart(tmp_path):
    fills = [order(id=str(n), filled=2) for n in range(20)]
    for expected in (20, 0):
        with closing(open_for_service(tmp_path / "db")) as db:
            journal = Journal(db)
            tracker = tracker_of(journal, "a")
            changes = 0
            for fill in fills + fills:
                changes += bool(tracker.apply(fill, 1.0))
                journal.trackers.add(tracker)
                journal.commit()
            assert changes == expected
            assert tracker_of(journal, "b").apply(fills[0], 1.0)


def test_pruning_keeps_what_is_open_or_unsent_and_lets_no_old_fill_be_announced_again(tmp_path):
    db, now = open_for_service(tmp_path / "db"), time.time()
    journal, later = Journal(db), now + 100 * 86400
    tracker = tracker_of(journal, "a")
    for update in (order(filled=2, created=now, updated=now), order(id="open", updated=now)):
        tracker.apply(update, now)
    journal.trackers.add(tracker)
    journal.accounts.named("a").sight.links[""] = Link(seen_through=later)
    journal.alerts += [
        Alert(rule="r", kind="k", title=t, body="b", line="l", channels=("c",), created=now) for t in "12"
    ]
    journal.commit()
    Outbox(db).finish("c", {Outbox(db).due("c", now, 1)[0].id: Ending("sent", time.time())})
    list(prune(journal, later))
    assert db.execute("SELECT key FROM orders").fetchall() == [("spot:BTCUSDT:open",)]
    assert db.execute("SELECT title FROM alerts").fetchall() == [("2",)]
    for each in (tracker, tracker_of(Journal(db), "a")):
        # The venue's last time for the order may be later than ours, by a moment or by months.
        for updated in (now, now + 0.05, later, None):
            assert each.apply(order(filled=2, created=now, updated=updated), later) is None
        assert each.apply(order(id="open", filled=2, updated=now), later)
        assert each.apply(order(id="new", filled=2, updated=later), later)
        assert each.apply(order(id="old but never seen", filled=2, created=now - 5, updated=later), later)


def test_pruning_saves_no_seen_through_time_ahead_of_an_unsaved_order(tmp_path):
    db, now = open_for_service(tmp_path / "db"), time.time()
    journal, later = Journal(db), now + 100 * 86400
    tracker = tracker_of(journal, "a")
    tracker.apply(order(filled=2, created=now, updated=now), now)
    journal.trackers.add(tracker)
    journal.commit()
    tracker.apply(order(id="unsaved", filled=2, updated=later), later)
    journal.trackers.add(tracker)
    journal.accounts.named("a").sight.links[""] = Link(seen_through=later)
    list(prune(journal, later))
    assert not Journal(db).accounts.named("a").has_history


def spoil(path, how):
    if how == "garbage":
        path.write_bytes(b"not a database at all" * 300)
        return
    with closing(open_for_service(path) if how != "foreign" else sqlite3.connect(path, isolation_level=None)) as db:
        db.execute({"newer": "PRAGMA user_version = 99", "foreign": "CREATE TABLE theirs (a)"}.get(how, "SELECT 1"))
    if how == "torn":
        data = path.read_bytes()
        path.write_bytes(data[:8192] + b"\xff" * 8192 + data[16384:])


@pytest.mark.parametrize(
    ("how", "said"), [("garbage", "damaged"), ("torn", "damaged"), ("newer", "newer"), ("foreign", "not an alertbot")]
)
def test_a_database_that_cannot_be_used_is_left_as_it_is(tmp_path, how, said):
    spoil(path := tmp_path / "db", how)
    before = path.read_bytes()
    with pytest.raises(StateError, match=said):
        open_for_service(path)
    assert path.read_bytes() == before


def test_an_accounts_start_is_on_disk_as_soon_as_its_first_catch_up_ends(start):
    bot = start(wait=False)
    wait_until(lambda: "caught up" in bot.log)
    bot.kill()
    with closing(open_for_service(bot.state / "alertbot.db")) as db:
        sight = Journal(db).accounts.named("main").sight
    assert (bool(sight.seen_through), [each.on_our_clock for each in sight.watched]) == (True, [False] * 4)


def test_the_folder_is_private_and_a_second_process_is_refused(start):
    bot = start()
    assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in (bot.state, *bot.state.glob("alertbot.*"))} == {0}
    second = subprocess.run(bot.process.args, capture_output=True, text=True, timeout=30)
    assert (second.returncode, "already running" in second.stderr) == (1, True)


def test_with_a_locked_database_alerts_and_the_notice_still_go_out_and_are_saved_later(start, bybit, inbox):
    bot = start()
    with closing(sqlite3.connect(bot.state / "alertbot.db", isolation_level=None)) as db:
        db.execute("BEGIN IMMEDIATE")
        inbox.refuse = lambda message: 503
        sent, unsent = bybit.fill(bybit.place()), bybit.place()
        wait_until(lambda: inbox.refusals)
        inbox.refuse = lambda message: 503 if unsent in message.text else None
        inbox.wait_for("cannot save its state", "locked")
        inbox.wait_for(sent)
        refusals = len(inbox.refusals)
        bybit.fill(unsent)
        wait_until(lambda: len(inbox.refusals) > refusals)
    wait_until(lambda: unsent in cli("history", "--state-dir", bot.state, "--state", "queued").stdout)
    bot.kill()
    inbox.refuse = lambda message: None
    bot.start()
    inbox.wait_for(unsent)
    settle(bybit, inbox)
    assert (mentions(inbox, sent), mentions(inbox, unsent)) == (1, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_disk_that_takes_no_more_is_loud_and_a_kill_meanwhile_loses_nothing(start, bybit, inbox):
    bot = start()
    resource.prlimit(bot.process.pid, resource.RLIMIT_FSIZE, (4000, resource.RLIM_INFINITY))
    inbox.wait_for(bybit.fill(bybit.place()))
    inbox.wait_for("cannot save its state")
    wait_until(lambda: not json.loads(cli("status", "--state-dir", bot.state, "--json").stdout)["healthy"])
    inbox.refuse = lambda message: 503
    filled = bybit.fill(bybit.place())
    wait_until(lambda: inbox.refusals)
    bot.kill()
    inbox.refuse = lambda message: None
    bot.start()
    inbox.wait_for(filled)


def test_memory_is_bounded_while_nothing_can_be_saved_and_what_is_dropped_is_read_again(tmp_path, monkeypatch):
    monkeypatch.setattr("alertbot.store.journal.MOST_UNSAVED", 40)
    journal = Journal(open_for_service(tmp_path / "db"))
    tracker = tracker_of(journal, "a")
    link = journal.accounts.named("a").sight.links[""] = Link(seen_through=100)
    journal.commit()
    link.seen_through = 9000
    tracker.apply(order(id="open"), 1.0)
    for number in range(500):
        tracker.apply(order(id=str(number), filled=2), 1.0)
        journal.trackers.add(tracker)
        journal.alerts.append(Alert(rule="r", kind="k", title="t", body="b", line="l", channels=("c",), created=1))
        journal.queue_in_memory()
        assert len(journal.spare) + len(tracker.unsaved) <= 41
    journal.commit()
    saved = Journal(journal.db)
    assert saved.accounts.named("a").sight.links[""].reread_from == 100
    assert [each.id for each in tracker_of(saved, "a").open_orders()] == ["open"]


def test_a_database_of_another_user_is_named_as_the_cause(tmp_path, monkeypatch):
    (database := tmp_path / "alertbot.db").touch()
    monkeypatch.setattr(os, "geteuid", lambda: 61234)
    monkeypatch.setattr(os, "access", lambda path, mode: path != database)
    cause = why_unusable(database, sqlite3.OperationalError("attempt to write a readonly database"))
    assert f"{database} belongs to " in cause
    assert f"sudo chown 61234 {database}" in cause
