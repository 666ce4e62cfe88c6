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


def test_repeats_are_fresh_a_worse_level_rings_after_an_answer_and_the_end_is_told_once(file, start, bybit, inbox):
    file["accounts"]["main"]["risk_every"] = "1s"
    file["rules"].append({"name": "near", "when": {"near_liquidation": {"within": ["10%", "2%"]}}, "repeat": "1s"})
    bybit.hold("long", "0.5", mark="60000", liquidation="55200")
    bot = start()
    inbox.wait_for("8% from liquidation")
    bybit.hold("long", "0.5", mark="60000", liquidation="57000")
    inbox.wait_for("5% from liquidation", "Nobody has answered")
    assert "Acknowledged" in cli("ack", "--state-dir", bot.state).stdout
    bybit.hold("long", "0.5", mark="60000", liquidation="59400")
    inbox.wait_for("1% from liquidation", "Nobody has answered")
    bot.kill()
    file["rules"][1]["name"] = "renamed"
    bot.write_rules(file)
    bybit.hold("long", "0.5", mark="60000", liquidation="30000")
    bot.start()

    def all_clears():
        return [message for message in inbox.messages if message.payload.get("kind") == "all_clear"]

    wait_until(all_clears)
    settle(bybit, inbox)
    assert (len(all_clears()), inbox.messages[-2]) == (1, all_clears()[0])
    assert cli("ack", "--state-dir", bot.state).stdout == "No alert is open\n"


def test_an_escalation_outlives_the_channel_that_it_was_planned_for(file, start, bybit, inbox):
    file["channels"]["old"] = "json://127.0.0.1:9/"
    near = {"when": {"near_liquidation": {"within": "5%"}}, "escalate": {"after": "3s", "notify": "old"}}
    file["rules"] = [near]
    bybit.hold("long", "0.5", mark="60000", liquidation="58000")
    bot = start()
    inbox.wait_for("from liquidation")
    file["channels"] = {"hook": file["channels"]["hook"], "new": inbox.webhook("new")}
    near["escalate"]["notify"] = "new"
    reload(bot, file)
    inbox.wait_for("Channel old was removed while an alert is open", "go to new instead")
    assert inbox.wait_for("from liquidation", "Nobody has answered").path == "/new"


def test_the_chat_reaches_alerts_that_go_out_from_memory_and_the_command_line_says_that_it_cannot(file, start, bybit):
    with TelegramSimulator() as phone:
        file["accounts"]["main"]["risk_every"] = "1s"
        file["channels"] = {"phone": phone.telegram() | {"commands": True}}
        file["rules"] = [{"when": {"near_liquidation": {"within": "5%"}}, "repeat": "1h"}]
        bot = start()
        (bot.state / "alertbot.db").unlink()
        phone.wait_for("cannot save its state")
        bybit.hold("long", "0.5", mark="60000", liquidation="58000")
        phone.wait_for("from liquidation")
        for command in (["ack"], ["mute", "1h"], ["mute", "--lift"]):
            refused = cli(*command, "--state-dir", bot.state)
            assert (refused.exit_code, refused.stdout, "send /ack or /mute" in refused.stderr) == (1, "", True)
        for command, answer in [
            ("/status", "Open: "),
            ("/ack", "Acknowledged 1 alert"),
            ("/ack", "No alert is open"),
            ("/mute 1h", "Muted until"),
            ("/unmute", "Lifted the mute"),
        ]:
            phone.write(command)
            phone.wait_for(answer)
        phone.write("/orders")
        phone.wait_for("/orders failed", "is not there")
        assert not (bot.state / "alertbot.db").exists()


def test_an_escalation_wakes_a_channel_that_has_had_nothing_to_do(file, start, bybit, inbox):
    file["channels"]["pager"] = inbox.webhook("pager")
    file["rules"] = [{"when": "fill", "escalate": {"after": "1s", "notify": "pager"}}]
    start()
    order = bybit.fill(bybit.place())
    assert inbox.wait_for(order, "Nobody has answered").path == "/pager"
