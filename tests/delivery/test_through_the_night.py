"""Open alerts and queues in the real process, across kills and edits."""

import json

import pytest

from alertbot.testing import wait_until
from alertbot.testing.telegram import TelegramSimulator
from tests.helpers import cli, mentions, reload, settle

pytestmark = pytest.mark.wide


def test_it_rings_across_a_kill_and_renames_until_the_button_is_pressed(file, start, bybit, inbox):
    with TelegramSimulator() as phone:
        file["channels"]["phone"] = phone.telegram() | {"commands": True}
        near = {"name": "near", "when": {"near_liquidation": {"within": "5%"}}, "repeat": "1s"}
        file["rules"] = [near | {"escalate": {"after": "3s", "notify": "hook"}}, {"when": "fill", "notify": "hook"}]
        bybit.hold("long", "0.5", mark="60000", liquidation="58000")
        bot = start()
        first = phone.wait_for("from liquidation")
        bot.kill()
        file["channels"] = {"Pager": file["channels"]["hook"], "mobile": file["channels"]["phone"]}
        file["rules"][0] |= {"escalate": {"after": "3s", "notify": "Pager"}}
        file["rules"][1]["notify"] = "Pager"
        bot.write_rules(file)
        bot.start()
        inbox.wait_for("from liquidation")
        wait_until(lambda: phone.containing("Nobody has answered"))
        phone.write("/status")
        phone.wait_for("1 open alert")
        phone.press(first)
        assert wait_until(lambda: phone.edits)[0]["text"].endswith("Acknowledged by Trader")
        assert phone.answered_presses[0]["text"] == "Acknowledged by Trader"
        assert json.loads(cli("status", "--state-dir", bot.state, "--json").stdout)["incidents"] == []
        settle(bybit, inbox)
        repeats = mentions(inbox, "from liquidation")
        for number in range(1, 4):  # Each answer takes the chat's second, in which a repeat would have come.
            phone.write("/help")
            wait_until(lambda: len(phone.containing("This list")) == number)  # noqa: B023
        assert mentions(inbox, "from liquidation") == repeats


def test_a_rename_during_a_send_neither_strands_nor_repeats_an_alert(file, start, bybit, inbox):
    bot = start()
    inbox.delay = 2
    orders = [bybit.fill(bybit.place())]
    inbox.wait_for(orders[0])
    inbox.delay = 0
    orders.append(bybit.fill(bybit.place()))
    file["channels"] = {"renamed": inbox.webhook()}
    reload(bot, file)
    settle(bybit, inbox)
    assert ([mentions(inbox, order) for order in orders], mentions(inbox, "was removed")) == ([1, 1], 0)
