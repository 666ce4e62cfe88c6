import asyncio
import json
import resource
import sqlite3
import stat
import subprocess
import sys
import time
from contextlib import closing

import pytest

from alertbot.orders.alert import Alert
from alertbot.orders.cursor import Cursor
from alertbot.orders.tracker import Tracker
from alertbot.pipeline.commits import Pipeline
from alertbot.pipeline.intake import Intake
from alertbot.store import orders
from alertbot.store.database import MIGRATIONS, open_for_service
from alertbot.store.folder import StateError
from alertbot.store.journal import Journal
from alertbot.store.outbox import Outbox
from alertbot.store.pruning import prune
from alertbot.testing import wait_until
from tests.helpers import ROOT, cli, mentions, order, settle


def test_closed_orders_are_found_again_before_and_after_they_are_indexed(tmp_path, monkeypatch):
    monkeypatch.setattr(orders, "INDEX_BATCH", 7)
    fills = [order(id=str(n), filled=2) for n in range(20)]
    for expected in (20, 0):
        with closing(open_for_service(tmp_path / "db")) as db:
            journal = Journal(db)
            tracker, _ = journal.open_account("a", "v")
            changes = 0
            for fill in fills + fills:
                changes += bool(tracker.apply(fill, 1.0))
                journal.trackers.add(tracker)
                journal.commit()
            assert changes == expected
            assert journal.open_account("b", "v")[0].apply(fills[0], 1.0)


def test_pruning_keeps_what_is_open_or_unsent_and_lets_no_old_fill_be_announced_again(tmp_path):
    db, now = open_for_service(tmp_path / "db"), time.time()
    journal, later = Journal(db), now + 100 * 86400
    tracker, _ = journal.open_account("a", "v")
    old_fill = order(filled=2, updated=now)
    for update in (old_fill, order(id="open", updated=now)):
        tracker.apply(update, now)
    journal.trackers.add(tracker)
    journal.positions["a"] = Cursor(now - 1, later)
    journal.alerts += [
        Alert(rule="r", kind="k", title=t, body="b", line="l", channels=("c",), created=now) for t in "12"
    ]
    journal.commit()
    Outbox(db).finish("c", Outbox(db).due("c", now, 1), "sent")
    list(prune(db, {"a": tracker}, later))
    assert db.execute("SELECT key FROM orders").fetchall() == [("spot:BTCUSDT:open",)]
    assert db.execute("SELECT title FROM alerts").fetchall() == [("2",)]
    for each in (tracker, Journal(db).open_account("a", "v")[0]):
        assert each.apply(old_fill, later) is None
        assert each.apply(order(id="open", filled=2, updated=now), later)
        assert each.apply(order(id="new", filled=2, updated=later), later)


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


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_state_of_every_format_opens_whole(tmp_path, version):
    with closing(sqlite3.connect(tmp_path / "db")) as db:
        db.executescript((ROOT / f"tests/store/states/format-{version}.sql").read_text())
    journal = Journal(open_for_service(tmp_path / "db"))
    tracker: Tracker = journal.open_account("main", "ripio")[0]
    (resting,) = tracker.open_orders()
    assert (resting.filled, str(resting.fees["ETH"]), resting.average_price) == (1, "0.0002", 12000)
    assert tracker.find("spot:ETH_BRL:f55e4e01-c39b-4aa7-848b-000000000001").order.status == "filled"
    assert [item.title for item in Outbox(journal.db).due("down", 2**40, 9)] == ["Bought 2 ETH at 12,000 BRL"]
    assert sum(entry.quantity for entry in journal.ledger("main", 0, 2**40, 0)) == 3


def test_an_accounts_start_is_on_disk_as_soon_as_its_first_catch_up_ends(tmp_path):
    async def finish_a_catch_up(db):
        Intake("main", "bybit", Pipeline(Journal(db), print), print).advance(Cursor(started=100, cursor=105))
        return Journal(db).open_account("main", "bybit")[1]

    with closing(open_for_service(tmp_path / "db")) as db:
        assert asyncio.run(finish_a_catch_up(db)) == Cursor(started=100, cursor=105)


def test_the_folder_is_private_and_a_second_process_is_refused(start):
    bot = start()
    assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in (bot.state, *bot.state.glob("alertbot.*"))} == {0}
    second = subprocess.run(bot.process.args, capture_output=True, text=True, timeout=30)
    assert (second.returncode, "already running" in second.stderr) == (1, True)


def test_a_locked_database_is_loud_and_loses_nothing(start, bybit, inbox):
    bot = start()
    with closing(sqlite3.connect(bot.state / "alertbot.db", isolation_level=None)) as db:
        db.execute("BEGIN IMMEDIATE")
        filled = bybit.fill(bybit.place())
        inbox.wait_for("cannot save its state", "locked")
        assert not inbox.containing(filled)
    inbox.wait_for("can save its state again")
    assert mentions(inbox, filled) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_disk_that_takes_no_more_is_loud_and_a_kill_meanwhile_loses_nothing(start, bybit, inbox):
    bot = start()
    resource.prlimit(bot.process.pid, resource.RLIMIT_FSIZE, (4000, resource.RLIM_INFINITY))
    filled = bybit.fill(bybit.place())
    inbox.wait_for("cannot save its state")
    wait_until(lambda: not json.loads(cli("status", "--state-dir", bot.state, "--json").stdout)["healthy"])
    bot.kill()
    bot.start()
    inbox.wait_for(filled)
    settle(bybit, inbox)
    assert mentions(inbox, filled) == 1
