from decimal import Decimal

import pytest

from alertbot import Margin
from tests.rules.bench import position

NEAR = "{when: {near_liquidation: {within: [20%, 10%]}}}"


@pytest.mark.parametrize(
    ("prices", "fired_at"),
    [
        ([70, 80, 85, 90, 95], [80, 90]),
        ([80, 79, 81, 75, 80], [80]),
        ([80, 74.9, 81], [80, 81]),
        ([95, 85, 96], [95, 96]),
        ([81, None, 0, 82], [81]),
    ],
    ids=["each level", "boundary", "retreat", "jump", "blank"],
)
def test_a_level_fires_once_for_each_approach(bench, prices, fired_at):
    bench.load(NEAR)
    assert [price for price in prices for _ in bench.positions(position(price))] == fired_at


def test_a_restart_and_a_rename_repeat_nothing_and_a_closed_position_is_armed_again(bench):
    bench.load(NEAR)
    assert len(bench.positions(position(85))) == 1
    bench.load(NEAR, account="renamed")
    assert bench.positions(position(85)) == bench.positions(market="inverse") == bench.positions(position(85)) == []
    bench.load(NEAR)
    assert bench.positions() == []
    assert len(bench.positions(position(85))) == 1


def test_a_long_approach_keeps_its_notes_fresh_without_writing_at_each_reading(bench):
    def notes_after(seconds):
        bench.positions(position(85), at=seconds)
        return {note for topic, notes in bench.memories.items() if topic != "filed rules" for note in notes.values()}

    bench.load(NEAR)
    first = notes_after(0)
    assert notes_after(10) == first
    assert not notes_after(2 * 86400) & first


def test_both_sides_of_a_hedge_are_told_urgently_with_their_figures(bench):
    bench.load(NEAR)
    inverse = position(109, side="short", market="inverse", symbol="BTCUSD", quote="USD", size=5000)
    long, short, contract = bench.positions(position(85, margin_mode="cross"), position(115, side="short"), inverse)
    assert (long.title, long.urgent) == ("15% from liquidation: long 2 BTC", True)
    assert "Position: short 2 BTC\nMark 100 USDT · Liquidation 115 USDT" in short.body
    assert contract.title == "9% from liquidation: short 5,000 USD of BTC"


def test_where_and_templates_see_the_position_and_order_kinds_do_not(bench):
    where = "where: {symbol: BTC/USDT, side: long, value: {above: $150}}, urgent: false"
    title = "title: '{{ position.side }} {{ position.distance | percent(0) }} {{ order.id }}'"
    bench.load(f"{{when: {{near_liquidation: {{within: 10%}}}}, {where}, {title}}}", "{when: [fill, placed]}")
    assert bench.positions(position(95, size=1), position(105, side="short")) == []
    assert [(alert.title, alert.urgent) for alert in bench.positions(position(95))] == [("long 5% unknown", False)]
    # The earlier reading, by which it is known to have closed, does not pass the filter.
    bench.positions()
    assert len(bench.positions(position(95))) == 1


def test_margin_is_armed_again_well_below_its_level_or_when_the_pool_goes(bench):
    def fires(used, pool=""):
        return bool(bench.margins(Margin(used=Decimal(used), pool=pool)))

    bench.load("{when: {margin: {above: [50%, 80%]}}}")
    assert [used for used in (50, 51, 40, 52, 39, 53, 81, 70, 82) if fires(used)] == [51, 53, 81]
    assert fires(82, "BTC")
    assert fires(82)


@pytest.mark.parametrize(
    ("where", "wanted"),
    [
        ("{account: main, symbol: BTC/*}", [True, False]),
        ("{account: {not: main}}", [False, True]),
        ("{not: {account: main}}", [False, True]),
        ("{not: {account: main, base: BTC}}", [True, True]),
        ("{any: [{account: main}, {venue: ripio}]}", [True, False]),
    ],
)
def test_the_matcher_says_whose_positions_are_wanted(bench, where, wanted):
    bench.load(f"{{when: {{near_liquidation: {{within: 5%}}}}, where: {where}}}")
    assert [bench.matcher.wants(name, "position") for name in ("main", "renamed")] == wanted
    assert not bench.matcher.wants("main", "margin")
