"""`alertbot init` in a real terminal."""

import io
import os
import re
import sys
from contextlib import ExitStack

import pexpect
import pytest
import yaml

from alertbot.config.env_file import read_env_file
from alertbot.testing import Bot, wait_until
from alertbot_bybit.simulator import BybitSimulator
from tests.helpers import cli
from tests.install.answering import guide_to_telegram

DOWN, CTRL_C = "\x1b[B", "\x03"


class Terminal:
    def __init__(self, folder, *command, env=None):
        # The pty has no emulator behind it to tell the cursor's place.
        env = {**os.environ, "TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1", **(env or {})}
        self.child = pexpect.spawn(*command[:1], list(command[1:]), cwd=folder, env=env, encoding="utf-8", timeout=60)
        self.child.setwinsize(40, 300)
        self.child.logfile_read = self.shown = io.StringIO()

    def sees(self, pattern):
        self.child.expect(pattern)
        return self.child.match

    def answers(self, question, keys=""):
        self.sees(re.escape(question))
        self.child.send(f"{keys}\r")
        # A prompt leaves bracketed paste as it ends, after it has drawn itself for the last time.
        self.child.expect_exact("\x1b[?2004l")

    def answers_until(self, last_question):
        """Take the default of each question, up to this one."""
        while self.child.expect(
            [re.escape(last_question), r"Answer /status|Change any of|Time zone|Quiet hours \(|Who places"]
        ):
            self.answers("")

    def ends(self):
        self.child.expect(pexpect.EOF)
        return self.child.wait()


@pytest.fixture
def terminal(tmp_path):
    with ExitStack() as stack:

        def open_terminal(*arguments, module="alertbot", env=None):
            opened = Terminal(tmp_path, sys.executable, "-m", module, *arguments, env=env)
            stack.callback(opened.child.close, force=True)
            return opened

        yield open_terminal


@pytest.mark.wide
def test_from_the_rehearsals_own_words_to_a_fill_on_the_phone(terminal, tmp_path):
    phone = terminal(module="alertbot_bybit.rehearsal")
    arguments = phone.sees(r"alertbot (init .*?)\r")[1].split()
    key, secret, token = (phone.sees(rf"{label}: +(\S+)\r")[1] for label in ("API key", "API secret", "Bot token"))
    user = terminal(*arguments, env={"BYBIT_API_KEY": "anotherAccountsKey"})
    user.answers("Where do you trade?", "bybit")
    user.answers("API key", f" {key} ")
    user.answers("API secret", secret)
    user.answers("Change any of these?")
    user.answers("Where should alerts go?")
    user.answers("Bot token", token)
    phone.child.sendline(user.sees(r"Send the code (\d+) ")[1])
    user.answers_until("What do you want to hear of?")
    user.answers("")
    run = user.sees(r"To watch, run: \S+ (.*?)\r")[1].split()
    assert user.ends() == 0
    phone.sees("This channel works")

    folder = tmp_path / "rehearsal"
    assert (folder / ".env").stat().st_mode & 0o777 == 0o600
    assert set(read_env_file(folder / ".env").values.values()) == {key, secret, token, "42"}
    public = user.shown.getvalue() + (folder / "rules.yaml").read_text() + (folder / "rules.schema.json").read_text()
    assert not [each for each in (key, secret, token) if each in public]
    terminal(*run)
    phone.sees("Bought 0.2 BTC")


def test_each_slip_is_named_and_asked_again_and_a_stranger_is_not_taken(terminal, tmp_path, bybit, telegram):
    account = bybit.account()
    user = terminal("init", "--ws-url", account["ws_url"], "--rest-url", account["rest_url"], "--api-url", telegram.url)

    def enter_account(secret):
        user.answers("Where do you trade?", "bybit")
        user.answers("API key", account["api_key"])
        user.answers("API secret", secret)
        user.answers("Change any of these?")

    enter_account("aMistypedSecret")
    user.answers("Where should alerts go?")
    for slip, complaint in [("", "is needed"), ("@my_bot", "copy all of it"), ("5:revokedToken", "does not know")]:
        user.answers("Bot token", slip)
        user.sees(complaint)
    for _ in range(120):
        telegram.write("/start 12345678", chat=666)
    user.answers("Bot token", telegram.token)
    command = user.sees(r"(/start@\w+ \d+)\r")[1]
    telegram.write(command, chat=-1001, user=42, is_topic_message=True, message_thread_id=7)
    user.answers_until("What do you want to hear of?")
    user.answers("")
    user.sees("FAIL.* account main")
    user.answers("What now?", "account again")
    enter_account(account["api_secret"])
    # A group takes one message in three seconds, so the second test message may come too soon.
    while user.child.expect(["All is well", "What now"]):
        user.answers("Try again")
    assert user.ends() == 0
    recipients = {(str(each.payload["chat_id"]), each.payload["message_thread_id"]) for each in telegram.messages}
    assert recipients == {("-1001", 7)}
    assert telegram.updates == []
    assert "aMistypedSecret" not in (tmp_path / ".env").read_text()
    assert {"near_liquidation": {"cushion": ["50%", "25%", "10%"]}} in [
        rule["when"] for rule in yaml.safe_load((tmp_path / "rules.yaml").read_text())["rules"]
    ]


PLUGIN = """
from typing import Literal
from pydantic import model_validator
from alertbot import AccountSettings, Keyword, Many, Secret, Venue, hookimpl

class Keys(AccountSettings):
    login_token: str
    desk: int
    books: Many[str]
    region: Keyword[Literal["east", "west"]] = "east"
    pin: Secret | None = None

    @model_validator(mode="after")
    def west_needs_a_pin(self):
        if self.region == "west" and not self.pin:
            raise ValueError("the west needs a pin")
        return self

class Stranger(Venue):
    name, Settings = "stranger-x", Keys

    async def catch_up(self, gap):
        return
        yield

@hookimpl
def register_venues():
    return [Stranger]
"""


