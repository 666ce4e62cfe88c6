"""Every shape of order through the real process, once on the stream and once by catch-up.

The payloads are the simulator's: shaped after Binance's API documents, with values of our own.
"""

from contextlib import nullcontext

import pytest

from alertbot.testing import Bot, wait_until
from tests.plugins.binance.asking import EVERYTHING

FACTS = (
    "{{ order.side }} {{ order.filled }} {{ order.base }} at {{ order.average_price }} "
    "fee {{ order.fee_share }}% profit {{ order.realised_profit }} {{ order.stop }} {{ order.forced }}"
)
MARKET = {"type": "MARKET", "price": "0"}
DAY = 86400


def trade_every_shape(binance):
    """What each order must be told as."""
    place, place_with, fill = binance.place, binance.place_with, binance.fill
    told = {}
    in_quote = place_with(MARKET | {"origQuoteOrderQty": "310"}, "buy", "3", "100", market="spot", base="SOL")
    told[fill(in_quote, fee_rate="0.001")] = "fill buy 3 SOL at 100 fee 0.1% profit unknown"
    sale = place("sell", "0.5", "60000", market="spot")
    told[fill(sale, fee_rate="0.001")] = "fill sell 0.5 BTC at 60000 fee 0.1%"
    in_part = fill(place("buy", "4", "2000", market="spot", base="ETH"), "1")
    told[binance.cancel(in_part)] = "partial_cancel buy 1 ETH at 2000 fee 0.02%"

    binance.hold("long", "2", "100", base="ONE")
    one_way = place_with(MARKET | {"reduceOnly": True}, "sell", "2", "110", base="ONE")
    told[fill(one_way)] = "fill sell 2 ONE at 110 fee 0.02% profit 20 "
    binance.hold("short", "2", "100", base="TWO", hedged=True)
    hedged = place("buy", "2", "90", base="TWO", position_side="short")
    told[fill(hedged)] = "fill buy 2 TWO at 90 fee 0.02% profit 20 "
    binance.hold("long", "1000", "40000", market="inverse", quote="USD")
    in_coin = place("sell", "1000", "50000", market="inverse", quote="USD")
    told[fill(in_coin)] = "fill sell 1000 BTC at 50000 fee 0.02% profit 0.005 "

    binance.hold("long", "2", "100", base="STP")
    stop = binance.place_stop("2", "95", base="STP")
    told[binance.trigger(stop)] = "fill sell 2 STP at 95 fee 0.02% profit -10 stop_loss"
    binance.hold("long", "2", "100", base="LIQ")
    liquidation = place("sell", "2", "80", base="LIQ", client_id="autoclose-1700000000000000001")
    told[fill(liquidation)] = "fill sell 2 LIQ at 80 fee 0.02% profit -40 unknown liquidation"
    binance.hold("long", "2", "100", base="OFF")
    delisting = place("sell", "2", "50", base="OFF", client_id="settlement_autoclose-1700000000000")
    told[fill(delisting)] = "fill sell 2 OFF at 50 fee 0.02% profit -100 unknown delisting"
    return told


def watching(folder, binance, inbox):
    account = binance.account() | EVERYTHING | {"requests_per_second": 500}
    rule = {"when": ["fill", "partial_cancel", "cancel"], "body": "#{{ order.id }} {{ kind }} " + FACTS + " ;"}
    return Bot(folder, {"accounts": {"main": account}, "channels": {"hook": inbox.webhook()}, "rules": [rule]})


def assert_told_once(binance, inbox, told):
    for order, facts in told.items():
        inbox.wait_for(f"#{order} ")
        assert f"#{order} {facts}" in inbox.containing(f"#{order} ")[0].body
    wait_until(lambda: len(binance.subscribers) == 3, "every socket")
    inbox.wait_for(f"#{binance.fill(binance.place())} ")
    assert sum(message.body.count(" ;") for message in inbox.messages) == len(told) + 1


@pytest.mark.wide
@pytest.mark.parametrize("in_an_outage", [False, True], ids=["stream", "catch-up"])
def test_every_shape(tmp_path, binance, inbox, in_an_outage):
    with watching(tmp_path, binance, inbox) as bot:
        bot.wait_until_caught_up()
        with binance.unreachable() if in_an_outage else nullcontext():
            told = trade_every_shape(binance)
        assert_told_once(binance, inbox, told)


@pytest.mark.wide
def test_what_binance_has_forgotten_is_told_with_no_gap(tmp_path, binance, inbox):
    binance.hold("long", "2", "100", base="STP")
    filled, cancelled = binance.place(age=91 * DAY), binance.place(age=4 * DAY)
    fired, withdrawn = binance.place_stop("2", "95", age=91 * DAY, base="STP"), binance.place_stop(age=4 * DAY)
    with watching(tmp_path, binance, inbox) as bot:
        bot.wait_until_caught_up()
        with binance.unreachable():
            told = {
                binance.fill(filled): "fill buy 2 BTC at 60000 fee 0.02%",
                binance.cancel(cancelled): "cancel buy 0 BTC",
                binance.trigger(fired): "fill sell 2 STP at 95 fee 0.02% profit -10 stop_loss",
                binance.cancel_stop(withdrawn): "cancel sell 0 BTC",
            }
        assert_told_once(binance, inbox, told)
        wait_until(lambda: not bot.status()["problems"], "the account to count as seen")
