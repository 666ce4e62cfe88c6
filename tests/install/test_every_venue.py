"""Each built-in venue's questions, answered from its simulator's account, give that account back."""

import pytest

from alertbot.config.load import load
from alertbot.install import prompts
from alertbot.install.ask_account import ask_account
from alertbot.install.ask_rules import ask_rules
from alertbot.install.draft import Block, Draft
from alertbot.install.files import write_folder
from alertbot.registry import Registry

REGISTRY = Registry()
SIMULATED = [name for name, claims in REGISTRY.venues.items() if claims[0][0].simulator()]


@pytest.mark.parametrize("name", SIMULATED)
def test_the_questions_reach_every_key_that_the_venue_needs(name, tmp_path, monkeypatch):
    venue = REGISTRY.venue(name)
    with venue.simulator() as simulator:
        account = simulator.account()
    asked = {}

    def text(question, hidden=False, **_):
        key = question.partition(",")[0].partition(" (")[0].lower().replace(" ", "_")
        assert key not in asked, f"{key} was asked twice"
        asked[key] = hidden
        return ", ".join(account[key]) if isinstance(account[key], list) else str(account[key])

    monkeypatch.setattr(prompts, "text", text)
    monkeypatch.setattr(prompts, "one_of", lambda question, titles: venue.name)
    monkeypatch.setattr(prompts, "some_of", lambda *arguments, **options: [])
    draft = Draft(ask_account(REGISTRY, {}), Block({"url": "json://127.0.0.1:9/"}), {"rules": [{"when": "fill"}]})
    write_folder(tmp_path, draft.rules_text(), draft.env_text())

    settings = load(tmp_path / "rules.yaml", REGISTRY, need_secrets=True).config.accounts["main"].settings
    expected = venue.Settings.model_validate(account)
    assert asked
    for key, hidden in asked.items():
        assert getattr(settings, key) == getattr(expected, key)
        assert hidden == hasattr(getattr(expected, key), "get_secret_value")
        assert hidden == str(draft.account.keys[key]).startswith("${")


@pytest.mark.parametrize(
    ("keys", "offered"),
    [
        ({"venue": "binance"}, True),
        ({"venue": "binance", "markets": ["spot"]}, False),
        ({"venue": "bybit"}, True),
        ({"venue": "ccxt", "exchange": "kraken"}, False),
        ({"venue": "ripio"}, False),
    ],
)
def test_the_liquidation_warning_is_offered_where_the_account_has_positions(keys, offered, monkeypatch):
    monkeypatch.setattr(prompts, "some_of", lambda question, titles, ticked: ticked)
    account = Block(dict(keys))
    account.keys |= {name: account.refer_to(name, "simulated0123456789") for name in ("api_key", "api_secret")}
    assert ("liquidation" in [rule["name"] for rule in ask_rules(REGISTRY, account)["rules"]]) == offered
