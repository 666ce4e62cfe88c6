"""The table in docs/ccxt.md, the profiles from which `check` warns, and the fake exchanges all say the same."""

import re

from alertbot_ccxt.profiles import PROFILES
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
    lines = re.findall(r"^\| `\w+` \| (?:Spot|Perpetuals).*", (ROOT / "docs" / "ccxt.md").read_text(), re.MULTILINE)
    assert [[cell.strip() for cell in line[1:-1].split("|")] for line in lines] == expected
