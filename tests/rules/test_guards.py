"""Levels, round trips, cooldowns and incidents, through the account's own way from a reading to the rules."""

import random
from decimal import Decimal

import pytest

from alertbot import Balance, Margin, RuleKind, Scope, Stop
from alertbot.model.changes import change_of
from tests.rules.bench import NOON, REGISTRY, Bench, position

CUSHION = "when: {near_liquidation: {cushion: [50%, 25%, 10%]}}"
WITHIN = "when: {near_liquidation: {within: [10%, 5%]}}"


def long_20x(mark, **fields):
    return position(
        **{"liquidation_price": 95, "entry_price": 100, "mark_price": mark, "margin_mode": "cross"} | fields
    )


def titles(alerts):
    return [alert.title for alert in alerts]


def stop(**fields):
    usual = {"id": "s", "symbol": "BTCUSDT", "market": "linear", "closes": "long", "purpose": "stop_loss"}
    return Stop(**usual | {k: Decimal(v) if type(v) is int else v for k, v in fields.items()})


@pytest.mark.parametrize(("side", "limit"), [("long", 99), ("long", 50), ("short", 105)])
def test_the_cushion_is_quiet_at_entry_and_warns_on_the_way_at_any_leverage(bench, side, limit):
    def fires(left):
        mark = limit + (100 - limit) * Decimal(left) / 100
        return bench.positions(position(limit, side=side, entry_price=100, mark_price=mark))

    bench.load(f"{{{CUSHION}}}")
    assert [left for left in (100, 51, 50, 62, 49, 25, 2, 63, 48) if fires(left)] == [50, 25, 2, 48]


@pytest.mark.parametrize(
    ("held", "distance", "cushion"),
    [
        (long_20x(70), 0, 0),
        (position(105, side="short", entry_price=100, mark_price=140), 0, 0),
        (position(150, entry_price=100, margin_mode="cross", leverage=10), 50, 500),
        (position(99, entry_price=80, leverage=20), 1, 25),
        (position(99, entry_price=80), 1, None),
    ],
    ids=["long past it", "short past it", "shared by a hedge", "pushed past the entry", "and no leverage"],
)
def test_distance_and_cushion_where_liquidation_lies_on_the_other_side(held, distance, cushion):
    assert (held.distance, held.cushion) == (distance, cushion)


def test_a_close_arms_the_levels_told_before_it_and_not_those_told_since(bench):
    bench.load(f"{{{WITHIN}}}")
    assert len(bench.positions(position(92), at=0)) == 1
    bench.closed(position(92), at=5)
    assert bench.price(99, at=6) == []
    assert len(bench.positions(position(92), at=10)) == len(bench.positions(position(96), at=20)) == 1
    bench.closed(position(96), at=15)
    assert bench.positions(position(96), at=30) == []


@pytest.mark.parametrize(
    ("later", "is_new"),
    [({"entry_price": 98}, True), ({"entry_price": 98, "size": 4}, False), ({"size": 1}, False)],
    ids=["another entry", "added to", "reduced"],
)
def test_without_fills_the_readings_show_a_reopening(bench, later, is_new):
    bench.load(f"{{{WITHIN}}}")
    bench.positions(long_20x(97))
    assert len(bench.positions(long_20x(97, **later), at=10)) == is_new


def test_a_change_of_margin_mode_repeats_nothing_and_two_modes_side_by_side_are_two_positions(bench):
    bench.load(f"{{{WITHIN}, repeat: 5m}}")
    assert len(bench.positions(long_20x(97))) == 1
    for mode in (None, "isolated"):
        assert bench.positions(long_20x(97, margin_mode=mode)) == []
    assert (len(list(bench.causes)), bench.all_clears) == (1, [])
    assert len(bench.positions(long_20x(97, margin_mode="isolated"), long_20x(97))) == 1
    assert bench.positions(long_20x(97)) == []
    assert titles(bench.all_clears) == ["The BTCUSDT long is gone: closed or liquidated"]


