import json

import pytest

from alertbot.config.examples import ExampleOrder
from tests.helpers import HEAD, cli, frame, kinds, replay, run_replay, unfilled

ALL = "rules: [{when: [fill, partial_fill, partial_cancel, cancel, placed, reject, expire, triggered, liquidation]}]"
STOP = {"stopOrderType": "TakeProfit", "triggerPrice": "61000"}
HOUR = 3_600_000
NOON = 1797768000000


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ([unfilled("New"), unfilled("New", price="1"), unfilled("Cancelled")], ["placed", "cancel"]),
        ([unfilled("Rejected")], ["reject"]),
        ([frame(orderStatus="Rejected", qty="1")], ["partial_cancel"]),
        ([frame(orderStatus="PartiallyFilled")], ["fill"]),
        (
            [unfilled("Untriggered", **STOP), unfilled("Triggered", **STOP), frame(**STOP)],
            ["placed", "triggered", "fill"],
        ),
        ([frame(**STOP), unfilled("Untriggered", **STOP)], ["fill", "triggered"]),
        ([unfilled("Untriggered", **STOP), unfilled("Deactivated", **STOP)], ["placed", "cancel"]),
        ([frame(createType="CreateByAdl_PassThrough")], ["fill", "liquidation"]),
        ([unfilled("Cancelled", cancelType="CancelByPrepareLiq")], ["cancel"]),
    ],
)
def test_lifecycle(tmp_path, frames, expected):
    assert kinds(replay(tmp_path, frames, rules=ALL)) == expected


def test_expire(tmp_path):
    data = {"hash": "1", "market": "ETH-USDC", "side": "buy", "status": "expired", "size": "9", "filledSize": "0"}
    assert kinds(replay(tmp_path, [{"topic": {"topic": "order"}, "data": data}], rules=ALL, account="ring")) == [
        "expire"
    ]


@pytest.mark.parametrize(
    ("above", "fees", "fires"),
    [
        ("2.4 USDT", {"USDT": "2.4"}, False),
        ("2.39usdt", {"USDT": "2.4"}, True),
        ("0.02 %", {"USDT": "2.4"}, False),
        ("[5 USDT, 0.01%]", {"USDT": "2.4"}, True),
        ("5 USDT", {"BTC": "0.0001"}, True),
        ("0.00003 BTC", {"USDT": "2.4"}, True),
        ("5 USDT", {"USDT": "3", "BTC": "0.00005"}, True),
        ("[1 USDT, 0.001%]", {"MNT": "100"}, False),
        ("5 MNT", {"MNT": "100"}, True),
        ("0 USDT", {"USDT": "-9"}, False),
    ],
)
def test_fee_threshold(tmp_path, above, fees, fires):
    rules = f"rules:\n- when:\n    fee_threshold:\n      above: {above}"
    frames = [frame(cumFeeDetail=fees, qty="1", orderStatus=status) for status in ("PartiallyFilled", "Cancelled")]
    assert len(replay(tmp_path, frames, rules=rules)) == fires


def test_a_fee_that_cannot_be_compared_is_logged_once_and_explained(tmp_path):
    frames = [frame(orderId=n, cumFeeDetail={"MNT": "1"}) for n in "12"]
    result = run_replay(tmp_path, frames, "--explain", rules="rules: [{when: {fee_threshold: {above: 5 USDT}}}]")
    assert result.stderr.count("a fee in MNT cannot be compared with 5 USDT") == 1
    assert result.stdout.count("no, a fee in MNT cannot be compared") == 2


def test_fee_budget_fires_once_for_each_day_in_the_files_zone(tmp_path):
    frames = [frame(orderId=str(n), updatedTime=str(NOON + hours * HOUR)) for n, hours in enumerate([0, 1, 2, 4, 5, 1])]
    rules = "rules: [{when: {fee_budget: {above: 4 USDT, per: Day}}}]"
    alerts = replay(tmp_path, frames, rules=rules, head=HEAD.replace("UTC", "Asia/Tokyo"))
    assert [alert["order"]["id"] for alert in alerts] == ["1", "4"]
    assert alerts[0]["title"] == "Fees on main reached 4.8 USDT, over the budget of 4 USDT per day"


