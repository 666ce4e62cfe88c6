"""What a rule remembers when the file is edited."""

import json
from decimal import Decimal

import pytest

from alertbot.model.changes import TimeChange
from tests.helpers import order
from tests.rules.bench import NOON, position

NEAR = "when: {near_liquidation: {within: 10%}}"


def budget(limit="500 USDT", more=""):
    return f"{{when: {{loss_budget: {{above: {limit}}}}}, {more}}}"


def lose(bench, amount, **fields):
    bench.orders = getattr(bench, "orders", 0) + 1
    titles = bench.order(id=str(bench.orders), status="filled", realised_profit=-amount, **fields)
    seen = TimeChange(account=bench.account, account_id="id", now=NOON + 1)
    return titles + [alert.title for alert in bench.matcher.match(seen, bench.tracker)]


@pytest.mark.parametrize(
    ("before", "after", "keeps"),
    [
        (budget(more="name: daily loss"), budget(more="name: Daily-Loss"), True),
        (budget(more="name: daily loss"), budget(more="name: enough"), True),
        (budget(), budget("600 USDT", "name: enough"), True),
        (budget(), budget("$500"), True),
        (budget("$500"), budget("500 usdt"), True),
        (budget(more="where: {symbol: BTCUSDT, side: buy}"), budget(more="where: {side: Buy, symbol: btc/usdt}"), True),
        (budget(more="name: a"), budget(more="name: a, where: {base: BTC}"), False),
        (budget(more="name: a, where: {base: [BTC, ETH]}"), budget(more="name: a, where: {base: BTC}"), False),
    ],
    ids=["respelt", "renamed", "raised", "dollar", "tether", "filter respelt", "filter added", "filter narrowed"],
)
def test_a_budget_keeps_its_total_while_its_meaning_stays(bench, before, after, keeps):
    bench.load(before)
    assert lose(bench, 450) == []
    bench.load(after)
    assert ["reached 900" in title for title in lose(bench, 450)] == [True] * keeps


def test_renaming_an_account_in_the_filter_too_keeps_the_total(bench):
    bench.load(budget(more="where: {account: main}"))
    lose(bench, 450)
    bench.head = bench.head.replace("main:", "primary:")
    bench.load(budget(more="where: {account: primary}"), account="primary")
    assert len(lose(bench, 450)) == 1


def test_deleting_an_unnamed_rule_gives_nothing_to_its_neighbour(bench):
    bitcoin = budget(more="where: {base: BTC}")
    bench.load(budget("5000 USDT", "where: {base: ETH}"), bitcoin)
    lose(bench, 3000, symbol="ETHUSDT", base="ETH")
    lose(bench, 100)
    bench.load(bitcoin)
    assert lose(bench, 10) == []
    assert "reached 510" in lose(bench, 400)[0]


@pytest.mark.parametrize("edited", ["name: b", "name: a, where: {base: BTC}"], ids=["renamed", "filter added"])
def test_an_edit_tells_nothing_twice_of_an_order_and_keeps_the_cooldown(bench, edited):
    def alerts(order_id, fee):
        return bench.alerts(id=order_id, fees={"USDT": Decimal(fee)})

    rule = "when: {fee_threshold: {above: 1 USDT}}, cooldown: 10m"
    bench.load(f"{{name: a, {rule}}}")
    assert [alert.held for alert in alerts("1", 2)] == [False]
    bench.load(f"{{{edited}, {rule}}}")
    assert alerts("1", 3) == []
    assert [alert.held for alert in alerts("2", 2)] == [True]


def test_an_unnamed_rule_takes_neither_the_marks_nor_the_cooldown_of_a_deleted_one(bench):
    low, high = (f"{{when: {{fee_threshold: {{above: {limit} USDT}}}}, cooldown: 10m}}" for limit in (1, 5))
    bench.load(low, high)
    assert len(bench.alerts(fees={"USDT": Decimal(2)})) == 1
    bench.load(high)
    assert [alert.held for alert in bench.alerts(fees={"USDT": Decimal(6)})] == [False]


def test_a_guard_that_was_taken_out_and_put_back_warns_afresh_and_a_renamed_one_does_not(bench):
    bench.load(f"{{name: a, {NEAR}}}")
    assert len(bench.positions(position(95))) == 1
    bench.load(f"{{name: b, {NEAR}}}")
    assert bench.positions(position(95)) == []
    bench.load("{when: fill}")
    bench.load(f"{{name: b, {NEAR}}}")
    assert len(bench.positions(position(95))) == 1


def test_what_format_2_stored_carries_over_and_then_survives_a_rename(bench):
    bench.memories["rule:loss_budget:loss_budget"]["id USDT 2026-12-20"] = "450"
    bench.memories["rule:near_liquidation:Near"]["id linear:BTCUSDT:long:"] = json.dumps(
        {"levels": ["10.0"], "written": NOON}
    )
    bench.memories["cooldown:costly"]["release"] = repr(NOON)
    fee = "when: {fee_threshold: {above: 1 USDT}}, cooldown: 10m"
    bench.load(budget(), f"{{name: Near, {NEAR}}}", f"{{name: costly, {fee}}}")
    bench.alerts(id="old")
    bench.tracker.mark_fired(order(id="old", market="linear").key, "fee_threshold:costly")
    bench.load(budget(more="name: a"), f"{{name: b, {NEAR}}}", f"{{name: c, {fee}}}")
    assert "reached 900" in lose(bench, 450)[0]
    assert bench.positions(position(95)) == []
    fees = {"USDT": Decimal(2)}
    assert [alert.held for name in ("old", "new") for alert in bench.alerts(id=name, fees=fees)] == [True]
