from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from alertbot import TimeChange
from alertbot.tracking.tracker import Tracker
from tests.helpers import frame, kinds, replay, run_replay
from tests.rules.bench import NOON

SELL = {"side": "sell", "stop": "stop", "effect": "close"}


@pytest.mark.parametrize(
    ("fields", "purpose"),
    [
        ({"stop": "stop_loss"}, "stop_loss"),
        ({"stop": "take_profit"}, "take_profit"),
        (SELL | {"triggers_on": "fall"}, "stop_loss"),
        (SELL | {"triggers_on": "rise"}, "take_profit"),
        (SELL | {"side": "buy", "triggers_on": "rise"}, "stop_loss"),
        (SELL | {"stop": "trailing_stop"}, "stop_loss"),
        ({"side": "sell", "stop": "tp_sl", "market": "spot", "trigger_price": 90, "market_price": 100}, "stop_loss"),
        ({"side": "buy", "stop": "tp_sl", "market": "spot", "triggers_on": "rise"}, None),
        (SELL | {"effect": None, "triggers_on": "fall"}, None),
        (SELL, None),
    ],
)
def test_a_stop_is_told_by_its_name_or_by_what_it_does(bench, fields, purpose):
    bench.load("{when: [stop_loss, take_profit, triggered]}", "{when: fill, where: {stop: stop_loss}}")
    assert bench.order(**fields, filled=0) == []
    fired = [alert.kind for alert in bench.alerts(**fields, filled=2)]
    assert fired == [*filter(None, [purpose]), "triggered", *["fill"] * (purpose == "stop_loss")]


def test_a_stop_that_has_fired_waits_a_moment_to_be_replaced_by_its_fill(bench):
    bench.load("{when: stop_loss}")
    (fired,) = bench.alerts(stop="stop_loss", status="triggered", filled=0)
    assert (fired.title, fired.not_before) == ("Stop-loss hit, no full fill seen yet: buy 2 BTC", NOON + 3)
    (filled,) = bench.alerts(id="2", parent_id="1")
    assert (filled.title, filled.not_before, filled.closing) == ("Stop-loss hit: Bought 2 BTC at 100 USDT", 0, True)
    assert bench.order(id="2", parent_id="1", realised_profit=-5) == []


@pytest.mark.parametrize(
    ("fields", "fires"),
    [
        ({"market_price": 99}, True),
        ({"market_price": 101}, False),
        ({"market_price": Decimal("99.8")}, False),
        ({"market_price": 99, "filled": 1}, False),
        ({"side": "sell", "stop": "stop", "trigger_price": 101, "market_price": 100}, True),
        ({"side": "sell", "stop": "stop", "market_price": 120}, False),
        ({}, False),
    ],
)
def test_slippage(bench, fields, fires):
    bench.load("{when: {slippage: {above: 30 bps}}}")
    assert len(bench.order(**fields) + bench.order(**fields, fees={"USDT": Decimal(1)})) == fires


def test_a_filter_waits_for_liquidity_that_is_stated_after_the_end(bench):
    bench.load("{when: fill, where: {liquidity: taker}}", "{when: fill}")
    assert [alert.rule for alert in bench.alerts()] == ["fill 2"]
    assert [alert.rule for alert in bench.alerts(liquidity="taker")] == ["fill"]


def test_loss_budget_nets_profits_counts_dollars_at_par_and_is_armed_again_by_a_higher_limit(bench):
    def results(*profits, **fields):
        return [title for n in profits for title in bench.order(id=str(n), realised_profit=n, **fields)]

    bench.load("{when: {loss_budget: {above: $100}}}")
    assert results(-80, 50, -60) == []
    assert results(-11, 40, -41, quote="USDC") == ["Losses on main reached 101 USD, over the budget of 100 USD per day"]
    bench.load("{when: {loss_budget: {above: $100}}}", account="renamed")
    assert results(-1) == []
    bench.load("{when: {loss_budget: {above: $200}}}")
    assert len(results(-50, -51, -52)) == 1
    assert len(results(-2, market="inverse", quote="USD", at=86400) + results(-3, at=86400)) == 1


def test_a_result_that_a_snapshot_leaves_out_is_counted_once(bench):
    bench.load("{when: {loss_budget: {above: 100 USDT}}}")
    assert bench.order(filled=1, realised_profit=-60) + bench.order() + bench.order(realised_profit=-90) == []
    assert "reached 101 USDT" in bench.order(id="2", realised_profit=-11)[0]


@pytest.mark.parametrize(("where", "total"), [("{above: 150}", "6 USDT"), ("{below: 150}", None)])
def test_a_budget_does_not_depend_on_how_an_order_was_split(bench, where, total):
    bench.load(f"{{when: {{fee_budget: {{above: 5 USDT}}}}, where: {{value: {where}}}}}")
    steps = [{"id": str(n), "filled": k, "fees": {"USDT": Decimal(k)}} for n in range(3) for k in (1, 2)]
    steps += [{"id": "small", "filled": 1, "fees": {"USDT": Decimal(4)}}]
    titles = [title for step in steps for title in bench.order(**step)]
    assert [total in title for title in titles] == ([True] if total else [])


