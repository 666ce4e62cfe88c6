"""Who is admitted, and what a press does, without a process."""

from contextlib import closing

import pytest

from alertbot.chat.admission import AllowedChat
from alertbot.chat.commands import read_update
from alertbot.chat.presses import act_on
from alertbot.model.alert import Alert, Ringing
from alertbot.store.database import open_for_service
from alertbot.store.incidents import end_cause, open_incidents
from alertbot.store.mutes import Mute, active_mutes, add_mute
from alertbot.store.outbox import Outbox
from alertbot.store.queueing import enqueue


def warn(db, cause, channel="phone"):
    usual = {"rule": "near", "kind": "k", "title": cause, "body": "b", "line": "l", "created": 1000}
    enqueue(db, [Alert(channels=(channel,), cause=cause, ringing=Ringing(60, 600, ("pager",)), **usual)])


def update(data):
    query = {"id": "1", "from": {"id": 7, "first_name": "Ann"}, "message": {"chat": {"id": 42}}, "data": data}
    return {"callback_query": query}


def press(db, data):
    return act_on(read_update(update(data)), db, ["phone"], 1100)


@pytest.fixture
def db(tmp_path):
    with closing(open_for_service(tmp_path / "db")) as db:
        for cause, channel in (("btc", "phone"), ("eth", "mail"), ("sol", "phone")):
            warn(db, cause, channel)
        yield db


def test_a_press_under_a_merged_message_answers_only_what_that_chat_was_sent(db):
    assert press(db, "ack:1:3").text == "Acknowledged by Ann"
    assert [each.title for each in open_incidents(db, 1100)] == ["eth"]
    assert press(db, "ack:1:1").text == "Already acknowledged by Ann"


def test_an_old_button_does_not_answer_a_worse_level(db):
    warn(db, "btc")
    end_cause(db, "sol", 1050)
    assert ["newer warning" in press(db, "ack:1:1").text, "has passed" in press(db, "mute:3:3").text] == [True, True]
    assert ([each.alert for each in open_incidents(db, 1100)], active_mutes(db, 1100)) == ([2, 4], [])


def test_the_second_button_quiets_it_for_an_hour_and_shortens_no_mute(db):
    assert press(db, "mute:1:1") == ("Muted for an hour by Ann", True, True)
    assert active_mutes(db, 1100) == [Mute("rule", "near", 4700)]
    assert [[item.id for item in Outbox(db).due_again("pager", at)] for at in (4699, 4700)] == [[2, 3], [2, 3, 1]]
    add_mute(db, longer := Mute("rule", "near", 9000))
    press(db, "mute:3:3")
    assert active_mutes(db, 1100) == [longer]


@pytest.mark.parametrize("data", ["forceexit", "ack:1", f"ack:1:{'9' * 30}", None])
def test_another_programs_button_is_not_read(data):
    assert read_update(update(data)) is None


@pytest.mark.parametrize(
    ("named", "written_in", "counts"), [(7, 7, True), (7, 9, False), (7, None, False), (1, None, True), (None, 9, True)]
)
def test_a_channel_that_names_a_topic_keeps_to_it(named, written_in, counts):
    assert AllowedChat("-100", "phone", (), named).has_topic(written_in) == counts
