"""Each recipe does what it says, and can be pasted into what `init` writes."""

import json
from pathlib import Path

import pytest
import yaml

from alertbot.config.load import load
from alertbot.registry import Registry
from tests.helpers import cli
from tests.install.answering import BOT, BYBIT, WEBHOOK, run_guide
from tests.install.recipes import RECIPES

EXAMPLES = yaml.load(Path(__file__).with_name("recipe_examples.yaml").read_text(), yaml.BaseLoader)
HEAD = "accounts: {main: {venue: bybit, api_key: k, api_secret: s}}\nchannels: {hook: 'json://127.0.0.1:9/'}\n"
REGISTRY = Registry()


@pytest.mark.parametrize("name", RECIPES)
def test_it_fires_when_it_should_and_only_then(name, tmp_path):
    (tmp_path / "r.yaml").write_text(f"{HEAD}examples: {json.dumps(EXAMPLES[name])}\nrules:\n{RECIPES[name]}")
    result = cli("test", "-c", tmp_path / "r.yaml")
    assert result.exit_code == 0, result.output


def write_starter(folder):
    cli("init", folder)


def write_for_a_hand(folder):
    run_guide(folder, BYBIT | WEBHOOK)


def write_for_a_bot(folder):
    run_guide(folder, BYBIT | WEBHOOK | BOT)


@pytest.mark.parametrize(
    ("write", "drowned"),
    [(write_starter, {"grid"}), (write_for_a_hand, {"grid"}), (write_for_a_bot, {"every fill", "refused"})],
)
def test_each_can_be_pasted_first_or_last_and_is_warned_of_only_if_a_quiet_rule_is_drowned(write, drowned, tmp_path):
    write(tmp_path)
    path = tmp_path / "rules.yaml"
    written, warned = path.read_text(), set()
    for name, recipe in RECIPES.items():
        for pasted in (written + recipe, written.replace("\nrules:\n", f"\nrules:\n{recipe}")):
            path.write_text(pasted)
            loaded = load(path, REGISTRY, need_secrets=False)
            assert name in [rule.name for rule in loaded.config.rules]
            assert all("quietens nothing" in warning.message for warning in loaded.warnings), name
            warned |= {name} if loaded.warnings else set()
    assert warned == drowned
