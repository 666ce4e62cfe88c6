from datetime import UTC
from decimal import Decimal

import pytest

from alertbot.model.equity import Equity
from alertbot.model.money import Funding
from alertbot.model.round_trip import RoundTrip
from alertbot.text.digest import Standing, digest_text, summarise
from alertbot.tracking.ledger import entry_for, funding_entry, whole_entry
from alertbot.tracking.tracker import Tracker
from tests.helpers import order

GAIN = {"id": "gain", "realised_profit": 50}


@pytest.mark.parametrize(
    ("fills", "said"),
    [
        ([GAIN, {"effect": "close"}], ["+50 USDT, some unknown"]),
        ([GAIN, {"effect": "close"}, {"realised_profit": -900}], ["-850 USDT"]),
        ([GAIN, {"effect": "open"}], ["+50 USDT"]),
        ([GAIN, {"profit_after_fees": -3}], ["+50 USDT, -3 USDT after fees"]),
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
    assert [line.removeprefix("  realised ") for line in lines if line.startswith("  realised")] == said


@pytest.mark.parametrize(("knows_funding", "funding"), [(True, "-0.5 USDT"), (False, "-0.5 USDT, some unknown")])
def test_a_digest_gives_funding_net_round_trips_and_equity(knows_funding, funding):
    names = {"symbol": "BTCUSDT", "market": "linear"}
    paid = funding_entry(Funding(id="1", time=1.0, amount=Decimal("-0.5"), coin="USDT", **names))
    closed = whole_entry(order(filled=2, value=100, realised_profit=50, fees={"USDT": Decimal("2.004")}, **names))
    trip = RoundTrip(id="1", side="long", size=Decimal(2), quote="USDT", profit=Decimal(50), fees=Decimal(4), **names)
    equity = Equity(0, {}, Decimal(1000)), Equity(3600, {}, Decimal("1047.496"))
    standing = Standing([trip], equity, lambda market: knows_funding)
    lines = digest_text("", {"main": summarise([paid, closed], [], [], [], UTC, standing)}).splitlines()
    assert "  bought 2 BTC at 50 USDT" in lines
    assert lines[-6:-2] == [
        f"In all: realised +50 USDT · funding {funding} · net +47.5 USDT",
        "1 round trip: 1 won, 0 lost, win rate 100%",
        "Average win +46 USDT",
        "Equity 1,047.5 USD at 1 Jan 01:00; it was 1,000 USD at 1 Jan 00:00",
    ]