def test_stale_fires_once_and_only_for_an_open_order(tmp_path):
    times = {"createdTime": str(NOON), "updatedTime": str(NOON)}
    later = [frame(orderId=f"x{hours}", updatedTime=str(NOON + hours * HOUR)) for hours in (1, 3, 4)]
    alerts = replay(
        tmp_path,
        [unfilled("New", **times), frame(orderId="7", **times), *later],
        rules="rules: [{when: {stale: {after: 2h}}}]",
    )
    assert [alert["title"] for alert in alerts] == ["Still open after 3 h 0 min: buy 0.2 BTC at 60,000 USDT"]


@pytest.mark.parametrize(
    ("where", "holds"),
    [
        *(
            (f"{{symbol: '{name}'}}", True)
            for name in ("btc-usdt", "BTC_USDT", "BTC/USDT", "BTCUSDT", "btc/*", "BTC/USDT:USDT", "*USDT")
        ),
        *((f"{{symbol: '{name}'}}", False) for name in ("BT/*", "BTCUSD", "BTC/USDC", "USDT/BTC")),
        ("{account: MAIN, venue: Bybit, base: [eth, btc], quote: USD?, market: Linear, side: BUY, type: limit}", True),
        ("{account: rio}", False),
        ("{client_id: GRID-*, stop: take profit}", True),
        ("{quantity: {above: 0.1, below: 0.3}, filled: {above: 0}, filled share: {above: 99%}}", True),
        ("{price: {above: 60000}}", False),
        ("{value: [{below: 5}, {above: 1e4}], ordered_value: {below: 12000.01}}", True),
        ("{realised_profit: {below: 1}}", False),
        ("{not: {realised_profit: {below: 1}}}", True),
        ("{any: [{side: sell}, {base: BTC}]}", True),
        ("{any: [{side: sell}, {base: ETH}]}", False),
        ("{not: [{side: sell}, {base: BTC}]}", False),
        ("{not: {side: sell, base: BTC}}", True),
    ],
)
def test_where(tmp_path, where, holds):
    filled = frame(orderLinkId="grid-7", stopOrderType="TakeProfit")
    assert len(replay(tmp_path, [filled], rules=f"rules: [{{when: fill, where: {where}}}]")) == holds


@pytest.mark.parametrize(
    ("template", "text"),
    [
        ("{{ order.value | number }} {{ order.average_price | number(2) }}", "12,000 60,000.00"),
        ("{{ 0.0000004 | number(2) }} {{ order.filled * 0.5 }} {{ order.value / 3 }}", "0.0000004 0.1 4000"),
        ("{{ order.fee_share | percent }} {{ order.fees }} {{ 2 | signed }}", "0.02% 2.4 USDT +2"),
        ("{{ time | time }} {{ order.updated | time('%Y') }} {{ time }}", "14:03:11 2026 20 Dec 14:03:11 UTC"),
        ("{{ order.realised_profit | number }} {{ order.stop | default('plain') }}", "unknown plain"),
        ("{{ order.stop | default('plain', true) }} {{ 0 | default('none', true) }}", "plain none"),
        ("${{ order.value }} {{ account }} {{ venue }} {{ order.client_id }}", "$12000 main Bybit {{ 7*7 }} x"),
        (
            "{{ order.stop | upper }} {{ (order.budget * 2) | round(1) }} {{ order.budget > 0 }}",
            "UNKNOWN unknown False",
        ),
        ("{{ 9**(9**9) }}", "Bought 0.2 BTC at 60,000 USDT"),
        ("{{ order.id.__class__.__mro__ }}", "Bought 0.2 BTC at 60,000 USDT"),
    ],
)
def test_templates(tmp_path, template, text):
    rules = f'rules: [{{when: fill, title: "{template}"}}]'
    assert replay(tmp_path, [frame(orderLinkId="{{ 7*7 }}\nx")], rules=rules)[0]["title"] == text


