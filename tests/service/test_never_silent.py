"""No fault of a reload ends the service, and no end goes untold."""

import subprocess

import pytest

from alertbot.config.salvage import readable_channels
from alertbot.testing import wait_until
from benchmarks.clock import SteppedClock
from tests.conftest import free_port
from tests.helpers import mentions, settle

PLUGIN = """
import os, sys
from alertbot import RuleKind, Settings, hookimpl

class Options(Settings):
    how: str
    def model_post_init(self, context):
        if self.how == "exit":
            sys.exit(3)

class Awkward(RuleKind):
    name, Settings = "awkward", Options
    def __init__(self, settings, *rest):
        super().__init__(settings, *rest)
        if settings.how == "apply":
            self.wants = None
    def matches(self, change): return False
    def title(self, change): return ""

@hookimpl
def register_rule_kinds(): return [Awkward]
"""


@pytest.fixture
def awkward(tmp_path):
    """The environment in which a rule kind is installed that raises where nothing expects it."""
    (info := tmp_path / "awkward-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: awkward\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[alertbot]\nawkward = awkward\n")
    (tmp_path / "awkward.py").write_text(PLUGIN)
    return {"PYTHONPATH": str(tmp_path)}


def restart(bot):
    bot.start()
    return bot.process.wait(60)


def test_no_fault_of_a_reload_ends_the_service_and_a_bad_file_is_told_daily(
    file, start, bybit, inbox, awkward, tmp_path
):
    clock = SteppedClock(tmp_path)
    bot = start(env=clock.env | {"PYTHONPATH": f"{clock.env['PYTHONPATH']}:{awkward['PYTHONPATH']}"})
    bot.write_rules(file | {"http": {"host": "127.0.0..1", "port": free_port()}})
    inbox.wait_for("The HTTP listener is off")
    for how, sign in (("exit", "SystemExit"), ("apply", "TypeError")):
        bot.write_rules(file | {"rules": [{"when": {"awkward": {"how": how}}}]})
        inbox.wait_for("was not reloaded", sign, "a restart will fail")
        settle(bybit, inbox)
    clock.set(86400)
    wait_until(lambda: len(inbox.containing("was not reloaded", "TypeError")) == 2)


def test_each_fatal_cause_is_told_once_and_logged_as_an_error(file, start, inbox):
    file["channels"]["broken"] = "nonsense://"
    bot = start("--log-format", "journal", wait=False)
    assert (bot.process.wait(60), restart(bot)) == (2, 2)
    assert (
        len(inbox.containing("alertbot has stopped", "unknown service")),
        bot.log.count("<3>" + str(bot.rules_file)),
    ) == (
        1,
        2,
    )

    del file["channels"]["broken"]
    bot.write_rules(file)
    (bot.state / "alertbot.db").write_bytes(b"not a database at all" * 300)
    assert (restart(bot), restart(bot)) == (1, 1)
    assert len(inbox.containing("alertbot has stopped", "damaged")) == 1

    (bot.state / "alertbot.db").unlink()
    bot.start()
    inbox.wait_for("alertbot is running again")


@pytest.mark.wide
def test_a_plain_kill_is_told_and_a_stop_by_whoever_started_it_is_not(start, inbox):
    bot = start()
    subprocess.run(f"kill {bot.process.pid}", shell=True, check=True)
    assert (bot.process.wait(60), len(inbox.containing("alertbot has stopped", "'kill'"))) == (0, 1)
    bot.start()
    inbox.wait_for("alertbot is running again")
    assert (bot.stop(), mentions(inbox, "alertbot has stopped")) == (0, 1)


def test_a_crash_is_told_once(file, start, inbox, awkward):
    file["rules"] = [{"when": {"awkward": {"how": "apply"}}}]
    bot = start(wait=False, env=awkward)
    assert (bot.process.wait(60), restart(bot)) == (1, 1)
    assert mentions(inbox, "An unexpected error: TypeError") == 1


@pytest.mark.parametrize(
    "text",
    [
        "rules: [\nchannels:\n  a: json://127.0.0.1/a\n# note\n  b:\n    url: json://127.0.0.1/b\naccounts: {",
        'channels:\n  a: json://127.0.0.1/a\n  c: "open\n  b: {url: "json://127.0.0.1/b"}\n',
        '{\n "channels": {\n  "a": "json://127.0.0.1/a",\n  "b": "json://127.0.0.1/b"\n },\n "rules": [{',
        "Channels: {a: 'json://127.0.0.1/a', b: 'json://127.0.0.1/b', c: 'nonsense://'}\n",
    ],
)
def test_channels_are_found_in_a_broken_file(tmp_path, text):
    (tmp_path / "rules.yaml").write_text(text)
    assert sorted(readable_channels(tmp_path / "rules.yaml")) == ["a", "b"]


@pytest.mark.parametrize(
    ("rules_line", "env_line"),
    [("", "a stray line"), ("", "KEY='open"), ("", "KEY=\xe9"), ("rules: [{when: fill, title: \xe9}]", "")],
)
def test_channels_are_found_beside_a_bad_line_of_the_env_file_or_a_code_page(tmp_path, rules_line, env_line):
    rules = f"channels:\n  a: ${{SOUND}}\n  b: ${{GARBLED}}\n{rules_line}\n"
    (tmp_path / "rules.yaml").write_text(rules, "cp1252")
    garbled = "GARBLED=json://127.0.0.1/\xe9" if "\xe9" in env_line else ""
    (tmp_path / ".env").write_text(f"{env_line}\nSOUND=json://127.0.0.1/a\n{garbled}\n", "cp1252")
    found = readable_channels(tmp_path / "rules.yaml")
    assert [name for name, channel in found.items() if channel.transports] == ["a"]
