"""A suspend or a step of the clock is an outage, and the venue's clock says what time it is."""

import signal
import sqlite3
from contextlib import closing

import pytest

from alertbot.testing import wait_until
from benchmarks.clock import SteppedClock
from tests.helpers import daily_in, mentions, settle, wait_until_healthy

HOUR, DAY = 3600, 86400


@pytest.fixture
def clock(tmp_path):
    return SteppedClock(tmp_path)


def sleep_through(bot, clock, venue, seconds, meanwhile=lambda: None):
    bot.process.send_signal(signal.SIGSTOP)
    venue.freeze()
    venue.clock_skew += 600
    meanwhile()
    venue.clock_skew += seconds - 600
    clock.set(clock.offset + seconds)
    bot.process.send_signal(signal.SIGCONT)


def test_after_a_night_asleep_nothing_is_claimed_before_the_catch_up(file, start, bybit, inbox, clock):
    file |= daily_in(4 * HOUR)
    file["rules"].append({"when": {"stale": {"after": "2h"}}})
    filled, resting = bybit.place(), bybit.place()
    bot = start(env=clock.env)
    sleep_through(bot, clock, bybit, 8 * HOUR, lambda: bybit.fill(filled))
    digest = inbox.wait_for("Digest: 1 fill")
    assert ("1 open order" in digest.body, "1 outage, " in digest.body) == (True, True)
    inbox.wait_for("Still open", resting)
    assert not inbox.containing("Still open", filled)


def test_a_digest_that_cannot_wait_says_what_is_unseen_and_the_next_has_it(file, start, bybit, inbox, clock):
    file |= daily_in(4 * HOUR) | {"health": {"unreachable_after": "1s"}}
    bot = start(env=clock.env)
    bybit.rest_status = lambda request: 503
    sleep_through(bot, clock, bybit, 8 * HOUR, lambda: bybit.fill(bybit.place()))
    digest = inbox.wait_for("Digest: incomplete", "Not seen since")
    assert not any(claim in digest.text for claim in ("No fills", "No open orders", "No outages"))
    bybit.rest_status = lambda request: None
    inbox.wait_for("Bought 2 BTC", "Late")
    sleep_through(bot, clock, bybit, DAY)
    inbox.wait_for("Digest: 1 fill")


def test_a_fill_dated_by_a_clock_that_was_days_ahead_counts_in_the_next_digest(file, start, bybit, inbox, clock):
    file |= daily_in(4 * HOUR)
    bot = start(env=clock.env)
    inbox.wait_for(bybit.fill(bybit.place()))
    with closing(sqlite3.connect(bot.state / "alertbot.db")) as db, db:
        assert db.execute("UPDATE ledger SET time = time + ?", (3 * DAY,)).rowcount == 1
    sleep_through(bot, clock, bybit, 5 * HOUR)
    assert inbox.wait_for("Digest: ").title == "Digest: 1 fill"


def test_steps_of_our_clock_alone_lose_no_fill_and_move_no_digest(file, start, bybit, inbox, clock):
    file |= daily_in(4 * HOUR)
    file["rules"].append({"when": {"stale": {"after": "2h"}}})
    bybit.place()
    bot = start(env=clock.env)
    for jumps, offset in enumerate((40 * DAY, 600, -40 * DAY), 1):
        bybit.dropping_data = True
        missed = bybit.fill(bybit.place())
        bybit.dropping_data = False
        clock.set(offset)
        inbox.wait_for(missed)
        wait_until(lambda jumps=jumps: bybit.connections > jumps and bybit.subscribers)
    wait_until_healthy(bot)
    assert len(inbox.messages) == 3
    bybit.clock_skew = 5 * HOUR
    clock.set(5 * HOUR - 40 * DAY)
    inbox.wait_for("Digest: 3 fills")


def test_digests_go_on_when_every_clock_is_put_back_and_come_no_more_than_seven_at_once(
    file, start, bybit, inbox, clock
):
    file |= {"digests": {"schedule": "* * * * *"}}
    bot = start(env=clock.env)
    sleep_through(bot, clock, bybit, 40 * DAY)
    wait_until(lambda: mentions(inbox, "Digest: ") >= 7)
    sleep_through(bot, clock, bybit, -40 * DAY)
    wait_until(lambda: bybit.connections >= 3)
    settle(bybit, inbox)
    assert mentions(inbox, "Digest: ") <= 9

    def another_minute():
        wait_until_healthy(bot)
        bybit.clock_skew += 60
        clock.set(clock.offset + 60)
        connections = bybit.connections
        wait_until(lambda: bybit.connections > connections)
        return inbox.containing("Digest: 1 fill")

    wait_until(another_minute)


def test_a_first_start_with_a_fast_clock_and_no_network_loses_nothing_later(start, bybit, inbox, clock):
    clock.set(2 * HOUR)
    bybit.rest_status = lambda request: 503
    with bybit.unreachable():
        bot = start(wait=False, env=clock.env)
        wait_until(lambda: "started, with its state" in bot.log)
        assert bot.stop() == 0
    clock.set(0)
    bybit.rest_status = lambda request: None
    bot.start()
    bot.wait_until_caught_up()
    assert bot.stop() == 0
    missed = bybit.fill(bybit.place())
    bot.start()
    inbox.wait_for(missed)


def test_a_start_with_a_far_off_clock_and_no_venue_sends_no_digest_early(file, start, bybit, inbox, clock):
    file |= daily_in(4 * HOUR) | {"health": {"unreachable_after": "0.2s"}}
    bot = start(env=clock.env)
    assert bot.stop() == 0
    missed = bybit.fill(bybit.place())
    clock.set(40 * DAY)
    bybit.rest_status = lambda request: 503
    with bybit.unreachable():
        bot.start()
        inbox.wait_for("is unreachable")
        tries = bot.log.count("connecting again")
        wait_until(lambda: bot.log.count("connecting again") >= tries + 2)
    bybit.rest_status = lambda request: None
    inbox.wait_for(missed)
    assert mentions(inbox, "Digest: ") == 0