def test_explain_gives_a_reason_for_each_rule(tmp_path):
    rules = (
        "rules: [{when: fill, where: {value: {above: 20000}}}, {when: cancel}, {when: partial_fill}, {when: placed}]"
    )
    output = run_replay(tmp_path, [frame(), frame()], "--explain", rules=rules).stdout
    assert "fill (fill): no, value is 12000, not above 20000" in output
    assert output.count("): no, ") == 4
    assert "line 2: nothing new" in output


def test_a_failing_example_exits_with_1_and_says_why(tmp_path):
    examples = "examples: [{name: small, order: {quantity: 1, price: 5}, fires: big}]"
    (tmp_path / "r.yaml").write_text(
        f"{HEAD}rules: [{{name: big, when: fill, where: {{value: {{above: 9}}}}}}, {{when: fill}}]\n{examples}"
    )
    result = cli("test", "-c", tmp_path / "r.yaml")
    assert result.exit_code == 1
    assert "big did not fire: value is 5, not above 9" in result.stdout
    assert "fill fired, and should not" in result.stdout


@pytest.mark.parametrize(
    ("lines", "status", "count"),
    [
        ([json.dumps(frame()), "{oops"], 0, "1 update read, 1 unreadable, 1 alert."),
        (["{oops"], 1, "no updates read, 1 unreadable, no alerts."),
        (['"pong"'], 0, "no updates read, 0 unreadable, no alerts."),
        ([], 1, "no updates read, 0 unreadable, no alerts."),
    ],
)
def test_replay_ends_with_a_count_and_fails_when_it_read_nothing(tmp_path, lines, status, count):
    (tmp_path / "r.yaml").write_text(f"{HEAD}rules: [{{when: fill}}]")
    (tmp_path / "frames").write_text("\n".join(lines))
    result = cli("replay", "-c", tmp_path / "r.yaml", "--account", "main", tmp_path / "frames")
    assert (result.exit_code, result.stderr.splitlines()[-1]) == (status, count)


def test_an_examples_fees_in_one_coin_add_up():
    example = ExampleOrder.model_validate({"quantity": "1", "price": "100", "fee": ["1 USDT", "1%"]})
    assert example.build(0).fees == {"USDT": 2}


@pytest.mark.parametrize(("rule", "kept_whole"), [("{when: cancel}", True), ("{when: fill}", False)])
def test_a_cancelled_order_is_forgotten_early_only_if_it_raised_no_alert(bench, rule, kept_whole):
    bench.load(rule)
    bench.order(status="cancelled", filled=0, average_price=None)
    assert [not record.ended_uneventfully for record in bench.tracker.unsaved.values()] == [kept_whole]


@pytest.mark.parametrize(
    "fields",
    [
        {"status": "filled"},
        {"status": "expired", "forced": "liquidation"},
        {"status": "replaced"},
        {"replaces": "0"},
    ],
)
def test_an_order_that_never_traded_or_was_only_changed_is_no_news(bench, fields):
    bench.load("{when: [fill, liquidation, cancel, placed]}")
    assert bench.order(filled=0, average_price=None, **fields) == []


def test_a_profit_that_is_known_only_after_fees_says_so_and_passes_a_filter(bench):
    bench.load("{when: fill, where: {pnl: {below: 0}}}")
    (alert,) = bench.alerts(profit_after_fees=-3)
    assert "realised -3 USDT after fees" in alert.body
    assert alert.as_json()["order"]["realised_profit"] is None


def test_the_title_of_a_plain_fill_names_its_stop(tmp_path):
    (alert,) = replay(tmp_path, [frame(**STOP)])
    assert alert["title"].endswith(" · take-profit")
