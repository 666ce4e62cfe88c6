"""A channel is renamed while the database cannot be written."""

import sqlite3
from contextlib import closing

import pytest

from alertbot.model.alert import Alert, Ringing
from alertbot.store.database import open_for_service
from alertbot.store.journal import QUEUE_NAMES, Journal
from alertbot.store.outbox import Ending
from alertbot.store.renames import Rename


def alert(title, **fields):
    return Alert(rule="r", kind="fill", title=title, body="b", line="l", channels=("old",), created=1, **fields)


@pytest.mark.parametrize("steps", ["send rename", "send rename spare", "spare send rename", "send spare rename"])
def test_its_queue_follows_it_and_nothing_is_stranded_or_sent_again(tmp_path, steps):
    with closing(open_for_service(tmp_path / "db")) as db:
        db.execute("PRAGMA synchronous = OFF")
        journal = Journal(db)
        journal.add(alert("first"))
        journal.add(alert("second"))
        journal.commit()
        db.execute("PRAGMA query_only = ON")
        journal.add(alert("third", ringing=Ringing(None, 60, ("old pager",))))
        with pytest.raises(sqlite3.Error):
            journal.commit()
        for step in steps.split():
            if step == "send":
                journal.outbox.finish("old", {1: Ending("sent", 2)})
            elif step == "spare":
                journal.queue_in_memory()
            else:
                journal.rename_queue(Rename("old", "new"))
                journal.rename_queue(Rename("old pager", "pager"))
        if "spare" in steps:
            assert [item.id for item in journal.outbox.due("new", 5, 10)] == [2, 3]
        db.execute("PRAGMA query_only = OFF")
        journal.commit()
        assert [item.id for item in journal.outbox.due("new", 5, 10)] == [2, 3]
        assert [item.id for item in journal.outbox.due_again("pager", 100)] == [3]
        assert list(journal.outbox.backlogs()) == ["new"]


def test_a_queue_is_never_renamed_on_disk_without_the_note_that_names_it(tmp_path):
    with closing(open_for_service(tmp_path / "db")) as db:
        journal = Journal(db)
        journal.add(alert("first"))
        journal.commit()
        journal.rename_queue(Rename("old", "new"))
        journal.notes(QUEUE_NAMES)["new"] = "was old"
        journal.notes("other")["unsaved"] = "as yet"
        journal.outbox.record_finished()
        restarted = Journal(db)
        assert (list(restarted.outbox.backlogs()), dict(restarted.notes(QUEUE_NAMES))) == (["new"], {"new": "was old"})
        assert not restarted.notes("other")
