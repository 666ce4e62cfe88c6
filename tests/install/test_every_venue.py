"""Each built-in venue's questions, answered from its simulator's account, give that account back."""

import pytest

from alertbot.config.load import load
from alertbot.install import prompts, splice
from alertbot.install.ask_account import ask_account
from alertbot.install.ask_rules import ask_rules, unreported_by
from alertbot.install.folder import Folder
from alertbot.install.steps import Steps
from alertbot.registry import Registry
from tests.install.answering import WEBHOOK, answering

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
    block, folder = ask_account(REGISTRY, {}), Folder(tmp_path / "rules.yaml", REGISTRY)
    folder.save(splice.put(folder.text(), ["accounts", "main"], block.keys), block.variables)
    with answering(WEBHOOK):
        Steps(folder, REGISTRY, {}, None).finish()

    loaded = load(tmp_path / "rules.yaml", REGISTRY, need_secrets=True)
    assert [each for each in loaded.warnings if "unlikely to answer" not in each.message] == []
    settings = loaded.config.accounts["main"].settings
    expected = venue.Settings.model_validate(account)
    assert asked
    for key, hidden in asked.items():
        assert getattr(settings, key) == getattr(expected, key)
        assert hidden == hasattr(getattr(expected, key), "get_secret_value")
        assert hidden == str(block.keys[key]).startswith("${")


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
def test_the_liquidation_warning_is_offered_where_the_account_has_positions(keys, offered):
    account = keys | dict.fromkeys(("api_key", "api_secret"), "simulated0123456789")
    with answering({}):
        wishes = ask_rules(REGISTRY, unreported_by(REGISTRY, account), has_rules=False, has_digest=False)
    assert ("liquidation" in [offer.name for offer in wishes.offers]) == offered
