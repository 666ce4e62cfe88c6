import sqlite3
from contextlib import closing

import pytest

from alertbot.store import database
from alertbot.store.database import open_for_service
from alertbot.store.folder import StateError
from alertbot.store.journal import Journal
from tests.helpers import ROOT


def contents(path):
    with closing(sqlite3.connect(path)) as db:
        return list(db.iterdump())


def restore(dump, path):
    path.parent.mkdir(exist_ok=True)
    with closing(sqlite3.connect(path)) as db:
        db.executescript((ROOT / f"tests/store/states/{dump}.sql").read_text())
    return contents(path)


def test_format_1_opens_whole_and_a_copy_of_it_is_kept(tmp_path):
    before = restore("format-1", tmp_path / "db")
    journal = Journal(open_for_service(tmp_path / "db"))
    tracker = journal.tracker_of(journal.accounts.named("main"))
    (resting,) = tracker.open_orders()
    assert (resting.filled, str(resting.fees["ETH"]), resting.average_price) == (1, "0.0002", 12000)
    assert tracker.find("spot:ETH_BRL:f55e4e01-c39b-4aa7-848b-000000000001").order.status == "filled"
    queued = journal.db.execute("SELECT title FROM deliveries JOIN alerts ON id = alert WHERE state = 'queued'")
    assert queued.fetchall() == [("Bought 2 ETH at 12,000 BRL",)]
    assert sum(entry.quantity for entry in journal.ledger("main", 0, 2**40, 0)) == 3
    assert contents(tmp_path / "db.format-1") == before


def test_a_migration_that_fails_at_its_last_step_changes_nothing(tmp_path, monkeypatch):
    before = restore("format-1-busy", tmp_path / "db")
    *earlier, last = database.MIGRATIONS
    monkeypatch.setattr(database, "MIGRATIONS", (*earlier, last + "INSERT INTO nowhere VALUES (1);"))
    with pytest.raises(StateError):
        open_for_service(tmp_path / "db")
    assert contents(tmp_path / "db") == before
