from decimal import Decimal

import pytest

from alertbot import Money, Percent, Settings


@pytest.mark.parametrize(
    ("where", "holds"),
    [
        ("{value: {above: 0.1k, below: 1M}}", True),
        ("{value: {above: $199, below: 0.3k USD}}", True),
        ("{value: {above: 200 usdt}}", False),
        ("{value: {above: 1 USDC}}", False),
        ("{value: {above: 1.9 BTC, below: 2.1 BTC}}", True),
        ("{quantity: {above: 150 USDT}}", True),
        ("{price: {above: 0.5 BTC}}", False),
        ("{pnl: {below: -$5}}", True),
        ("{filled_share: {above: 9900 bps}}", True),
        ("{side: {not: buy}}", False),
        ("{symbol: {not: [ETH/*, SOL/*]}, client_id: {not: grid*}}", True),
        ("{value: {not: {above: 100}}}", False),
        ("{liquidity: taker}", True),
        ("{liquidity: {not: maker}}", False),
    ],
)
def test_what_people_type(bench, where, holds):
    bench.load(f"{{when: fill, where: {where}}}")
    assert len(bench.order(realised_profit=-6, liquidity="both")) == holds


class Limits(Settings):
    money: Money | None = None
    share: Percent | None = None


@pytest.mark.parametrize(
    ("text", "number", "unit"),
    [
        ("1.5k USDT", "1500", "USDT"),
        ("2kUSDT", "2000", "USDT"),
        ("$1m", "1000000", "USD"),
        ("100$", "100", "USD"),
        ("0k", "0", "USD"),
        ("5.k USDT", "5000", "USDT"),
        ("5mnt", "5", "MNT"),
        ("5 M", "5", "M"),
        ("5 1INCH", "5", "1INCH"),
        ("30 bps", "0.3", "%"),
    ],
)
def test_money(text, number, unit):
    assert Limits(money=text).money == (Decimal(number), unit)


def test_a_share_is_in_percent_and_takes_no_coin():
    assert {Limits(share=text).share for text in ("0.3%", "0.3 %", "30bps", "0.3")} == {Decimal("0.3")}
    with pytest.raises(ValueError, match="expected a share such as"):
        Limits(share="5 USDT")


def test_unnamed_rules_are_numbered_around_the_names_that_are_taken(bench):
    bench.load("{when: fill}", "{name: Fill 2, when: fill}", "{when: [fill, cancel]}")
    assert [alert.rule for alert in bench.alerts()] == ["fill", "Fill 2", "fill 3"]


@pytest.mark.parametrize("earlier", [{"base": None, "quote": None}, {"quote": "USD"}])
def test_an_order_with_other_coins_or_none_does_not_hide_the_later_fills_of_its_symbol(bench, earlier):
    bench.load("{when: fill, where: {base: BTC, quote: USDT}}")
    assert bench.order(id="1", **earlier) == []
    assert bench.order(id="2") == ["Bought 2 BTC at 100 USDT"]
