"""Everyday orders through the real process. The simulator's rows are shaped as in Hyperliquid's API documents."""

import pytest

from alertbot.control.desk import Desk
from alertbot.testing import wait_until
from alertbot_hyperliquid.simulated_rows import Terms
from tests.helpers import cli

pytestmark = pytest.mark.wide
BODY = "<{{ kind }} {{ order.id }} {{ order.filled }} at {{ order.average_price }} fee {{ order.fee_share }}>"
KINDS = ("fill", "partial_cancel", "cancel", "stop_loss", "liquidation")


def trade(exchange, client_id):
    """Returns the alerts owed. Hyperliquid has no order sized in the quote, hedge mode or inverse contract."""
    bought = exchange.fill(exchange.place("buy", "3", "40", base="HYPE", market="spot", terms=Terms("Market")))
    sold = exchange.fill(exchange.place("sell", "3", "41", base="HYPE", market="spot"))
    opened = exchange.cancel(exchange.fill(exchange.place("buy", "5", "100"), "4"))
    exchange.cancel(exchange.place("sell", "1", "120", client_id=client_id))
    reduced = exchange.fill(exchange.place("sell", "1", "110", client_id=client_id, terms=Terms(reduce_only=True)))
    stopped = exchange.fill(exchange.place("sell", "2", "90", terms=Terms("Stop Market", "91", reduce_only=True)))
    forced = exchange.place("sell", "1", "80", terms=Terms("Market"))
    exchange.fill_extras[forced] = {"liquidation": {"liquidatedUser": exchange.address}}
    exchange.fill(forced)
    fills = [(bought, 3, 40), (sold, 3, 41), (reduced, 1, 110), (stopped, 2, 90), (forced, 1, 80)]
    owed = [("fill", *each) for each in fills] + [("partial_cancel", opened, 4, 100), ("liquidation", forced, 1, 80)]
    return [f"<{kind} {order} {size} at {price} fee 0.02>" for kind, order, size, price in owed] + [
        f"<stop_loss {stopped} "
    ]


def test_each_shape_is_told_once_on_the_stream_and_by_catch_up(exchange, file, start, inbox):
    file["accounts"]["main"] = exchange.account() | {"requests_per_second": 500}
    file["rules"] = [{"when": kind, "body": BODY} for kind in KINDS]
    start()
    owed = trade(exchange, "0x01")
    for text in owed:
        inbox.wait_for(text)
    with exchange.unreachable():
        owed += trade(exchange, "0x02")
    for text in owed:
        inbox.wait_for(text)
    everything = " ".join(message.body for message in inbox.messages)
    assert [everything.count(text) for text in owed] == [1] * len(owed)
    assert "<cancel" not in everything


def test_ten_accounts_with_risk_rules_keep_within_the_documented_limits(exchange, file, start, inbox):
    exchange.weight_limit, exchange.socket_limit = 1200, 10
    exchange.dexes = [f"d{number}" for number in range(8)]
    addresses = {f"a{number}": f"0x{number + 1:040x}" for number in range(10)}
    exchange.addresses = set(addresses.values())
    file["accounts"] = {name: exchange.account() | {"address": address} for name, address in addresses.items()}
    kinds = [{"near_liquidation": {"within": "10%"}}, {"margin": {"above": "80%"}}, "fill"]
    file["rules"] = [{"when": kind, "body": "<{{ kind }} {{ account }}>"} for kind in kinds]
    exchange.hold(mark="100", liquidation="95")
    exchange.margin_used = 90
    start(wait=False)
    owed = [f"<{kind} {name}>" for kind in ("near_liquidation", "margin") for name in addresses]
    wait_until(lambda: all(map(inbox.containing, owed)), "every account's warnings", 120)
    wait_until(lambda: len(exchange.subscribers) == 10, "every account's socket")
    assert exchange.throttled == 0


def test_a_spot_pair_is_named_by_its_coins_everywhere(exchange, file, start, inbox):
    file["accounts"]["main"] = exchange.account() | {"requests_per_second": 500}
    file["rules"].append({"when": {"fee_threshold": {"above": "0%"}}, "body": "costly"})
    bot = start()
    exchange.place("buy", "1", "0.1", base="UBTC", market="spot")
    bought = exchange.fill(exchange.place("buy", "3", "40", base="HYPE", market="spot"))
    texts = [
        inbox.wait_for(bought).body,
        *(cli(name, "--state-dir", bot.state).stdout for name in ("report", "trades", "orders")),
    ]
    assert [("/USDC spot" in text, "@" in text) for text in texts] == [(True, False)] * 4
    inbox.wait_for("High fee", "on buy of HYPE/USDC")
    desk = Desk(bot.state)
    assert [len(desk.select(words).symbols) for words in ("hype", "UBTC/USDC")] == [1, 1]
    assert [row.order_id for row in desk.trades(of=desk.select("HYPE/USDC"))] == [bought]
