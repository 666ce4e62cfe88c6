import subprocess
import sys
from decimal import Decimal

import pytest

from alertbot import format_number
from alertbot.model.locales import Locale
from tests.helpers import HEAD, ROOT, cli, frame, replay


def test_messages_follow_the_locale_and_json_figures_do_not(tmp_path):
    title = "{{ order.value | number(2) }} {{ order.filled }} {{ order.fee_share | percent }} {{ time | time('%A') }}"
    rules = f'rules: [{{when: [fill, {{fee_budget: {{above: 1.5 USDT}}}}]}}, {{when: fill, title: "{title}"}}]'
    fill, budget, written = replay(tmp_path, [frame()], rules=rules, head=f"locale: pt-br\n{HEAD}")
    assert fill["title"] == "Bought 0,2 BTC at 60.000 USDT"
    assert "20 de dez. 14:03:11 UTC" in fill["body"]
    assert "reached 2,4 USDT, over the budget of 1,5 USDT" in budget["title"]
    assert written["title"] == "12.000,00 0,2 0,02% domingo"
    assert (fill["order"]["filled"], fill["order"]["price"]) == ("0.2", "60000")
    assert format_number(Decimal("1000.5")) == "1,000.5"


@pytest.mark.parametrize(
    ("name", "english", "local"),
    [
        ("en_IN", "-12,345,678.9", "-1,23,45,678.9"),
        ("de", "-0.000000000000000000000000000000012", "-0,000000000000000000000000000000012"),
        ("de", "123" + ",456" * 12, "123" + ".456" * 12),
    ],
)
def test_no_digit_is_lost(name, english, local):
    assert Locale(name).number(english) == local


def test_an_unknown_locale_is_refused(tmp_path):
    (tmp_path / "r.yaml").write_text(f"locale: Brazil\n{HEAD}rules: [{{when: fill}}]")
    assert "r.yaml:1:9: expected a language and country" in cli("check", "-c", tmp_path / "r.yaml").stderr


def test_babel_is_not_imported_without_a_locale():
    command = [sys.executable, "-X", "importtime", "-m", "alertbot", "test", "-c", ROOT / "rules.example.yaml"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "jinja2" in imports
    assert "babel" not in imports
