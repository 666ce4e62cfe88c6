"""A trader's day through the real process, with each message as it arrives."""

from decimal import Decimal

import pytest

from alertbot.testing import wait_until

FIGURES = "{{ round_trip.profit }} {{ round_trip.fees }} {{ round_trip.funding }} {{ round_trip.net }}"


@pytest.fixture
def file(file, inbox):
    file["accounts"]["main"] |= {"risk_every": "1s", "categories": ["linear", "spot"]}
    file["channels"]["books"] = inbox.webhook("books")
    file["rules"] = [
        {"when": ["fill", "stop_loss", "position_closed"], "notify": "hook"},
        {"when": "position_opened", "notify": "books"},
        {"name": "figures", "when": "position_closed", "notify": "books", "body": FIGURES},
    ]
    return file


def trade(bybit, side, size, price, **fields):
    return bybit.fill(bybit.place(side, size, price, **fields))


def on(inbox, path):
    return [message for message in inbox.messages if message.path.strip("/") == path]


def wait_until_seeded(bot):
    wait_until(lambda: bot.status()["accounts"]["main"]["risk"][""]["read_at"], "the first reading of positions")


def test_fills_know_the_position_and_a_stop_with_its_fill_and_its_close_is_one_message(start, bybit, inbox):
    wait_until_seeded(start())
    said = [
        inbox.wait_for(trade(bybit, side, size, price), "Value").text
        for side, size, price in (("buy", "0.5", "60000"), ("buy", "0.3", "60800"), ("sell", "0.2", "61000"))
    ]
    assert "Opened long: now 0.5 BTC, entry 60,000 USDT" in said[0]
    assert "Added to long: now 0.8 BTC, entry 60,300 USDT" in said[1]
    assert said[2].startswith("Sold 0.2 BTC at 61,000 USDT · +140 USDT\n")
    assert "Reduced long: now 0.6 BTC, entry 60,300 USDT" in said[2]
    inbox.wait_for("Opened long 0.5 BTC at 60,000 USDT")
    stopped = inbox.wait_for(bybit.fill(bybit.place_stop("sell", "0.6", "59000")))
    assert stopped.title == "Stop-loss hit: Sold 0.6 BTC at 59,000 USDT · -780 USDT (trade net -659.17 USDT)"
    assert sorted(alert["kind"] for alert in stopped.payload["alerts"]) == ["fill", "position_closed", "stop_loss"]
    assert (stopped.payload["kind"], stopped.payload["round_trip"]["net"]) == ("stop_loss", "-659.168")
    assert "Closed long, none left" in stopped.body and "ended by a stop-loss" in stopped.body
    inbox.wait_for("-640 19.168 0 -659.168")
    inbox.wait_for(trade(bybit, "buy", "1", "100", market="spot"))
    gained = inbox.wait_for(trade(bybit, "sell", "0.5", "110", market="spot"))
    assert "gain +5 USDT on the average cost" in gained.body
    assert (len(on(inbox, "hook")), len(on(inbox, "books"))) == (6, 2)


def test_a_round_trip_inside_an_outage_is_told_once_and_an_old_position_is_not_new(start, bybit, inbox):
    bybit.hold("short", "1", "60000")
    bot = start()
    wait_until_seeded(bot)
    bot.stop()
    trade(bybit, "buy", "3", "59000")
    wait_until(lambda: bybit.now() > bybit.newest_first()[0].updated + 1)
    (paid,) = bybit.pay_funding("0.001")
    wait_until(lambda: bybit.now() > paid.time + 1)
    trade(bybit, "sell", "2", "59500")
    bot.start()
    net = 1000 - Decimal("47.4") + paid.amount
    inbox.wait_for(f"1000 47.4 {paid.amount.normalize():f} {net.normalize():f}")
    inbox.wait_for("Bought 3 BTC", "Flipped to long: now 2 BTC", "began before alertbot was watching")
    last = inbox.wait_for("Sold 2 BTC at 59,500 USDT", "Closed long, none left", "Late")
    assert ("position_closed", f"{net.normalize():f}") in [
        (alert["kind"], alert["round_trip"]["net"]) for alert in last.payload["alerts"]
    ]
    bot.stop()
    bot.start()
    bot.wait_until_caught_up()
    trade(bybit, "sell", "7", "50000")
    inbox.wait_for("Opened short 7 BTC")
    inbox.wait_for("Opened short: now 7 BTC")
    assert len(on(inbox, "hook")) == 3
    assert [message.title.split(" ·")[0] for message in on(inbox, "books")] == [
        "Closed short 1 BTC",
        "Opened long 2 BTC at 59,000 USDT",
        "Closed long 2 BTC",
        "Opened short 7 BTC at 50,000 USDT",
    ]
