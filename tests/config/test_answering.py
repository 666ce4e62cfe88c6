import pytest

from alertbot.config.load import load
from alertbot.registry import Registry

PHONE = "phone: {url: 'tgram://123456789:AAtoken/42', commands: %s}"
HOOK, PAGER = "hook: 'json://127.0.0.1:9/'", f"pager: 'pover://{'u' * 30}@{'a' * 30}'"
ESCALATE = "escalate: {after: 1s, notify: pager}"


def read(folder, channels, keys):
    text = "accounts: {main: {venue: bybit, api_key: k, api_secret: s}}\n"
    (folder / "r.yaml").write_text(f"{text}channels: {{{', '.join(channels)}}}\nrules: [{{when: fill, {keys}}}]")
    return load(folder / "r.yaml", Registry(), need_secrets=False)


@pytest.mark.parametrize(
    ("channels", "keys", "advice"),
    [
        ([PHONE % "true"], "repeat: 1s", None),
        ([HOOK, PAGER], ESCALATE, None),
        ([PHONE % "false"], "repeat: 5m", "no buttons there; add 'commands: true' to it, or acknowledge with"),
        ([HOOK], "repeat: 5m", "'alertbot ack'"),
        ([HOOK, PAGER], f"notify: pager, {ESCALATE}", "adds nobody"),
        ([PAGER], "repeat: 5m, silent: true", "wakes nobody"),
    ],
)
def test_check_says_how_an_alert_can_be_answered(tmp_path, channels, keys, advice):
    warnings = [each.message for each in read(tmp_path, channels, keys).warnings if "secret" not in each.message]
    assert [advice in text for text in warnings] == ([True] if advice else []), warnings


def test_a_rule_does_not_begin_where_it_escalates_to(tmp_path):
    config = read(tmp_path, [HOOK, PAGER], ESCALATE).config
    assert config.first_recipients(config.rules[0]) == ("hook",)
