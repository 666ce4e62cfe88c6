from datetime import UTC

import pytest

from alertbot.text.digest import digest_text, summarise
from alertbot.tracking.ledger import entry_for
from alertbot.tracking.tracker import Tracker
from tests.helpers import order

GAIN = {"id": "gain", "realised_profit": 50}


@pytest.mark.parametrize(
    ("fills", "said"),
    [
        ([GAIN, {"effect": "close"}], ["+50 USDT + some unknown"]),
        ([GAIN, {"effect": "close"}, {"realised_profit": -900}], ["-850 USDT"]),
        ([GAIN, {"effect": "open"}], ["+50 USDT"]),
        ([{}], ["unknown"]),
        ([{}, {"realised_profit": 0}], []),
        ([{"market": "spot"}], []),
    ],
)
def test_a_total_with_an_unknown_part_says_so(fills, said):
    tracker = Tracker("main")
    changes = [tracker.apply(order(**{"market": "linear", "filled": 2} | fields), 1.0) for fields in fills]
    entries = [entry_for(change, tracker.find(change.order.key)) for change in changes]
    lines = digest_text("", {"main": summarise(entries, [], [], [], UTC)}).splitlines()
    assert [line.removeprefix("  realised ") for line in lines if "realised" in line] == said
