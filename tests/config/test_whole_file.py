import re

import pytest

from alertbot.config.load import load
from alertbot.config.multiples import missed_by
from tests.rules.bench import REGISTRY

CHANNELS = "channels: {phone: 'json://127.0.0.1:9/', mail: 'json://127.0.0.1:9/mail'}\n"
ONE_ACCOUNT = f"{CHANNELS}accounts:\n  main: {{venue: bybit, api_key: '${{KEY}}', api_secret: s}}\n"
TWO_ACCOUNTS = f"{ONE_ACCOUNT}  grid: {{venue: bybit, api_key: k2, api_secret: s2}}\n"
GRID = "when: fill, where: {client_id: 'grid-*'}"


def read(folder, text):
    (folder / "r.yaml").write_text(text)
    return load(folder / "r.yaml", REGISTRY, need_secrets=False)


def warnings(folder, *rules, top=TWO_ACCOUNTS):
    text = top + "rules:\n" + "".join(f"- {{{rule}}}\n" for rule in rules)
    return [fault.message for fault in read(folder, text).warnings]


@pytest.mark.parametrize(
    "quieter",
    [
        f"{GRID}, cooldown: 10m",
        f"{GRID}, silent: true",
        f"{GRID}, notify: mail",
        "when: fill, where: {account: grid, value: {below: 1k USDT}}, summary: true",
    ],
)
def test_a_quieter_rule_beside_a_catch_all_gets_the_filter_that_makes_it_work(tmp_path, quieter):
    [warning] = warnings(tmp_path, "name: all, when: [fill, cancel]", quieter)
    assert "rule 'all' tells of the same" in warning
    addition = re.search("add to it (where: .*)", warning)[1]
    assert warnings(tmp_path, f"name: all, when: [fill, cancel], {addition}", quieter) == []


@pytest.mark.parametrize(
    "rules",
    [
        ("when: fill, notify: phone", f"{GRID}, cooldown: 10m, notify: mail"),
        ("when: cancel", f"{GRID}, cooldown: 10m"),
        ("when: fill, where: {value: {above: 10k}}", "when: fill, silent: true"),
        ("when: fill, where: {account: main}", "when: fill, silent: true"),
        ("when: fill", f"{GRID}, urgent: true, notify: phone"),
        ("when: {stale: {after: 2d}}", "when: {stale: {after: 1h}}, silent: true"),
    ],
)
def test_rules_that_each_have_an_effect_pass(tmp_path, rules):
    assert warnings(tmp_path, *rules) == []


def test_an_account_that_no_rule_covers_is_named(tmp_path):
    [warning] = warnings(tmp_path, "when: fill, where: {account: main}")
    assert "no rule covers account grid" in warning
    digested = TWO_ACCOUNTS + "digests: {schedule: daily 18:00, account: grid}\n"
    assert warnings(tmp_path, "when: fill, where: {account: main}", top=digested) == []


@pytest.mark.parametrize(
    ("second", "is_the_same"),
    [
        ("venue: bybit, api_key: '${KEY}'", True),
        ("venue: bybit, api_key: '${OTHER_KEY}'", False),
        ("venue: bybit, api_key: '${KEY}', environment: testnet", False),
    ],
)
def test_two_accounts_with_one_key_are_noticed_even_while_it_is_not_set(tmp_path, second, is_the_same):
    found = warnings(tmp_path, "when: fill", top=f"{ONE_ACCOUNT}  grid: {{{second}, api_secret: s}}\n")
    assert ["main and grid have the same api_key" in each for each in found] == [True] * is_the_same


def test_a_name_set_twice_in_the_env_file_is_told_without_its_values(tmp_path):
    (tmp_path / ".env").write_text("KEY=firstvalue\n\nKEY=secondvalue\n")
    [fault] = read(tmp_path, f"{ONE_ACCOUNT}rules: [{{when: fill}}]").warnings
    assert (fault.path.name, fault.line) == (".env", 3)
    assert "KEY is set on line 1 too" in fault.message
    assert "value" not in fault.message


@pytest.mark.parametrize(
    ("rule", "advice"),
    [
        ("when: fill, where: {pnl: {below: 100}}", "pnl: {below: -100}"),
        ("when: position_closed, where: {net: {below: 50 USDT}}", "net: {below: -50 USDT}"),
        ("when: fill, where: {symbol: BTCUSDT ETHUSDT}", "symbol: [BTCUSDT, ETHUSDT]"),
        ("when: fill, where: {base: BTC or ETH}", "base: [BTC, ETH]"),
        ("when: {near_liquidation: {cushion: 100%}}", "warns at once"),
        ("when: fill, where: {pnl: {above: 0, below: 100}, symbol: BTC USDT}", None),
        ("when: position_closed, where: {net: {below: -100}}", None),
    ],
)
def test_a_filter_that_is_probably_misread_shows_what_was_meant(tmp_path, rule, advice):
    assert [advice in each for each in warnings(tmp_path, rule)] == [True] * bool(advice)


@pytest.mark.parametrize(
    ("where", "traded", "is_missed"),
    [
        ("{base: PEPE}", "1000PEPE", True),
        ("{not: {base: pepe}}", "kPEPE", True),
        ("{base: SHIB}", "SHIB1000", True),
        ("{base: [PEPE, 1000PEPE]}", "1000PEPE", False),
        ("{base: '*PEPE'}", "1000PEPE", False),
        ("{base: INCH}", "1INCH", False),
    ],
)
def test_a_coin_that_trades_by_the_thousand_is_noticed(tmp_path, where, traded, is_missed):
    loaded = read(tmp_path, f"{ONE_ACCOUNT}rules: [{{when: fill, where: {where}}}]")
    assert bool(list(missed_by(loaded.config.rules[0].where, [(traded, f"{traded}USDT")]))) == is_missed
    assert any("names such as 1000" in each.message for each in loaded.unconfirmed) == is_missed