@pytest.mark.parametrize(("limit", "fires"), [(5, 0), (8, 1)])
def test_a_budget_that_an_earlier_release_told_of(bench, limit, fires):
    bench.memories["rule:fee_budget:fee_budget"] |= {"id USDT 2026-12-20": "7", "told id USDT 2026-12-20": "yes"}
    bench.load(f"{{when: {{fee_budget: {{above: {limit} USDT}}}}}}")
    assert len(bench.order(fees={"USDT": Decimal(2)})) == fires


RATE = "{when: {fill_rate: {above: 2, within: 10s}}}"


def test_fill_rate_counts_orders_and_fires_once_a_burst_across_restarts(bench):
    bench.load(RATE)
    assert [bench.order(filled=n, quantity=9, at=n - 50) for n in range(1, 5)] == [[]] * 4
    fired = []
    for at in (0, 4, 8, 12, 16, 25, 27, 28):
        bench.load(RATE, account="renamed" if at % 8 else "main")
        fired += [at] * len(bench.order(id=f"at {at}", at=at))
    assert fired == [8, 28]


def test_fill_rate_does_not_count_an_account_whose_name_begins_alike(bench):
    bench.load(RATE)
    assert [bench.order(id=str(at), at=at, account_id="id 2") for at in (0, 1)] == [[], []]
    assert bench.order(id="own", at=2) == []
    assert bench.order(id="third", at=3, account_id="id 2")


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.permutations([0, 100, 200, 201, 202, 203, 300]))
def test_fill_rate_goes_by_when_fills_happened_in_whatever_order_they_are_found(bench, times):
    bench.memories.clear()
    bench.tracker = Tracker("main")
    bench.load(RATE)
    assert sum(len(bench.order(id=str(at), at=at, now=1000)) for at in times) == 1


def test_silence_counts_from_the_last_fill_that_passes_and_fires_once(bench):
    def told(at):
        change = TimeChange(account=bench.account, account_id="id", now=NOON + at)
        return [alert.title for alert in bench.matcher.match(change, bench.tracker)]

    rule = "{when: {silence: {for: 1m}}, where: {side: buy}}"
    bench.load(rule)
    assert told(0) == bench.order(at=30, now=80) == bench.order(id="2", side="sell", at=85) == told(89) == []
    bench.load(rule, account="renamed")
    assert bench.matcher.account_times("renamed", "id") == [NOON + 90]
    assert (told(90), told(500)) == (["No fills on renamed for 1 min"], [])
    assert bench.order(id="old", at=10, now=510) == told(520) == []
    assert bench.order(id="3", at=600) == told(659) == []
    assert len(told(660)) == 1


def test_silence_starts_afresh_when_its_rule_is_put_back(bench):
    bench.load("{when: {silence: {for: 1m}}}")
    bench.order()
    bench.load("{when: fill}")
    bench.order(id="2", at=100)
    bench.load("{when: {silence: {for: 1m}}}")
    assert bench.matcher.match(TimeChange(account="main", account_id="id", now=NOON + 110), bench.tracker) == []


def test_silence_in_replay(tmp_path):
    frames = [frame(orderId=str(n), updatedTime=str(int(NOON + n * 3600) * 1000)) for n in (0, 1, 4)]
    output = run_replay(tmp_path, frames, "--explain", rules="rules: [{when: {silence: {for: 2h}}}]").stdout
    assert output.count("[silence]") == output.count("No fills on main for 3 h") == 1


def test_a_cooldown_holds_alerts_until_its_end_across_a_restart(bench):
    released = []
    for at in (0, 10, 59, 61, 200):
        bench.load("{when: fill, cooldown: 1m}")
        (alert,) = bench.alerts(id=str(at), at=at)
        released.append(alert.not_before - NOON if alert.held else None)
    assert released == [None, 60, 60, 120, None]


@pytest.mark.parametrize(
    "fields",
    [
        {"category": "spot", "stopOrderType": "tpslOrder", "lastPriceOnCreated": "62000"},
        {"stopOrderType": "Stop", "reduceOnly": True, "triggerDirection": 2},
    ],
    ids=["spot", "reduce-only"],
)
def test_bybits_stops_that_are_not_named_stop_loss(tmp_path, fields):
    rules = "rules: [{when: [stop_loss, take_profit]}, {when: fill, where: {stop: stop_loss}}]"
    filled = frame(side="Sell", triggerPrice="60100", **fields)
    assert kinds(replay(tmp_path, [filled], rules=rules)) == ["stop_loss", "fill"]
