"""What `init` writes, and what it does to files that are there."""

import codecs
import re

import click
import pytest

from alertbot.config.env_file import read_env_file
from alertbot.config.faults import BadFile
from alertbot.config.load import load
from alertbot.registry import Registry
from tests.helpers import cli
from tests.install.answering import BOT, BYBIT, WEBHOOK, guide_to_telegram, run_guide

REGISTRY = Registry()
SECOND = {"Where do you": "bybit", "API key": "secondKey0002", "API secret": "secondSecret0002", "A name": "grid"}
RIPIO = SECOND | {"Where do you": "ripio"}
# As version 0.2.0 wrote it, and as someone has edited it since.
OLD_RULES = """\
# my café
accounts:
    main:   # the big one
        venue: bybit
        api_key: ${KEY}
        api_secret: "${SECRET}"
        ws_url: ws://127.0.0.1:9/v5/private
        rest_url: http://127.0.0.1:9

channels:
  phone: json://127.0.0.1:9/old   # for now

rules:
- name: filled
  when:
  - fill
  - partial_cancel
- name: liquidation
  when: {near_liquidation: {within: [4%,2%]}}
- {name: big, when: fill, where: {value: {above: 010k USDT}}}
# - when: cancel
"""
OLD_ENV = "# mine\nexport KEY='old #1'  # made in May\nSECRET=oldSecret0001\nOTHER=1\n"


def change(folder, what, answers, **options):
    return run_guide(folder, {"What would you like": what} | answers, **options)


def loaded(folder):
    """It must be free of warnings too."""
    result = load(folder / "rules.yaml", REGISTRY, need_secrets=True)
    assert result.warnings == []
    return result.config


def rules_for(config, account):
    return {rule.name: rule for rule in config.rules if not rule.where or rule.where.admits(account, "bybit")}


def keeps_each_line(old, new):
    lines = iter(new.splitlines(keepends=True))
    return all(line in lines for line in old.splitlines(keepends=True))


@pytest.fixture
def old(tmp_path):
    (tmp_path / "rules.yaml").write_text(OLD_RULES)
    (tmp_path / ".env").write_text(OLD_ENV)
    return tmp_path


def test_a_hand_trader_gets_round_trips_stops_and_guards_that_repeat(tmp_path, bybit, telegram):
    guide_to_telegram(tmp_path, bybit, telegram)
    repeats = {when.kind.name: rule.repeat for rule in loaded(tmp_path).rules for when in rule.when}
    assert repeats.keys() >= {"fill", "position_closed", "stop_loss", "take_profit", "liquidation"}
    assert {kind for kind, repeat in repeats.items() if repeat} == {"near_liquidation", "margin", "no_stop"}


def test_a_bot_gets_totals_and_nothing_repeats_where_nobody_could_answer(tmp_path):
    run_guide(tmp_path, BYBIT | WEBHOOK | BOT)
    config = loaded(tmp_path)
    assert [(rule.summary, rule.cooldown) for rule in config.rules if rule.when[0].kind.name == "fill"] == [
        (True, 3600)
    ]
    assert (len(config.digests), [rule for rule in config.rules if rule.repeat]) == (1, [])


@pytest.mark.wide
@pytest.mark.parametrize("question", ["API secret", "URL", "Time zone", "Quiet hours", "Who places", "What do you"])
def test_ctrl_c_at_any_question_leads_to_the_same_files(tmp_path, question):
    answers = BYBIT | WEBHOOK | {"Time zone": "Tokyo", "Quiet hours": "10pm to 7am"}
    run_guide(tmp_path / "whole", answers)
    assert not run_guide(tmp_path / "broken", answers | {question: KeyboardInterrupt})
    answered = {} if question == "API secret" else {"Where do you": KeyboardInterrupt}
    assert run_guide(tmp_path / "broken", answers | answered)
    for name in ("rules.yaml", ".env"):
        assert (tmp_path / "broken" / name).read_text() == (tmp_path / "whole" / name).read_text()


def test_a_second_account_gets_its_own_key_and_rules_and_the_first_keeps_its_own(tmp_path):
    run_guide(tmp_path, BYBIT | WEBHOOK)
    before, text = rules_for(loaded(tmp_path), "main").keys(), (tmp_path / "rules.yaml").read_text()
    first_again = {key: [BYBIT[key], SECOND[key]] for key in ("API key", "API secret")}
    change(tmp_path, "Add an account", SECOND | first_again | BOT)
    config = loaded(tmp_path)
    keys = {name: each.settings.api_key.get_secret_value() for name, each in config.accounts.items()}
    assert keys == {"main": "firstKey0001", "grid": "secondKey0002"}
    assert rules_for(config, "main").keys() == before
    assert all(name.startswith("grid ") for name in rules_for(config, "grid"))
    assert keeps_each_line(text, (tmp_path / "rules.yaml").read_text())


