"""Running the service from Telegram."""

import time
from urllib.request import urlopen

import pytest

from alertbot.chat.commands import Answer
from alertbot.chat.replying import as_html
from alertbot.testing import wait_until
from alertbot.testing.telegram import TelegramSimulator
from benchmarks.clock import SteppedClock
from tests.helpers import HEAD, cli, frame, mentions, wait_until_healthy


@pytest.fixture
def phone(file):
    with TelegramSimulator() as telegram:
        file["channels"] = {"phone": telegram.telegram("42/-100") | {"commands": True, "users": 7}}
        yield telegram


def test_each_command_is_answered_at_the_chats_pace(phone, file, start, bybit):
    file["channels"]["phone"] = phone.telegram() | {"commands": True}
    # The order in the raw frame is in no list, so a routine catch-up would take it for vanished.
    file["accounts"]["main"] |= {"catch_up_every": "1h", "risk_every": "0.1s"}
    bybit.place(side="sell", quantity="3", price="70000")
    wait_until_healthy(start())
    bybit.send_raw(frame(symbol="<i>&USDT", orderStatus="New", cumExecQty="0", updatedTime=str(bybit.now())))
    phone.wait_for(bybit.fill(bybit.place()))
    bybit.hold("long", "0.5", mark="60000", liquidation="51000")
    answers = {
        "/status": ("All is well", "main: live"),
        "/orders@Rehearsal_Bot": ("2 open orders", "sell 3 BTC at 70,000 USDT", "<i>&USDT"),
        "/positions": ("BTCUSDT long 0.5 BTC", "15% from liquidation at 51,000"),
        "/today": ("Today: 1 fill", "Volume 120,000 USDT", "Fees 24 USDT"),
        "/mute": ("Nothing was muted", "/mute 2h"),
        "/start": ("/unmute End every mute",),
        "/mute 2h": ("Muted until",),
    }
    for command in answers:
        phone.write(command)
    for texts in answers.values():
        phone.wait_for(*texts)
    held = bybit.fill(bybit.place())
    phone.write("/status")
    phone.wait_for("Muted: everything")
    assert not phone.containing(held)
    phone.write("/unmute")
    phone.wait_for(held)
    menu = [each["command"] for each in phone.commands]
    questions = ["status", "orders", "positions", "balance", "today", "profit", "trades"]
    assert (menu, phone.refusals) == ([*questions, "ack", "mute", "unmute", "help"], [])


def test_strangers_and_old_commands_get_nothing_and_none_runs_twice(phone, start):
    phone.write("/status", date=int(time.time()) - 301)
    bot = start()
    phone.write("/status", chat=43)
    phone.write("/status", chat=-100, user=8)
    phone.write("/status@another_bot", chat=-100, user=7)
    phone.write("/status", forward_origin={"type": "user"})
    again = {"update_id": 900, "message": {"chat": {"id": -100}, "from": {"id": 7}, "text": "/mute 1h"}}
    again["message"]["date"] = int(time.time())
    phone.updates.append(again)
    assert phone.wait_for("Muted until").payload["chat_id"] == -100
    bot.kill()
    # As if the kill had come before Telegram heard that the update was taken.
    phone.updates[:] = [again]
    phone.write("/help")
    bot.start()
    phone.wait_for("This list")
    assert len(phone.messages) == 2


@pytest.mark.wide
def test_another_program_is_left_its_commands_and_menu_and_its_going_is_told(phone, file, start, bybit, tmp_path):
    quicker = "from alertbot.chat import poller\npoller.FIRST_LOOK_AFTER = poller.LONGEST_WAIT = poller.ALONE_FOR = 1"
    (tmp_path / "sitecustomize.py").write_text(quicker)
    file["channels"]["phone"] = phone.telegram() | {"commands": True}
    phone.conflict = True
    bot = start(env={"PYTHONPATH": str(tmp_path)})
    phone.wait_for("Commands on channel phone do not work", "Another program")
    wait_until(lambda: not phone.commands and "do not work" in str(bot.status()["problems"]))
    assert bot.stop() == 0
    bot.start()
    bot.wait_until_caught_up()
    phone.wait_for(bybit.fill(bybit.place()))
    assert (mentions(phone, "do not work"), phone.commands) == (1, [])
    phone.conflict = False
    phone.wait_for("Commands on channel phone work again")
    assert phone.commands


@pytest.mark.wide
def test_a_stray_409_a_failed_answer_and_a_wrong_clock_cost_no_command(phone, file, start, bybit, tmp_path):
    file["channels"]["phone"] = phone.telegram() | {"commands": True}
    clock = SteppedClock(tmp_path)
    clock.set(3600)
    bybit.clock_skew = 3600
    start(env=clock.env)
    phone.refuse = lambda message: 502 if "This list" in message.text and not phone.refusals else None
    phone.write("/help")
    phone.wait_for("This list")
    wait_until(lambda: not phone.updates)
    urlopen(f"{phone.url}/bot{phone.token}/getUpdates").close()
    phone.write("/mute 1h")
    phone.wait_for("Muted until")
    assert (phone.refusals, mentions(phone, "do not work")) == ([502], 0)


def test_an_urgent_alert_goes_before_answers_that_wait(phone, file, start, bybit):
    file["channels"]["phone"] = phone.telegram() | {"commands": True}
    file["rules"][0]["urgent"] = True
    bot = start()
    for _ in range(6):
        phone.write("/help")
    phone.wait_for("This list")
    order = bybit.fill(bybit.place())
    wait_until(lambda: order in bot.log)
    answered = len(phone.containing("This list"))
    # One more may have been on its way.
    assert phone.messages.index(phone.wait_for(order)) <= answered + 1 < 6


def test_a_long_answer_loses_whole_lines_and_says_so():
    lines = as_html(Answer("Title", ["60,000.5 <USDT>"] * 1000)).splitlines()
    assert (set(lines[1:-1]), lines[-1].split()[:2]) == ({"60,000.5 &lt;USDT&gt;"}, ["and", str(1002 - len(lines))])


def test_commands_on_another_service_are_refused(tmp_path):
    (tmp_path / "r.yaml").write_text(HEAD + "  web: {url: 'json://127.0.0.1', commands: true}\nrules: [{when: fill}]")
    assert "commands work only on Telegram" in cli("check", "-c", tmp_path / "r.yaml").stderr