def test_a_cooldown_holds_only_what_is_no_worse_for_the_same_position(bench):
    def held(*positions):
        return [alert.held for alert in bench.positions(*positions)]

    bench.load(f"{{{WITHIN}, cooldown: 15m}}")
    assert held(position(91)) + held(position(80)) + held(position(91)) == [False, True]
    assert held(position(96), position(91, symbol="ETHUSDT")) == [False, False]
    assert held() + held(position(91)) == [False]


@pytest.mark.parametrize(("keys", "held"), [("", [False, True, False]), (", repeat: 5m", [False, False, False])])
def test_a_second_approach_passes_a_cooldown_when_it_worsens_or_follows_an_all_clear(bench, keys, held):
    bench.load(f"{{{WITHIN}, cooldown: 15m{keys}}}")
    alerts = [alert for limit in (96, 80, 91, 96) for alert in bench.positions(position(limit))]
    assert [alert.held for alert in alerts if not alert.all_clear] == held


@pytest.mark.parametrize(
    ("keys", "forced", "urgent"),
    [
        ("cooldown: 1h, silent: true, summary: true", "liquidation", True),
        ("cooldown: 1h", "adl", True),
        ("cooldown: 1h, urgent: false", "liquidation", False),
        ("cooldown: 1h", "delivery", False),
    ],
)
def test_nothing_holds_back_a_liquidation_unless_the_rule_says_so(bench, keys, forced, urgent):
    bench.load(f"{{when: fill, {keys}}}")
    bench.alerts(status="filled")
    [alert] = bench.alerts(id="2", status="filled", forced=forced)
    assert (alert.urgent, alert.held, alert.silent, alert.summary) == (urgent, not urgent, False, False)


def test_an_incident_has_the_newest_figures_and_ends_with_an_all_clear(bench):
    bench.load(f"{{name: a, {CUSHION}, repeat: 5m}}")
    bench.positions(long_20x(100))
    [first], [worse] = bench.price(97), bench.price(96)
    assert first.cause == worse.cause
    bench.price("95.9")
    assert bench.causes.fresh_text(first.cause)[0].startswith("0.938% from liquidation, 18% of the cushion left")
    bench.load(f"{{name: b, {CUSHION}, repeat: 5m}}")
    assert bench.price(98) == bench.all_clears == []
    bench.price(99)
    assert [(each.cause, each.title[:13]) for each in bench.all_clears] == [(first.cause, "Out of danger")]


@pytest.mark.parametrize(
    ("by", "words"),
    [
        ("liquidation", "was liquidated"),
        ("adl", "was auto-deleveraged"),
        ("stop_loss", "was closed by a stop-loss"),
        ("order", "was closed by an order"),
        ("unknown", "is gone: closed or liquidated"),
    ],
)
def test_the_last_word_on_a_position_says_how_it_ended_and_the_next_does_not_inherit_it(bench, by, words):
    bench.load(f"{{{WITHIN}, repeat: 5m}}")
    bench.positions(position(96))
    bench.closed(position(96), at=5, by=by)
    bench.positions(position(96), at=200 if by in ("liquidation", "adl") else 10)
    bench.positions(at=210 if by in ("liquidation", "adl") else 20)
    assert titles(bench.all_clears) == [f"The BTCUSDT long {end}" for end in (words, "is gone: closed or liquidated")]


@pytest.mark.parametrize(
    ("left", "used", "beginnings"),
    [
        ([], 0, ["The BTCUSDT long was liquidated", "After liquidation · Margin use on main has ended"]),
        ([position(50, size=1)], 9, ["After liquidation · Out of danger", "After liquidation · Margin use on main is"]),
    ],
    ids=["whole", "in part"],
)
def test_no_guard_ends_on_good_news_after_a_liquidation(bench, left, used, beginnings):
    bench.load(f"{{{WITHIN}, repeat: 5m}}", "{when: {margin: {above: 50%}}, repeat: 5m}")
    bench.positions(position(96))
    bench.margins(Margin(used=Decimal(90)))
    bench.alerts(status="filled", side="sell", forced="liquidation")
    bench.positions(*left, at=2)
    bench.margins(Margin(used=Decimal(used)))
    assert [title[: len(each)] for title, each in zip(titles(bench.all_clears), beginnings, strict=True)] == beginnings


