"""Fills go on when the stored orders cannot be read."""

import sqlite3
from contextlib import closing

import pytest

from alertbot.model.alert import Alert
from alertbot.model.identity import Identity
from alertbot.store.database import open_for_service
from alertbot.store.journal import Journal
from alertbot.store.outbox import Outbox
from alertbot.store.queueing import enqueue
from tests.helpers import order
from tests.store.test_state_file import damage, shell, sql


def filled(number):
    return order(id=str(number), status="filled", filled=2, created=50.0, updated=200.0)


@pytest.mark.parametrize("is_restarted", [False, True], ids=["running", "restarted"])
@pytest.mark.parametrize(
    ("harm", "told_again"),
    [
        pytest.param(lambda path: damage(path, "orders"), True, id="orders"),
        pytest.param(lambda path: sql(path, "UPDATE orders SET record = x'00'"), True, id="garbled orders"),
        pytest.param(lambda path: damage(path, "marks"), False, id="tombstones"),
        pytest.param(lambda path: damage(path, "pruned"), False, id="pruned orders"),
        pytest.param(lambda path: damage(path, "notes"), False, id="notes"),
    ],
)
def test_an_order_that_cannot_be_read_is_told_once_more_at_most_and_nothing_is_saved(
    tmp_path, harm, told_again, is_restarted
):
    with closing(open_for_service(path := tmp_path / "db")) as db:
        journal = Journal(db)
        account = journal.accounts.add("main", Identity("bybit"))
        account.pruned_through = 100.0
        journal.trackers.add(tracker := journal.tracker_of(account))
        tracker.apply(filled(1), 200)
        tracker.apply(order(id="2"), 200)
        journal.commit()
        journal = Journal(db)
        if not is_restarted:
            journal.tracker_of(account)
        harm(path)
        tracker = journal.tracker_of(account)
        news = [bool(tracker.apply(filled(number), 300)) for number in (1, 2, 3, 1, 2, 3)]
        assert news == [told_again, True, True, False, False, False]
        assert not journal.notes("a topic")
        with pytest.raises(sqlite3.DatabaseError):
            journal.commit()


def test_an_order_is_taken_in_when_the_log_has_been_emptied(tmp_path):
    with closing(open_for_service(path := tmp_path / "db")) as db:
        journal = Journal(db)
        tracker = journal.tracker_of(journal.accounts.add("main", Identity("bybit")))
        shell(": > db-wal")(path)
        db.execute("PRAGMA shrink_memory")
        assert tracker.apply(filled(1), 300)


def test_a_queued_alert_whose_details_are_garbled_goes_with_its_text(tmp_path):
    with closing(open_for_service(tmp_path / "db")) as db:
        enqueue(db, [Alert(rule="r", kind="fill", title="Bought", body="b", line="l", channels=("c",), created=1)])
        db.execute("UPDATE alerts SET details = x'00'")
        assert [(item.title, item.body) for item in Outbox(db).due("c", 2, 10)] == [("Bought", "b")]
