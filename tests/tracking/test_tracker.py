from collections import Counter
from datetime import UTC
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alertbot import Trade, amount, fee_in, fee_share, format_number
from alertbot.rules.matcher import Matcher, Rule, VenueLabel
from alertbot.tracking.ledger import entry_for
from alertbot.tracking.tracker import Tracker
from alertbot_rules import register_rule_kinds
from tests.helpers import order


def trade(number, quantity=1, fee=1, **fields):
    names = {"id": str(number), "order_id": "1", "symbol": "BTCUSDT", "fee_coin": "USDT"}
    return Trade(**names | fields, quantity=Decimal(quantity), fee=Decimal(fee))


def closing_alerts(updates):
    kinds = [kind(None, kind.name, UTC, {}) for kind in register_rule_kinds() if kind.closing]
    rules = [Rule(kind.name, kind, None, (), False, None, None, topic="", token=kind.name) for kind in kinds]
    matcher, tracker = Matcher(rules, {"a": VenueLabel("v", "V")}, UTC, pytest.fail), Tracker("a")
    changes = filter(None, (tracker.apply(update, 100.0) for update in updates))
    alerts = [alert for change in changes for alert in matcher.match(change, tracker)]
    totals = {key: record.order.fees for key, record in tracker.unsaved.items()}
    return Counter((a.kind, a.order.id, a.order.filled, a.order.average_price) for a in alerts), totals


@st.composite
def histories(draw):
    """The frames of a few orders, and what a catch-up would return for them."""
    frames, catch_up = [], []
    for number in map(str, range(draw(st.integers(1, 4)))):
        size, per_trade = draw(st.integers(1, 4)), draw(st.booleans())
        counts = per_trade and draw(st.booleans())
        pieces = draw(st.integers(0, size))
        ending = "filled" if pieces == size else draw(st.sampled_from(["cancelled", "expired", "rejected"]))
        steps = [("open", done) for done in range(min(pieces + 1, size))] + [(ending, pieces)]
        snapshots = [
            order(
                id=number,
                status=status,
                quantity=size,
                filled=done,
                value=Decimal(sum(100 + n for n in range(done))) or None,
                fees=None if per_trade or not done else {"USDT": Decimal(done)},
                updated=draw(st.sampled_from([None, 50.0, 50.0 + step])),
            )
            for step, (status, done) in enumerate(steps)
        ]
        trades = [trade(n, order_id=number, price=Decimal(100 + n), counts=counts) for n in range(pieces * per_trade)]
        if counts:
            # Such a venue sends no snapshot for a partial fill.
            snapshots = [snapshots[0], snapshots[-1]]
        frames += snapshots + trades
        catch_up += [*trades, snapshots[-1]]
    return frames, catch_up


@given(histories(), st.data())
def test_repeating_reordering_and_dropping_frames_changes_no_closing_alert(history, data):
    frames, catch_up = history
    mangled, stragglers = (data.draw(st.lists(st.sampled_from(frames), max_size=30)) for _ in range(2))
    clean = closing_alerts(frames)
    assert closing_alerts(mangled + catch_up + stragglers) == clean
    assert set(clean[0].values()) == {1}


def final_state(*updates):
    tracker = Tracker("a")
    for update in updates:
        tracker.apply(update, 100.0)
    return tracker.find(updates[0].key).order


def test_an_older_amendment_does_not_undo_a_newer_one():
    assert final_state(order(price=2, updated=20.0), order(price=1, updated=10.0)).price == 2


def test_a_closing_row_with_a_lower_total_closes_the_order_and_keeps_the_total():
    ended = final_state(order(filled=1, value=100), order(status="cancelled"))
    assert (ended.status, ended.filled, ended.value) == ("cancelled", 1, 100)


def test_a_total_from_rest_replaces_the_trades_it_includes_and_later_trades_add_to_it():
    from_rest = order(quantity=3, filled=2, value=200, fees={"USDT": Decimal(2)})
    ended = final_state(
        trade("b", filled_after=Decimal(2)),
        from_rest,
        trade("c", filled_after=Decimal(3)),
        order(quantity=3, filled=3, value=300),
    )
    assert (ended.fees, ended.fees_complete) == ({"USDT": 3}, True)


def test_fees_are_incomplete_while_a_trade_is_missing():
    assert not final_state(trade(2), order(filled=2, value=200)).fees_complete


def test_a_trade_that_runs_ahead_of_its_order_does_not_inflate_the_fee_share():
    assert fee_share(final_state(trade(1), trade(2), order(filled=1, value=100))) == 1


@pytest.mark.parametrize("field", [{"updated": Decimal(1)}, {"client_id": 1.5}, {"price": 0.1}, {"reason": KeyError()}])
def test_a_wrongly_typed_field_is_refused_where_it_is_made(field):
    with pytest.raises(TypeError, match=next(iter(field))):
        order(**field)


def test_a_digest_counts_a_profit_once_though_a_snapshot_leaves_it_out():
    tracker, entries = Tracker("a"), []
    for filled, profit in ((1, 500), (2, None), (3, 700)):
        change = tracker.apply(order(quantity=9, filled=filled, realised_profit=profit), 1.0)
        entries.append(entry_for(change, tracker.find(change.order.key)))
    assert [entry.profit for entry in entries] == [500, 0, 200]


def test_a_fee_in_base_converts_exactly_at_a_price_that_does_not_end():
    bought = order(quantity=3, filled=3, value=100, fees={"BTC": Decimal("0.006")})
    assert (fee_share(bought), fee_in(bought, "USDT")) == (Decimal("0.2"), Decimal("0.2"))


@pytest.mark.parametrize(
    ("spent", "lot", "status"),
    [("99.1", None, "filled"), ("99", None, "cancelled"), ("96", "0.05", "filled"), ("90", "0.05", "cancelled")],
)
def test_dust(spent, lot, status):
    fields = {"quantity": None, "budget": 100, "filled": 1, "value": Decimal(spent), "lot": lot and Decimal(lot)}
    assert order(status="cancelled", **fields).status == status


@pytest.mark.parametrize("text", ["NaN", "sNaN", "-Infinity", "1e999999", "0e-999999", "9" * 101, "abc", True, [1]])
def test_unusable_amounts_are_refused(text):
    with pytest.raises(ValueError, match="not a usable amount"):
        amount(text)


@pytest.mark.parametrize(
    ("number", "digits", "text"),
    [("1E-12", 3, "0.000000000001"), ("6E+4", None, "60,000"), ("1234567.891", 3, "1,234,568"), ("-0.0", None, "0")],
)
def test_numbers_are_plain_and_never_rounded_to_zero(number, digits, text):
    assert format_number(Decimal(number), digits) == text


def test_a_bound_on_slippage_is_no_price_once_the_order_is_known_to_be_a_market_order():
    tracker = Tracker("main")
    tracker.apply(order(price=90), 1)
    assert tracker.apply(order(type="market"), 2).order.price is None
