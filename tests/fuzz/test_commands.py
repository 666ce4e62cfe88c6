"""Whatever Telegram delivers is a command or is ignored, and every command gets an answer that Telegram takes."""

from hypothesis import strategies as st

from alertbot.chat.answers import MENU, answer
from alertbot.chat.commands import LONGEST_ARGUMENT, read_update
from alertbot.chat.replying import as_html
from alertbot.control.desk import Desk
from tests.fuzz.damage import ODD_TEXTS, fuzz, lengths, spoil_text, spoil_tree

MESSAGE = {"chat": {"id": 42, "type": "private"}, "from": {"id": 7}, "date": 1797775391, "text": "/mute@a_bot 2h"}
FIELDS = ["message_thread_id", "is_topic_message", "forward_origin", "username", "edited_message", "text"]


@lengths
def test_a_spoilt_update(times):
    assert read_update({"message": MESSAGE}).argument == "2h"

    def check(draw):
        message = MESSAGE | {"text": spoil_text(draw, MESSAGE["text"], "/@ \n")}
        command = read_update(
            {"message": message} if draw(st.booleans()) else spoil_tree(draw, {"message": MESSAGE}, FIELDS)
        )
        assert command is None or (command.name and len(command.argument) <= LONGEST_ARGUMENT)

    fuzz(check, 100 * times)


@lengths
def test_any_argument_is_answered(start, bybit, times):
    bybit.place()
    desk = Desk(start().state)
    # /positions and /balance wait for the venue.
    names = st.sampled_from(["mute", "mute", "orders", "other", *sorted(MENU.keys() - {"positions", "balance"})])

    def check(draw):
        argument = draw(st.sampled_from(ODD_TEXTS) | st.text(max_size=5)) + draw(st.sampled_from(["", "s", "h", "w"]))
        command = read_update({"message": MESSAGE | {"text": f"/{draw(names)} {argument}"}})
        assert 0 < len(as_html(answer(desk, command.name, command.argument))) <= 4096

    fuzz(check, 100 * times)
