import json
import stat
from datetime import time
from decimal import Decimal

import jsonschema
import pytest
import yaml

from alertbot.config.faults import BadFile
from alertbot.config.load import load
from alertbot.registry import Registry
from tests.helpers import ROOT, cli, frame, run_replay

REGISTRY = Registry()
SECRET = "s3cr3tV4lu3s3cr3tV4lu3"
TOP = f"""\
accounts:
  main: {{venue: bybit, api_key: key, api_secret: {SECRET}}}
channels:
  phone: json://127.0.0.1:9/
rules:
  - name: one
    when: fill
"""


def read(folder, content):
    (folder / "r.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(folder / "r.yaml", REGISTRY, need_secrets=True).config


def faults(folder, content):
    with pytest.raises(BadFile) as caught:
        read(folder, content)
    return [f"{fault.line}:{fault.column}: {str(fault).partition(': ')[2]}" for fault in caught.value.faults]


def test_values_keep_the_meaning_that_they_were_typed_with(tmp_path):
    where = "{base: [ON, no], client_id: 010, price: {above: 0.10}, Filled: {below: 1e-8}}"
    text = TOP.replace("phone: json://127.0.0.1:9/", "phone: {url: 'json://127.0.0.1:9/', Quiet Hours: 22:00-7:00}")
    config = read(tmp_path, text.replace("fill", "Partial Fill") + f"    where: {where}\n    notify: Phone\n")
    rule = config.rules[0]
    assert (rule.where.base, rule.where.client_id, rule.notify) == (["ON", "no"], ["010"], ["phone"])
    assert (str(rule.where.price[0].above), rule.where.filled[0].below) == ("0.10", Decimal("0.00000001"))
    assert (rule.when[0].kind.name, config.channels["phone"].quiet_hours.start) == ("partial_fill", time(22))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_rules_env_and_frames_read_alike_however_they_were_saved(tmp_path, encoding, line_end):
    def saved(text):
        return text.replace("\n", line_end).encode(encoding)

    (tmp_path / ".env").write_bytes(saved("# keys\nexport  TOKEN = 'a#b: [c]'  \n"))
    config = read(tmp_path, saved(TOP.replace(": one", ": ação").replace(SECRET, '"${TOKEN}"')))
    assert config.rules[0].name == "ação"
    assert config.accounts["main"].settings.api_secret.get_secret_value() == "a#b: [c]"
    (tmp_path / "frames").write_bytes(saved(f"{json.dumps(frame())}\n\n{json.dumps(frame(orderId='2'))}"))
    assert cli("replay", "-c", tmp_path / "r.yaml", tmp_path / "frames").stdout.count("[ação] Bought") == 2


def test_a_windows_code_page_is_named_unless_it_is_only_in_a_comment(tmp_path):
    assert read(tmp_path, f"# ação\n{TOP}".encode("cp1252")).rules
    assert faults(tmp_path, TOP.replace(": one", ": ação").encode("cp1252"))[0].startswith(
        "6:12: this character is in a Windows"
    )


@pytest.mark.parametrize(
    ("addition", "expected"),
    [
        ("    notfy: phone", "8:5: unknown key 'notfy'; did you mean 'notify'?"),
        ("    notify: [phone, fone]", "8:21: unknown channel 'fone'; did you mean 'phone'?"),
        ("    notify: phone, mail", "8:13: several names need brackets"),
        ("  - when: partial_fil", "8:11: unknown rule kind 'partial_fil'; did you mean 'partial_fill'?"),
        ("  - when: {stale: {aftr: 2h}}", "8:20: unknown key 'aftr'; did you mean 'after'?"),
        ("  - when: no_fill", "8:11: unknown rule kind 'no_fill'; for a time without trades, write silence:"),
        ("  - when: not cancelled", "8:11: unknown rule kind 'not cancelled'; choose from"),
        ("  - when: Margin Call", "8:11: unknown rule kind 'Margin Call'; write margin: {above: 80%}"),
        (
            "  - when: price_above",
            "8:11: unknown rule kind 'price_above'; alertbot watches prices only for your positions",
        ),
        ("  - when: funding_rate", "8:11: unknown rule kind 'funding_rate'; no kind tells of funding"),
        ("  - when: withdrawal", "8:11: unknown rule kind 'withdrawal'; alertbot does not watch deposits"),
        ("  - when: {liquidation: {within: 5%}}", "8:26: 'liquidation' has no setting 'within'; for a warning before"),
        ("  - when: {liquidation: 5%}", "8:5: 'liquidation' takes no setting; for a warning beforehand"),
        ("  - when: {silence: 1h}", "8:5: a setting needs its key, as in silence: {for: 1h}"),
        ("  - when: {fill_rate: {above: 2.5, within: 1m}}", "8:31: expected a multiple of 1"),
        ("    where: {value: {min: 5}}", "8:21: 'min' does not belong here; write 'above'"),
        ("    where: {value: {above: 5%}}", "8:28: expected an amount such as"),
        ("    where: {value: {above: $1,500}}", "8:28: '1,500' could mean 1500 or 1.5;"),
        ("    where: {value: {above: 1 BTC, below: $5}}", "8:13: the two ends are in different coins"),
        ("    where: {side: {not: by}}", "8:13: unknown side 'by'"),
        ("  - when: fee_threshold", "8:11: 'above' is missing"),
        ("  - when: {fee_threshold: {above: 5}}", "8:35: expected an amount with its coin"),
        ("  - when: {fee_threshold: {above: 1e3}}", "8:35: expected an amount with its coin"),
        ("  - when: {fee_threshold: {above: [1,000 USDT]}}", "8:36: '1,000' could mean 1000 or 1;"),
        ("  - {name: One, when: cancel}", "8:12: the rule name 'One' is already used on line 6"),
        ("    when: cancel", "8:5: 'when' is already given on line 7"),
        ("    where: {acount: main}", "8:13: unknown key 'acount'; did you mean 'account'?"),
        ("    where: {account: mian}", "8:22: unknown account 'mian'; did you mean 'main'?"),
        ("    where: {side: by}", "8:19: unknown side 'by'; did you mean 'buy'?"),
        ("    where: {value: {above: 1,500}}", "8:28: '1,500' could mean 1500 or 1.5;"),
        ("    where: {value: {above: 0,5}}", "8:28: write '0,5' with a decimal point: 0.5"),
        ("    where: {value: {above: .nan}}", "8:28: expected a number"),
        ("    where: {value: 100}", "8:20: expected a comparison such as {above: 1000}"),
        ("    where:\n      symbol: #BTC", "9:7: a value is missing here"),
        ("    where: {symbol: *USDT}", "8:21: YAML reads '*USDT' as an alias; put it in quotes"),
        ("    where: {symbol: */USDT}", "8:22: not valid YAML"),
        ("\tnotify: phone", "8:1: YAML does not allow a tab here"),
        ("    title: {{ order.id }}", "8:12: YAML reads { as a block; put a template in quotes"),
        ('    title: "{{ order.symbl }}"', "8:12: unknown order field 'symbl'; did you mean 'symbol'?"),
        ('    title: "{{ symbol }}"', "8:12: unknown name 'symbol'; did you mean 'order.symbol'?"),
        ('    title: "{% if late %}{{ time | tme }}{% endif %}"', "8:12: unknown filter 'tme'; did you mean 'time'?"),
        ('    title: "{{ order.id "', "8:12: bad template"),
        ("    title: \u201cFilled\u201d", "8:12: these are curly quotes"),
        ("timezone: Europe/Berln", "8:11: unknown time zone 'Europe/Berln'; did you mean 'Europe/Berlin'?"),
        ("timezone: GMT+3", "8:11: name a city"),
        ("    symbol: BTC/USDT", "8:5: 'symbol' does not belong here; put it under 'where:'"),
        ("    where: {symbol: BTC}", "8:21: a coin is no symbol"),
        ("    where: {symbol: BTC/USDT ETH/USDT}", "8:21: several values need brackets"),
        ("    where: {type: limt}", "8:19: unknown order type 'limt'; did you mean 'limit'?"),
        ("    title: Order #{{ order.id }}", "8:12: YAML reads ' #' as the start of a comment"),
        ('    title: "{order.id}"', "8:12: a value needs double braces"),
        ("  - when: {stale: {after: 1M}}", "8:27: M could mean minutes or months"),
        ("  - when: {fee_threshold: 1%}", "8:5: a setting needs its key, as in fee_threshold: {above: 5 USDT}"),
        ("digests: {schedule: daily 25:00}", "8:21: expected a time of day"),
        ("digests: {schedule: 0 0 31 2 *}", "8:21: not a schedule"),
        ("health: {unreachable_after: 2}", "8:29: expected a length of time"),
        ('health: {ping_url: "${NOT_SET}"}', "8:20: ${NOT_SET} is not set"),
    ],
)
def test_each_fault_has_its_position_and_a_suggestion(tmp_path, addition, expected):
    (found,) = faults(tmp_path, TOP + addition + "\n")
    assert found.startswith(expected)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("json://127.0.0.1:9/", f"tgram:/1:{SECRET}/42", "expected an Apprise URL"),
        ("json://127.0.0.1:9/", f"tgram://123456789:{SECRET}", "chat id is missing"),
        ("json://127.0.0.1:9/", f"slak://{SECRET}/b/c", "did you mean 'slack'"),
        ("json://127.0.0.1:9/", f"jsons://127.0.0.1/{SECRET}?verify=no", "TLS is always verified"),
        ("venue: bybit", "venue: bybt", "did you mean 'bybit'"),
        ("venue: bybit", f"venue: bybit, ws_url: 'ws://venue.test/{SECRET}'", "allowed only on loopback"),
        ("venue: bybit", "venue: bybit, rest_url: 'http://127.0.0.1.venue.test'", "allowed only on loopback"),
        ("api_secret: ", "api_secret:", "unknown key (value not shown)"),
        (SECRET, f"[{SECRET}", "not valid YAML"),
        (SECRET, f"*{SECRET}", "as an alias"),
        ("when: fill", f"when: {SECRET}", "unknown rule kind (value not shown)"),
    ],
)
def test_faults_never_quote_a_secret(tmp_path, old, new, expected):
    (tmp_path / "r.yaml").write_text(TOP.replace(old, new))
    result = cli("check", "-c", tmp_path / "r.yaml")
    assert (result.exit_code, expected in result.stderr, SECRET in result.output) == (2, True, False), result.output


