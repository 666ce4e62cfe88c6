"""Troubles that raise no error."""

import asyncio

from alertbot.testing import wait_until
from benchmarks.clock import SteppedClock
from tests.helpers import mentions, settle, wait_until_healthy


def test_a_deaf_stream_is_replaced_and_told_if_that_does_not_help(file, start, bybit, inbox):
    file["accounts"]["main"]["catch_up_every"] = "0.2s"
    bot = start()
    bybit.dropping_data = True
    wait_until(lambda: settle(bybit, inbox) or bybit.connections == 2)
    assert not inbox.containing("misses orders")
    wait_until(lambda: settle(bybit, inbox) or "misses orders:" in bot.log)
    inbox.wait_for("The stream of account main misses orders")
    wait_until(lambda: "account main: the stream misses orders" in bot.status()["problems"])
    bybit.dropping_data = False
    wait_until(lambda: settle(bybit, inbox) or not bot.status()["problems"])


def test_each_vanished_order_is_named_once_across_restarts_and_is_never_called_open(
    file, start, bybit, inbox, tmp_path
):
    file["rules"].append({"when": {"stale": {"after": "30m"}}})
    file["health"] = {"unreachable_after": "2h"}
    clock = SteppedClock(tmp_path)
    orders = [bybit.place() for _ in range(60)]
    bot = start(env=clock.env)
    bybit.orders.clear()
    for minutes in (0, 40, 70, 140):
        assert bot.stop() == 0
        bybit.clock_skew = minutes * 60
        clock.set(minutes * 60)
        bot.start()
        bot.wait_until_caught_up()
        settle(bybit, inbox)
        assert bool(inbox.containing("has a gap")) == (minutes > 60)
    assert {mentions(inbox, order) for order in orders} == {1}


def test_a_call_that_hangs_is_trouble(file, start, bybit, inbox):
    file["accounts"]["main"]["catch_up_every"] = "0.2s"
    file["health"] = {"unreachable_after": "1s"}
    bot = start()
    wait_until_healthy(bot)
    routes = bybit.routes()
    bybit.routes = lambda: dict.fromkeys(routes, lambda request: asyncio.Future())
    inbox.wait_for("Account main cannot catch up", "catch-up has succeeded")
    wait_until(lambda: bot.status()["problems"])


def test_a_refusal_from_rest_is_told_while_the_socket_only_fails(file, start, bybit, inbox):
    file["accounts"]["main"] |= {"catch_up_every": "0.2s", "api_secret": "notTheSecret"}
    with bybit.unreachable():
        start(wait=False)
        inbox.wait_for("Account main was refused", "api_secret")


def test_a_timed_rule_asks_for_the_catch_up_that_it_needs(file, start, bybit, inbox):
    file["accounts"]["main"]["catch_up_every"] = "1h"
    file["rules"].append({"when": {"stale": {"after": "1s"}}})
    start()
    filled_unseen, resting = bybit.place(), bybit.place()
    bybit.dropping_data = True
    bybit.fill(filled_unseen)
    inbox.wait_for("Still open", resting)
    assert not inbox.containing("Still open", filled_unseen)