def test_an_account_without_positions_is_kept_out_of_the_guards(old):
    change(old, "Add an account", RIPIO | {"Who places": "No matter"})
    assert rules_for(loaded(old), "grid").keys() == {"filled", "big"}


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("    venue", "\u00a0   venue").encode(),
    ],
)
def test_every_line_of_the_users_keeps_its_bytes(old, saved):
    for name, text in (("rules.yaml", OLD_RULES), (".env", OLD_ENV)):
        (old / name).write_bytes(saved(text))
    change(old, "Add an account", SECOND | BOT)
    change(old, "Add a channel", WEBHOOK | {"Quiet hours": "22:00-07:00"})
    assert (list(loaded(old).accounts), list(loaded(old).channels)) == (["main", "grid"], ["phone", "alerts"])
    for name, text in (("rules.yaml", OLD_RULES), (".env", OLD_ENV)):
        content = (old / name).read_bytes()
        assert keeps_each_line(saved(text), content)
        assert content.count(b"\r\n") in (0, content.count(b"\n"))


def test_a_key_is_mended_where_it_stands_also_behind_a_link(old):
    (old / ".env").rename(old / "secrets")
    (old / ".env").symlink_to("secrets")
    change(old, "Mend a key", {"API key": "newKey0003"})
    assert (old / "secrets").read_text() == OLD_ENV.replace("'old #1'", "newKey0003")
    assert (old / "rules.yaml").read_text() == OLD_RULES


def test_a_variable_that_two_accounts_share_is_changed_for_one(old):
    second = '    grid: {venue: bybit, api_key: "${KEY}", api_secret: inTheFile}\n'
    (old / "rules.yaml").write_text(OLD_RULES.replace("\nchannels:", f"{second}\nchannels:"))
    change(old, "Mend a key", SECOND | {"Which account": "grid"})
    keys = [each.settings.api_key.get_secret_value() for each in loaded(old).accounts.values()]
    assert keys == ["old #1", "secondKey0002"]
    assert not re.search("inTheFile|secondSecret", (old / "rules.yaml").read_text())


@pytest.mark.parametrize("account", ["bybit", "", "{venue: bybbit}"])
def test_a_key_is_not_asked_for_an_account_without_a_venue(old, account):
    (old / "rules.yaml").write_text(f"accounts:\n  main: {account}\nchannels:{OLD_RULES.partition('channels:')[2]}")
    with pytest.raises(click.ClickException, match="the venue of account main"):
        change(old, "Mend a key", {})


def test_the_starter_files_can_be_filled_in(tmp_path):
    cli("init", tmp_path)
    change(tmp_path, "Mend a key", BYBIT)
    change(tmp_path, "Enter a channel again", WEBHOOK)
    assert loaded(tmp_path).accounts["main"].settings.api_secret.get_secret_value() == "firstSecret0001"


def test_a_channel_that_is_entered_again_keeps_its_quiet_hours(tmp_path, bybit, telegram):
    guide_to_telegram(tmp_path, bybit, telegram, BOT | {"Quiet hours": "23-7"})
    change(tmp_path, "Enter a channel again", WEBHOOK)
    channel = load(tmp_path / "rules.yaml", REGISTRY, need_secrets=True).config.channels["phone"]
    assert (channel.url.get_secret_value(), channel.commands) == (WEBHOOK["URL"], False)
    assert channel.quiet_hours.start.hour == 23


@pytest.mark.parametrize("choice", ["Add a channel", "Enter a channel again"])
def test_warnings_ring_once_a_channel_has_a_button_to_answer_them(tmp_path, telegram, choice):
    def repeats():
        rules = load(tmp_path / "rules.yaml", REGISTRY, need_secrets=True).config.rules
        return {rule.name: rule.repeat for rule in rules if rule.repeat}

    run_guide(tmp_path, BYBIT | WEBHOOK)
    assert repeats() == {}
    telegram.conflict = True
    answers = {"What would you": choice, "Bot token": telegram.token, "Chat id": "42"}
    run_guide(tmp_path, answers, api_url=telegram.url)
    assert repeats() == {"liquidation": 300, "margin use": 300, "no stop": 1800}


def test_the_wrong_venue_leaves_no_rule_and_no_key_behind(tmp_path):
    verdicts = iter([False, True])
    answers = BYBIT | WEBHOOK | {"Where do you": ["bybit", "ripio"], "That did not work": "Enter the account again"}
    run_guide(tmp_path / "slip", answers, works=lambda: next(verdicts))
    run_guide(tmp_path / "right", answers | {"Where do you": "ripio"})
    assert (tmp_path / "slip/rules.yaml").read_text() == (tmp_path / "right/rules.yaml").read_text()
    assert read_env_file(tmp_path / "slip/.env").values == read_env_file(tmp_path / "right/.env").values


@pytest.mark.parametrize(
    ("name", "text", "error"),
    [
        ("rules.yaml", OLD_RULES + "\tbroken", BadFile),
        ("rules.yaml", "- a shopping list\n", BadFile),
        ("rules.yaml", OLD_RULES + "- when: nonsense\n", BadFile),
        ("rules.yaml", "accounts: [bybit]\n", BadFile),
        (".env", OLD_ENV + "BROKEN='\n", BadFile),
        ("rules.yaml", OLD_RULES.partition("rules:")[0] + "rules:\n  when: cancel\n", click.ClickException),
    ],
)
def test_files_that_cannot_be_edited_are_left_as_they_are(old, name, text, error):
    (old / name).write_text(text)
    before = {path: path.read_bytes() for path in old.iterdir()}
    with pytest.raises(error, match=re.escape(name)):
        change(old, "Add an account", SECOND)
    assert {path: path.read_bytes() for path in old.iterdir()} == before
