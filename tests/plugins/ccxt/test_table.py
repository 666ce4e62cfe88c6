"""The table in docs/ccxt.md, the profiles from which `check` warns, and the fake exchanges all say the same."""

import re
from itertools import product

import pytest

from alertbot_ccxt.account import Account
from alertbot_ccxt.exchange import create
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Section
from alertbot_ccxt.profiles import PROFILES
from alertbot_ccxt.settings import CcxtSettings
from alertbot_ccxt.shapes import NAMES
from tests.helpers import ROOT
from tests.plugins.ccxt.exchanges import EXCHANGES
from tests.plugins.ccxt.helpers import proven

MARKETS = {"spot": "Spot", "swap": "Perpetuals"}
CLAIMS = {
    (name, market_type, is_unified): profile
    for name, classic in PROFILES.items()
    for is_unified, profile in ((False, classic), (True, classic.unified))
    if profile
    for market_type in profile.tested
}


def section(heading):
    return (ROOT / "docs/ccxt.md").read_text().split(f"## {heading}")[1].split("\n## ")[0]


def test_only_what_runs_here_is_called_tested():
    assert set(CLAIMS) == {(kind.exchange, kind.type, kind.is_unified) for kind in EXCHANGES}


def test_a_coin_margined_contract_is_called_tested_only_where_one_runs():
    claimed = {claim for claim, profile in CLAIMS.items() if "inverse" in proven(profile, claim[1])}
    assert claimed == {(kind.exchange, kind.type, kind.is_unified) for kind in EXCHANGES if kind.fee_coin == "BTC"}


def test_the_docs_show_what_is_proven():
    expected = []
    for (name, market_type, is_unified), profile in CLAIMS.items():
        marks = dict.fromkeys(profile.offers(market_type), "no") | dict.fromkeys(proven(profile, market_type), "yes")
        market = MARKETS[market_type] + ", unified" * is_unified
        expected.append([f"`{name}`", market, *(marks.get(shape, "") for shape in NAMES)])
    lines = re.findall(r"^\| `\w+` \| (?:Spot|Perpetuals).*", section("Tested exchanges"), re.MULTILINE)
    assert [[cell.strip() for cell in line[1:-1].split("|")] for line in lines] == expected


@pytest.mark.wide
def test_the_history_table_states_what_a_catch_up_goes_by():
    def days(text):
        number, _, unit = text.partition(" ")
        return (
            {"unknown": None, "all": 100_000}[text] if not unit else int(number) / {"d": 1, "h": 24, "min": 1440}[unit]
        )

    rows = [line.split(" | ")[:4] for line in section("How far back").splitlines() if line.startswith("| `")][1:]
    stated, used = {}, {}
    for names, markets, history, unfilled in rows:
        for name, market in product(re.findall(r"`(\w+)`", names), markets.split(", ")):
            kind = "spot" if market == "Spot" else "swap"
            settings = CcxtSettings(venue="ccxt", exchange=name, api_key="k", api_secret="s", types=[kind])
            account = Account(settings, create(settings), [])
            lists = [each for each in account.lists(Section(kind)) if each.method not in (OPEN_ORDERS, TRADES)]
            reach = min((each.days for each in lists if each.days and not each.optional), default=None)
            stated[name, kind], used[name, kind] = (
                (days(history), days(unfilled)),
                (reach, account.keeps_unfilled_days()),
            )
    assert stated == used
    assert stated.keys() == {(name, kind) for name, profile in PROFILES.items() for kind in profile.tested}