def test_a_danger_is_listed_with_fresh_figures_until_it_passes_or_its_rule_goes(bench):
    def listed():
        return [(each.rule, each.title[:20], each.has_incident) for each in bench.causes.dangers()]

    rules = [f"{{name: a, {CUSHION}}}", "{name: b, when: {open_loss: {above: 1%}}, repeat: 5m}"]
    bench.load(*rules, "{when: {open_profit: {above: 1%}}}")
    bench.positions(long_20x(97, unrealised_profit=-6))
    bench.price("96.9")
    assert listed() == [("a", "1.96% from liquidati", False), ("b", "Open loss of 6.2 USD", True)]
    bench.load(rules[0], "{when: {open_profit: {above: 1%}}}")
    bench.matcher.forget_unwatched(["id"], 0)
    assert [rule for rule, *_ in listed()] == ["a"]
    assert (len(bench.price(110)), listed()) == (1, [])


def test_a_liquidation_price_that_stays_away_ends_the_danger(bench):
    bench.load(f"{{{WITHIN}, repeat: 5m}}")
    bench.positions(position(96))
    for at in (10, 20):
        bench.positions(position(None), at=at)
    assert bench.all_clears == []
    bench.positions(position(None), at=80)
    assert len(bench.all_clears) == 1


@pytest.mark.parametrize("edit", ["{when: fill}", f"{{{WITHIN}}}", None], ids=["rule", "repeat", "account"])
def test_the_ringing_ends_in_silence_when_what_it_rests_on_is_removed(bench, edit):
    bench.load(f"{{{WITHIN}, repeat: 5m}}")
    bench.positions(position(96))
    bench.matcher.forget_unwatched(["id"], 0)
    assert list(bench.causes)
    bench.load(edit or f"{{{WITHIN}, repeat: 5m}}")
    bench.matcher.forget_unwatched(["id"] if edit else ["other"], 0)
    assert (list(bench.causes), titles(bench.all_clears)) == ([], [""])
    assert len(bench.positions(position(96))) == (edit is None)


@pytest.mark.parametrize(
    ("stops", "title"),
    [
        ([], "No stop: long 2 BTC"),
        ([stop()], None),
        ([stop(size=1), stop(id="t", size=1)], None),
        ([stop(size=Decimal("0.5"))], "No stop on 1.5 BTC of the long 2 BTC"),
        ([stop(purpose="take_profit")], "No stop: long 2 BTC"),
        ([stop(closes="short"), stop(id="t", symbol="ETHUSDT")], "No stop: long 2 BTC"),
        ([stop(purpose=None, trigger_price=90)], None),
        ([stop(purpose=None, trigger_price=110)], "No stop: long 2 BTC"),
        ([stop(purpose=None)], None),
        ([stop(trigger_price=49)], "No stop before liquidation: long 2 BTC"),
        ([stop(size=1), stop(id="t", trigger_price=49)], "No stop before liquidation on 1 BTC of the long 2 BTC"),
    ],
)
def test_what_counts_as_a_stop(bench, stops, title):
    bench.load("{when: {no_stop: {for: 2m}}}")
    bench.positions(position(50))
    assert bench.read(Stop, stops) == bench.read(Stop, stops, at=119) == []
    assert titles(bench.read(Stop, stops, at=120) + bench.read(Stop, stops, at=300)) == [title] * bool(title)


