"""The state is the file that was opened, or the user hears of it."""

import asyncio
import os
import sqlite3
import subprocess
from contextlib import closing

import pytest

from alertbot.store.database import CHECKED_WHOLE_UP_TO, open_for_operator, open_for_service
from alertbot.store.folder import StateError
from alertbot.store.state_file import StateFile
from alertbot.testing import wait_until
from tests.helpers import mentions, settle, wait_until_healthy


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute(statement)


def shell(command):
    """In another process, since closing a file drops this one's locks on it."""
    return lambda path: subprocess.run(command, shell=True, cwd=path.parent, check=True)


def damage(path, table):
    """Zeroes the first page of the table and of each of its indexes."""
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        size, version = db.execute("SELECT * FROM pragma_page_size, pragma_user_version").fetchone()
        pages = db.execute("SELECT rootpage FROM sqlite_master WHERE tbl_name = ? AND rootpage", (table,)).fetchall()
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        for (page,) in pages:
            shell(f"dd if=/dev/zero of={path.name} bs={size} seek={page - 1} count=1 conv=notrunc status=none")(path)
        db.execute(f"PRAGMA user_version = {version}")  # So that a service reads from the disk again.


@pytest.mark.parametrize(
    ("event", "fault"),
    [
        pytest.param(shell("rm db"), "db has been removed", id="removed"),
        pytest.param(shell("rm db-wal"), "db-wal has been removed", id="its log removed"),
        pytest.param(shell("rm -r ../state"), "db has been removed", id="its folder removed"),
        pytest.param(shell("mv backup db"), "db has been replaced", id="replaced"),
        pytest.param(shell(": > db"), "db has been emptied", id="emptied"),
        pytest.param(shell("cp backup db"), "db has been overwritten", id="a backup copied over it"),
        pytest.param(shell("echo nonsense > db"), "db is damaged", id="something else copied over it"),
        pytest.param(shell("touch db; cp db copy"), None, id="touched and copied"),
        pytest.param(lambda path: sql(path, "VACUUM"), None, id="vacuumed"),
        pytest.param(lambda path: sql(path, "INSERT INTO mutes VALUES ('all', '', 1)"), None, id="written by another"),
    ],
)
def test_what_befalls_the_file_of_a_running_service(tmp_path, event, fault):
    (path := tmp_path / "state/db").parent.mkdir()
    with closing(open_for_service(path)) as db:
        file = StateFile(path, db)
        db.execute("VACUUM INTO ?", (str(path.with_name("backup")),))
        db.execute("INSERT INTO accounts VALUES ('a', '{}')")
        db.execute("PRAGMA wal_checkpoint(PASSIVE)")
        os.utime(path, (1, 1))  # A file's time is coarser than this test is quick.
        assert file.fault() is None
        event(path)
        assert fault in file.fault() if fault else file.fault() is None


def test_a_file_that_takes_the_place_of_the_open_one_gets_none_of_its_log(tmp_path):
    def accounts_in(name):
        with closing(open_for_service(tmp_path / name)) as db:
            return db.execute("SELECT id FROM accounts").fetchall()

    open_for_service(tmp_path / "backup").close()
    with closing(open_for_service(path := tmp_path / "db")) as db:
        file = StateFile(path, db)
        db.execute("INSERT INTO accounts VALUES ('a', '{}')")
        shell("mv db old; mv backup db")(path)
        assert file.fault()
    assert (accounts_in("db"), accounts_in("old")) == ([], [("a",)])


def test_a_file_that_was_moved_away_may_come_back(tmp_path):
    with closing(open_for_service(path := tmp_path / "db")) as db:
        file = StateFile(path, db)
        moved = path.rename(tmp_path / "moved")
        assert file.fault()
        moved.rename(path)
        assert file.fault() is None


@pytest.mark.parametrize("make", [lambda path: path.touch(), lambda path: sql(path, "VACUUM")], ids=["bytes", "tables"])
def test_an_empty_database_is_a_first_start_only_where_none_has_been(tmp_path, make):
    make(path := tmp_path / "db")
    before = path.read_bytes()
    with pytest.raises(StateError, match=r"damaged \(it is empty"):
        open_for_service(path, was_in_use=True)
    assert path.read_bytes() == before
    open_for_service(path).close()
    open_for_service(path, was_in_use=True).close()


@pytest.mark.parametrize("open_it", [open_for_service, open_for_operator])
def test_a_commit_waits_for_the_disk(tmp_path, open_it):
    open_for_service(tmp_path / "db").close()
    with closing(open_it(tmp_path / "db")) as db:
        full = 2
        assert db.execute("SELECT * FROM pragma_journal_mode, pragma_synchronous").fetchone() == ("wal", full)


@pytest.mark.wide
def test_a_removed_state_is_told_at_once_and_at_the_next_start_and_an_emptied_one_stops_the_service(
    start, bybit, inbox
):
    bot = start()
    wait_until_healthy(bot)
    (bot.state / "alertbot.db").unlink()
    inbox.wait_for("cannot save its state", "has been removed")
    wait_until(lambda: bot.status()["problems"])
    settle(bybit, inbox)
    assert bot.stop() == 0
    bot.start()
    inbox.wait_for("alertbot has started afresh")
    assert bot.stop() == 0
    os.truncate(bot.state / "alertbot.db", 0)
    bot.start()
    assert bot.process.wait(60) == 1
    assert (mentions(inbox, "it is empty"), mentions(inbox, "cannot save")) == (1, 1)


@pytest.mark.wide
@pytest.mark.parametrize("table", ["mutes", "deliveries", "alerts"])
def test_with_a_damaged_table_fills_still_arrive_and_health_fails(start, bybit, inbox, table):
    bot = start()
    wait_until_healthy(bot)
    damage(bot.state / "alertbot.db", table)
    settle(bybit, inbox)
    inbox.wait_for("cannot save its state", "is damaged")
    wait_until(lambda: bot.status()["problems"])


@pytest.mark.parametrize(("table", "fault"), [(None, None), ("ledger", "db is damaged"), ("equity", "db is damaged")])
def test_damage_is_found_where_nothing_else_reads(tmp_path, table, fault):
    with closing(open_for_service(path := tmp_path / "db")) as db:
        file = StateFile(path, db)
        damage(path, table)
        assert file.fault() is None
        asyncio.run(file.check_every_page())
        assert fault in file.fault() if fault else file.fault() is None


@pytest.mark.wide
def test_damage_in_the_past_of_a_large_state_is_told_soon_after_the_start(start, inbox, tmp_path):
    (path := tmp_path / "state/alertbot.db").parent.mkdir()
    with closing(open_for_service(path)) as db:
        db.execute("INSERT INTO day_sums VALUES (0, 1, zeroblob(?))", (CHECKED_WHOLE_UP_TO,))
    damage(path, "round_trips")
    bot = start()
    inbox.wait_for("cannot save its state", "is damaged")
    wait_until(lambda: bot.status()["problems"])