def test_all_faults_come_at_once(tmp_path):
    text = (
        TOP.replace("bybit", "bybit, colour: red").replace("fill", "fil")
        + "    notify: fone\ntimezone: Mars\nhelth: {}\n"
    )
    assert [fault.partition(":")[0] for fault in faults(tmp_path, text)] == ["2", "7", "8", "9", "10"]


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{name}: &{name} [{', '.join([f'*{last}'] * 9)}]\n"
    for last, name in zip("abcdefghijk", "bcdefghijkl", strict=True)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#" * 1024 * 1025, "larger than 1 MiB"),
        ("a: " + "[" * 200_000, "nested"),
        (BOMB, "aliases"),
        ("", "expected the sections"),
    ],
    ids=["large", "deep", "aliases", "empty"],
)
def test_limits(tmp_path, text, cause):
    assert cause in faults(tmp_path, text)[0]


def test_anchors_and_merge_keys_work(tmp_path):
    config = read(
        tmp_path,
        TOP.replace("main: {", "main: &keys {").replace(
            "channels:", "  demo: {<<: *keys, environment: demo}\nchannels:"
        ),
    )
    assert config.accounts["demo"].settings.api_secret.get_secret_value() == SECRET


def test_variables_come_from_the_environment_then_credentials_then_the_env_file(tmp_path, monkeypatch):
    def value():
        return read(tmp_path, TOP.replace(SECRET, '"${TOKEN}"')).accounts["main"].settings.api_secret.get_secret_value()

    (tmp_path / ".env").write_text("TOKEN=from-file")
    assert value() == "from-file"
    (tmp_path / "TOKEN").write_text("from-credential\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert value() == "from-credential"
    monkeypatch.setenv("TOKEN", "from-environment")
    assert value() == "from-environment"


def test_replay_says_what_is_wrong_with_a_line_and_names_no_python_error(tmp_path):
    result = run_replay(tmp_path, ["nonsense", frame()])
    assert "frames.jsonl:1:1: skipped: JSON is malformed" in result.stderr


def test_a_frame_over_the_limit_is_skipped_in_replay(tmp_path):
    result = run_replay(tmp_path, [frame(orderLinkId="x" * 5_000_000), frame(orderId="2")])
    assert "frames.jsonl:1:1: skipped: a frame is larger than 4 MiB" in result.stderr
    assert result.stdout.count("[fill]") == 1


def test_the_example_passes_check_test_and_the_schema():
    example = ROOT / "rules.example.yaml"
    assert (cli("check", "-c", example).exit_code, cli("test", "-c", example).exit_code) == (0, 0)
    assert len(example.read_text().splitlines()) < 80
    schema, data = json.loads(cli("schema").stdout), yaml.safe_load(example.read_text())
    jsonschema.validate(data, schema)
    for broken in (
        {"rules": [{"when": "fil"}]},
        {"accounts": {"a": {"venue": "bitmart", "api_key": "k", "api_secret": "s"}}},
    ):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(data | broken, schema)


def test_init_writes_a_working_start_and_overwrites_nothing(tmp_path):
    assert cli("init", tmp_path / "new").exit_code == 0
    assert stat.S_IMODE((tmp_path / "new/.env").stat().st_mode) == 0o600
    assert cli("test", "-c", tmp_path / "new/rules.yaml").exit_code == 0
    (tmp_path / "new/.env").write_text("MINE=1")
    assert cli("init", tmp_path / "new").stdout.count("Kept the existing") == 3
    assert (tmp_path / "new/.env").read_text() == "MINE=1"
