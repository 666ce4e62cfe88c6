"""Balances and funding, against the simulator's books."""

from decimal import Decimal

import pytest

from alertbot import Gap, Trade, VenueError
from alertbot_hyperliquid.venue import Hyperliquid
from tests.plugins.asking import catch_up
from tests.plugins.hyperliquid.conftest import alter, ask, neighbour

DAY = 86400


def funding(exchange, since):
    return ask(exchange, lambda venue: venue.read_funding(Gap(since, venue.now() + 1, [], {}, True)))


@pytest.mark.parametrize(("mode", "total"), [("disabled", 1000), ("unifiedAccount", 1050), ("portfolioMargin", 1050)])
def test_money_is_counted_once_in_every_mode(exchange, mode, total):
    exchange.margin_mode = mode
    exchange.books.balances = {"USDC": Decimal(1000), "USDH": Decimal(70), "HYPE": Decimal(3)}
    exchange.hold(mark="100")
    exchange.move_mark("150")
    found = {each.coin: (each.total, each.equity) for each in ask(exchange, Hyperliquid.read_balances)}
    assert found == {"USDC": (total, 1050), "USDH": (70, 70), "HYPE": (3, 3)}


@pytest.mark.parametrize("kind", ["clearinghouseState", "spotClearinghouseState"])
def test_part_of_a_balance_is_no_balance(exchange, kind):
    exchange.not_served = {kind}
    with pytest.raises(VenueError):
        ask(exchange, Hyperliquid.read_balances)


def test_each_payment_of_a_long_gap_comes_once(exchange):
    exchange.hold("long")
    exchange.hold("short", base="flx:GOLD", quote="USDH")
    for hour in range(300):
        exchange.pay_funding(age=hour * 3600)
    found = funding(exchange, exchange.now() / 1000 - 20 * DAY)
    assert len(found) == len({each.id for each in found}) == 600
    assert {(each.symbol, each.side, each.amount, each.coin) for each in found} == {
        ("BTC", "long", -6, "USDC"),
        ("flx:GOLD", "short", 6, "USDH"),
    }


@pytest.mark.parametrize(("since", "hours", "total"), [(-7200, [], -24), (-300, [], 0), (-7200, [5], -1)])
def test_a_merged_day_counts_only_if_none_of_its_hours_may_have(exchange, since, hours, total):
    """The row's shape is that of the official SDK's recording."""
    midnight = (exchange.now() // 1000 // DAY - 30) * DAY

    def row(seconds, usdc, samples):
        delta = {"type": "funding", "coin": "ETH", "usdc": usdc, "szi": "1.0", "nSamples": samples}
        return {"time": (midnight + seconds) * 1000, "hash": "0x00", "delta": delta}

    alter(exchange, "userFunding", lambda *_: [row(0, "-24", 24), *(row(hour * 3600, "-1", None) for hour in hours)])
    assert sum(each.amount for each in funding(exchange, midnight + since)) == total


def test_trades_state_the_position_and_the_profit_before_fees(exchange):
    exchange.fill(exchange.place("buy", "1", "3000"))
    flip = exchange.fill(exchange.place("sell", "1.5", "3002"))
    found = catch_up(Hyperliquid, exchange)
    trade = next(each for each in found.updates if isinstance(each, Trade) and each.order_id == flip)
    assert (trade.position_before, trade.realised_profit, trade.fee) == (1, 2, Decimal("0.9006"))
    assert found.orders[flip].effect == "flip"


def test_funding_waits_while_ten_accounts_start(exchange):
    async def read(venue):
        accounts = [venue, *(neighbour(venue) for _ in range(9))]
        for account in accounts:
            await account.key_facts()
        await venue.read_funding(Gap(venue.now() - 60, venue.now(), [], {}, True))

    with pytest.raises(VenueError, match="every account has started"):
        ask(exchange, read, requests_per_second=None)