def test_a_replaced_stop_and_an_unread_list_raise_nothing_and_cover_arms_it_again(bench):
    def fires(at, *stops, unread=()):
        return bool(bench.read(Stop, stops, at=at, unread=unread))

    bench.load("{when: {no_stop: {for: 1m}}}")
    bench.positions(position(50))
    assert not any([fires(0), fires(50, stop()), fires(60), fires(110)])
    assert bench.positions(position(50), at=125) == []
    assert not any([fires(130, unread=[Scope("linear")]), fires(500, unread=[Scope()]), fires(510)])
    assert [fires(520), fires(530, stop()), fires(540), fires(600)] == [True, False, False, True]


def test_open_loss_and_profit_follow_the_price_and_arm_again_well_under_a_level(bench):
    bench.load("{when: {open_loss: {above: [$10, 10%]}}}", "{when: {open_profit: {above: 0.1 BTC}}}")
    bench.positions(position(None, entry_price=100, unrealised_profit=0))
    fired = {mark: alerts for mark in (95, 94, 96, 93, 97, 92, 89, 105, 106) if (alerts := bench.price(mark))}
    assert list(fired) == [94, 92, 89, 106]
    assert titles(fired[89] + fired[106]) == [
        "Open loss of 22 USDT (11%): long 2 BTC",
        "Open profit of 12 USDT (6%): long 2 BTC",
    ]
    assert (fired[89][0].urgent, fired[106][0].urgent) == (True, False)


def test_an_inverse_short_loses_in_its_coin(bench):
    bench.load("{when: {open_loss: {above: 200 USD}}}")
    bench.positions(position(None, market="inverse", quote="USD", side="short", size=1000, entry_price=100))
    assert bench.price(119, market="inverse") == []
    assert titles(bench.price(125, market="inverse")) == ["Open loss of 2 BTC (20%): short 1,000 USD of BTC"]


def test_a_low_balance_is_told_once_and_an_unlisted_coin_is_at_zero(bench):
    def told(**coins):
        return titles(bench.balances(*(Balance(coin=coin, total=Decimal(total)) for coin, total in coins.items())))

    bench.load("{when: {low_balance: {below: [1 BNB, 200 USDT]}}}")
    assert told(USDT=200) == ["Low balance on main: 0 BNB"]
    assert [total for total in (199, 250, 150, 251, 100) if told(USDT=total, BNB=2)] == [199, 100]
    assert told(USDT=100) + told(USDT=100) == ["Low balance on main: 0 BNB"]
    bench.load("{when: {low_balance: {below: $200}}}")
    assert told(USDT=150, USDC=60) + told(USDT=150, USDC=40) == ["Low balance on main: 190 USD+USDT+USDC"]


def test_a_coin_that_leaves_one_of_several_wallets_is_told_once_until_it_is_back(bench):
    bench.load("{when: {low_balance: {below: 1 BNB}}, repeat: 5m}")
    for _ in range(2):
        assert bench.balances(Balance(coin="BNB", total=Decimal(2)), market="spot") == []
        assert titles(bench.balances(market="spot")) == ["Low balance on main (spot): 0 BNB"]
    assert len(bench.all_clears) == 1


def test_margin_reports_its_cause_too(bench):
    bench.load("{when: {margin: {above: 50%}}, repeat: 5m}")
    [alert] = bench.margins(Margin(used=Decimal(60)))
    bench.margins(Margin(used=Decimal(70)))
    assert bench.causes.fresh_text(alert.cause)[0] == "Margin use on main is 70%"
    bench.margins(Margin(used=Decimal(30)))
    assert titles(bench.all_clears) == ["Margin use on main is back to 30%"]