def test_a_third_partys_venue_is_asked_for_by_its_settings(terminal, tmp_path, inbox):
    (tmp_path / "stranger.py").write_text(PLUGIN)
    (tmp_path / "stranger-1.dist-info").mkdir()
    (tmp_path / "stranger-1.dist-info/METADATA").write_text("Name: stranger\nVersion: 1\n")
    (tmp_path / "stranger-1.dist-info/entry_points.txt").write_text("[alertbot]\nstranger = stranger\n")
    awkward = 'it\'s \\n #1 $HOME "é"'
    user = terminal("init", "new")
    user.answers("Where do you trade?", "stranger")
    user.answers("Login token", awkward)
    user.answers("Desk", "seven")
    user.sees("desk: expected")
    user.answers("Desk", "7")
    user.answers("Books", "no, 010")
    user.answers("Change any of these?", " ")
    user.answers("Region", DOWN)
    user.answers("Pin")
    user.sees("the west needs a pin")
    user.answers("Which settings should change?", DOWN * 4 + " ")
    user.answers("Pin", "246810")
    user.answers("Where should alerts go?", DOWN)
    user.answers("URL", "nonsense://x")
    user.answers("URL", inbox.webhook())
    user.answers("Time zone", "CET")
    user.sees("Name a capital")
    user.answers("Time zone", "Lisbonn")
    user.sees("Did you mean Europe/Lisbon")
    user.answers("Time zone", "sao paulo")
    user.answers("Quiet hours (", "late")
    user.sees("expected two times")
    user.answers("Quiet hours (", "23-7")
    user.answers("Who places the orders?")
    user.answers("What do you want to hear of?")
    user.sees("service install --user -c new/rules.yaml")
    assert user.ends() == 0
    inbox.wait_for("This channel works")
    rules = yaml.safe_load((tmp_path / "new/rules.yaml").read_text())
    secrets = {"login_token": "${STRANGER_X_LOGIN_TOKEN}", "pin": "${STRANGER_X_PIN}"}
    plain = {"venue": "stranger-x", "desk": "7", "books": ["no", "010"], "region": "west"}
    assert rules["accounts"]["main"] == plain | secrets
    assert (rules["timezone"], rules["channels"]["phone"]["quiet_hours"]) == ("America/Sao_Paulo", "23:00-07:00")
    assert [rule["name"] for rule in rules["rules"]] == ["filled", "stops", "forced close", "expensive"]
    assert read_env_file(tmp_path / "new/.env").values["STRANGER_X_LOGIN_TOKEN"] == awkward


@pytest.mark.wide
def test_a_bot_that_is_taken_gets_its_chat_by_hand_and_a_second_run_goes_on_after_ctrl_c(
    terminal, tmp_path, bybit, telegram
):
    account, telegram.conflict = bybit.account(), True
    (tmp_path / ".env").write_text("MINE=1")
    command = ("init", "--ws-url", account["ws_url"], "--rest-url", account["rest_url"], "--api-url", telegram.url)
    user = terminal(*command)
    for question, keys in [("trade?", "bybit"), ("API key", bybit.api_key), ("API secret", bybit.api_secret)]:
        user.answers(question, keys)
    user.answers_until("Where should alerts go?")
    user.child.send(CTRL_C)
    user.sees("To go on, run: .* init")
    assert user.ends() == 1
    assert "Traceback" not in user.shown.getvalue()

    user = terminal(*command)
    user.answers("Where should alerts go?")
    user.answers("Bot token", telegram.token)
    user.sees("Another program")
    user.answers("Chat id", "42")
    user.answers_until("What do you want to hear of?")
    user.answers("")
    assert user.ends() == 0
    assert "API key" not in user.shown.getvalue()
    assert (tmp_path / ".env").read_text().startswith("MINE=1\nBYBIT_API_KEY=")
    assert (tmp_path / ".env").stat().st_mode & 0o007 == 0


@pytest.mark.wide
def test_an_account_that_a_second_run_adds_is_watched_with_no_restart(terminal, tmp_path, bybit, telegram):
    bot = Bot(tmp_path, {})
    bot.rules_file.unlink()
    guide_to_telegram(tmp_path, bybit, telegram)
    with bot, BybitSimulator() as grid:
        bot.wait_until_caught_up()
        grid.api_key, account = "theGridBotsKey0002", grid.account()
        user = terminal("init", "--ws-url", account["ws_url"], "--rest-url", account["rest_url"])
        user.answers("What would you like to do?", "Add an acc")
        for question, keys in [("trade?", "bybit"), ("API key", grid.api_key), ("API secret", grid.api_secret)]:
            user.answers(question, keys)
        user.answers("Change any of these?")
        user.answers("A name for this account", "Main")
        user.sees("Another account has this name")
        user.answers("A name for this account", "grid")
        user.answers("Who places the orders?", DOWN)
        user.answers("What do you want to hear of?")
        assert user.ends() == 0
        assert "warn" not in user.shown.getvalue().partition("Trying the account")[2]
        wait_until(lambda: "grid: caught up" in bot.log, "the new account")
        grid.fill(grid.place(quantity="0.7"))
        telegram.wait_for("Bought 0.7 BTC", "grid")


def test_addresses_are_not_silently_dropped_without_a_terminal(tmp_path):
    result = cli("init", tmp_path / "new", "--rest-url", "http://127.0.0.1:9")
    assert (result.exit_code, (tmp_path / "new").exists()) == (2, False)
