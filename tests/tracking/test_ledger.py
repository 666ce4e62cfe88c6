"""What each change of an order adds to the totals."""

from decimal import Decimal

import pytest
from msgspec.structs import asdict

from alertbot.control.trades import trade_row
from alertbot.store.trades import StoredTrade
from alertbot.text.tally import Tally, figures_of
from alertbot.tracking.ledger import entry_for, whole_entry
from alertbot.tracking.tracker import Tracker
from tests.helpers import order

NAMES = {"order_id": "1", "symbol": "BTCUSDT", "side": "buy", "base": "BTC", "quote": "USDT"}
ONE = {"filled": 1, "value": 100, "fees": {"USDT": Decimal(1)}}
TWO = {"filled": 2, "value": 210, "fees": {"USDT": Decimal(3)}}
ADDS_ONE = {"quantity": 1, "priced": 1, "value": 100, "fees": {"USDT": 1}}
LINEAR = {"market": "linear"}


def figures(entry, market):
    """Those that are not zero. The others must be stated as zero, and not as unknown."""
    fields = asdict(entry)
    assert {name for name, figure in fields.items() if figure is None} <= {"fees_in_profit", "funding"}
    assert {name: fields.pop(name) for name in (*NAMES, "market")} == NAMES | {"market": market}
    for name in ("fees", "fees_in_profit"):
        fields[name] = {coin: fee for coin, fee in (fields[name] or {}).items() if fee}
    return {name: figure for name, figure in fields.items() if figure}


@pytest.mark.parametrize(
    ("snapshot", "adds"),
    [
        pytest.param(ONE, ADDS_ONE, id="spot"),
        pytest.param({"filled": 1}, {"quantity": 1, "fee_gaps": 1}, id="no price and no fee"),
        pytest.param(ONE | LINEAR | {"effect": "open"}, ADDS_ONE, id="it opens"),
        pytest.param(ONE | LINEAR, ADDS_ONE | {"profit_gaps": 1}, id="it may have closed"),
        pytest.param(ONE | {"market": "option"}, ADDS_ONE | {"profit_gaps": 1}, id="an option"),
        pytest.param(
            ONE | LINEAR | {"profit_after_fees": 4},
            ADDS_ONE | {"profit_after_fees": 4, "fees_in_profit": {"USDT": 1}},
            id="after fees",
        ),
        pytest.param(
            ONE | LINEAR | {"realised_profit": 5, "profit_after_fees": 4}, ADDS_ONE | {"profit": 5}, id="both"
        ),
        pytest.param(
            {"market": "inverse", "quantity": 900, "filled": 500, "average_price": 100, "fees": {}},
            {"quantity": 5, "priced": 5, "value": 500, "profit_gaps": 1},
            id="inverse",
        ),
        pytest.param(
            {"market": "inverse", "filled": 1, "fees": {}}, {"value": 1, "profit_gaps": 1}, id="inverse with no price"
        ),
    ],
)
def test_an_order_that_is_seen_once(snapshot, adds):
    tracker, seen = Tracker("a"), order(**snapshot)
    entry = entry_for(tracker.apply(seen, 1.0), tracker.find(seen.key))
    assert figures(entry, seen.market) == figures(whole_entry(seen), seen.market) == adds


@pytest.mark.parametrize(
    ("snapshots", "last_adds"),
    [
        pytest.param([LINEAR], None, id="nothing has traded"),
        pytest.param([ONE, ONE | {"price": 5}], None, id="an amendment"),
        pytest.param([ONE | LINEAR, ONE | LINEAR | {"price": 5}], None, id="a gap that stays"),
        pytest.param([ONE, TWO], {"quantity": 1, "priced": 1, "value": 110, "fees": {"USDT": 2}}, id="a second fill"),
        pytest.param([ONE, {"filled": 2}], {"quantity": 1, "fee_gaps": 1}, id="with no figures"),
        pytest.param(
            [ONE, {"filled": 2}, TWO],
            {"priced": 1, "value": 110, "fees": {"USDT": 2}, "fee_gaps": -1},
            id="which come later",
        ),
        pytest.param([ONE, ONE | {"fees": {"BNB": Decimal(2)}}], {"fees": {"USDT": -1, "BNB": 2}}, id="another coin"),
        pytest.param([{"filled": 1}, {"filled": 1, "fees": {}}], {"fee_gaps": -1}, id="it was free"),
        pytest.param([ONE | LINEAR, ONE | LINEAR | {"realised_profit": 0}], {"profit_gaps": -1}, id="it broke even"),
        pytest.param(
            [ONE | {"profit_after_fees": 4}, ONE | {"profit_after_fees": 6}], {"profit_after_fees": 2}, id="corrected"
        ),
        pytest.param(
            [ONE | {"profit_after_fees": 4}, ONE | {"realised_profit": 5}],
            {"profit": 5, "profit_after_fees": -4, "fees_in_profit": {"USDT": -1}},
            id="the profit before fees replaces it",
        ),
    ],
)
def test_a_later_change(snapshots, last_adds):
    tracker = Tracker("a")
    for seen in (order(**fields) for fields in snapshots):
        entry = entry_for(tracker.apply(seen, 1.0), tracker.find(seen.key))
    assert (entry and figures(entry, seen.market)) == last_adds


@pytest.mark.parametrize("market", ["spot", "inverse"])
def test_a_size_that_does_not_add_up_is_in_no_total_until_it_is_known(market):
    tracker, tally = Tracker("main"), Tally()

    def after(size):
        change = tracker.apply(order(market=market, status="filled", quantity=2, filled=size, average_price=1), 1)
        tally.add(entry_for(change, tracker.find(change.order.key)))
        sums, row = figures_of([tally]), trade_row("main", StoredTrade("main", 1, change.order, None))
        return sums.fills, sums.volume.parts(), row.quantity, row.value

    assert after(200) == (1, ["unknown"], None, None)
    assert after(2) == (1, ["2 USDT"], 2, 2)