@pytest.mark.parametrize(
    ("rules", "held", "instead"),
    [
        ([WITHIN], position(None, judged_by_margin=True), "margin: {above"),
        ([WITHIN], position(90, mark_price=None), "margin: {above"),
        ([CUSHION], position(90), "near_liquidation: {within"),
        (["when: {margin: {above: 50%}}"], position(90, margin_mode="isolated"), "near_liquidation: {cushion"),
        ([WITHIN], position(None), None),
        ([WITHIN, "when: {margin: {above: 50%}}"], position(None, judged_by_margin=True), None),
        ([f"{WITHIN}, where: {{base: ETH}}"], position(None, judged_by_margin=True), None),
    ],
    ids=["portfolio", "no mark", "no entry", "isolated", "well funded", "has the other rule", "not its position"],
)
def test_a_rule_with_nothing_to_go_by_names_the_one_that_would_work(bench, rules, held, instead):
    bench.load(*(f"{{{rule}}}" for rule in rules))
    assert [instead in spot.text for spot in bench.matcher.blind_spots("main", [held])] == [True] * bool(instead)


def test_a_stale_polled_mark_undoes_no_streamed_one_but_a_silent_stream_hides_nothing(bench):
    bench.load(f"{{{CUSHION}, repeat: 5m}}")
    bench.positions(long_20x(100))
    assert len(bench.price(97, at=1)) == 1
    assert bench.positions(long_20x(99.9), at=2) == bench.positions(long_20x(100), at=20) == bench.all_clears == []
    assert len(bench.positions(long_20x(96), at=21)) == 1


def test_finding_rules_by_their_levels_leaves_out_none_that_would_have_fired(bench, tmp_path):
    thorough, chance, told = Bench(tmp_path), random.Random(1), 0
    for each in (bench, thorough):
        each.load(f"{{{CUSHION}}}", "{when: {open_loss: {above: [2%, 3 USDT]}}, where: {value: {above: 195}}}")
    for _ in range(1000):
        mark = Decimal(chance.randint(940, 1010)) / 10
        held = long_20x(mark, liquidation_price=chance.choice([94, 95]), unrealised_profit=(mark - 100) * 2)
        outcomes = thorough.matcher.explain(change_of(held, "main", "id", NOON), thorough.tracker)
        expected = [outcome.title for _, outcome in outcomes if not isinstance(outcome, str)]
        assert titles(bench.positions(held)) == expected
        told += len(expected)
    assert told > 100


@pytest.mark.parametrize(
    ("held", "marks"),
    [
        (long_20x(96), ["95.3", "95.2", "95.04"]),
        (long_20x(150, liquidation_price=140), ["140.1", "140.05"]),
    ],
    ids=["a level just ahead", "where the distance turns round"],
)
def test_looking_ahead_of_a_calm_price_passes_over_no_level(bench, held, marks):
    bench.load("{when: {near_liquidation: {within: 0.05%}}}")
    bench.positions(held)
    bench.price(marks[0] + "1")
    assert [len(bench.price(mark)) for mark in marks] == [0] * (len(marks) - 1) + [1]


def test_a_price_is_skipped_only_where_it_could_change_nothing(bench, tmp_path):
    polled, chance, mark, told = Bench(tmp_path), random.Random(2), Decimal(98), 0
    for each in (bench, polled):
        each.load(f"{{{CUSHION}}}", "{when: {open_loss: {above: [2%, 3 USDT]}}}")
        each.positions(long_20x(100, unrealised_profit=0))
    for _ in range(1000):
        mark = min(max(mark + Decimal(chance.randint(-5, 5)) / 10, Decimal(94)), Decimal(101))
        expected = titles(polled.positions(long_20x(mark, unrealised_profit=(mark - 100) * 2)))
        assert titles(bench.price(mark)) == expected
        told += len(expected)
    assert told > 30


def test_a_plugins_own_position_kind_gets_the_readings_as_they_were_polled(bench, monkeypatch):
    class Marks(RuleKind):
        name = "marks"
        wants = {"position"}

        def matches(self, change):
            return True

        def title(self, change):
            return str(change.position.mark_price)

    monkeypatch.setitem(REGISTRY.kinds, "marks", [(Marks, None)])
    bench.load("{when: marks}", f"{{{CUSHION}}}")
    assert titles(bench.positions(long_20x(100)) + bench.price(99) + bench.positions(long_20x(100))) == ["100", "100"]
