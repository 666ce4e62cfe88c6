"""When a link connects and catches up, and what it claims meanwhile."""

import logging
import sqlite3

import pytest

from alertbot import ClockError, Missed, Refused, VenueError
from tests.accounts.rig import EPOCH, HOUR, Polled, filled, resting, script


@pytest.mark.parametrize("is_back", [True, False], ids=["and is back", "and stays away"])
def test_a_pass_during_which_the_stream_was_lost_does_not_count_as_caught_up(rig, caplog, is_back):
    def lose_the_stream(gap):
        link.venue.lists = script(50)
        if is_back:
            link.venue.feed.live()
        else:
            link.venue.cut()

    caplog.set_level(logging.INFO)
    link = rig()
    link.venue.lists = script(0.1, lose_the_stream, 0.1)
    link.run(0.21)
    assert (link.seen, link.link.caught_up, "caught up" in caplog.text) == (0, False, False)
    link.run(52)
    assert (link.link.current, link.venue.gaps[1].after_outage, caplog.text.count("main: caught up")) == (True, True, 1)


def test_only_a_catch_up_after_trouble_is_logged(rig, caplog):
    caplog.set_level(logging.INFO)
    link = rig(market="spot", every="10s")
    link.run(60)
    link.venue.lists = script(VenueError("no", retry_after=7))
    link.run(10)
    link.venue.lists = script()
    link.run(60)
    assert list(dict.fromkeys(caplog.messages)) == [
        "main: spot is subscribed",
        "main: spot is up to date",
        "main: spot: catch-up failed: no; trying again in 7.0 s",
    ]
    assert caplog.text.count("up to date") == 2


@pytest.mark.parametrize(
    ("error", "least", "most"),
    [
        pytest.param(VenueError("no"), 22, 50, id="a passing fault"),
        pytest.param(Refused("key"), 5, 6, id="a refusal"),
        pytest.param(VenueError("wait", retry_after=250), 3, 3, id="a request to wait"),
    ],
)
@pytest.mark.parametrize("part", ["stream", "catch-up"])
def test_tries_in_ten_minutes(rig, error, least, most, part):
    link = rig()
    if part == "stream":
        link.venue.refusal = error
    else:
        link.venue.lists = script(error)
    link.run(600)
    assert least <= max(link.venue.connections, len(link.venue.gaps)) <= most
    assert (link.link.trouble.text, link.link.trouble.refused) == (str(error), isinstance(error, Refused))


@pytest.mark.parametrize(("error", "passes"), [(VenueError("no"), 10), (Refused("key"), 0)])
def test_catch_ups_go_on_while_the_stream_is_down_unless_the_key_is_refused(rig, error, passes):
    link = rig(every="10s")
    link.venue.refusal = error
    link.run(100.1)
    assert ([gap.after_outage for gap in link.venue.gaps], link.link.caught_up) == ([True] * passes, False)


@pytest.mark.parametrize(
    ("hints", "starts"),
    [
        pytest.param([1, 2], [1, 4], id="the second is put off, not dropped"),
        pytest.param(range(1, 40), [1, 4, 10, 22, 37, 52], id="a flood"),
        pytest.param([1, 2, 20, 21], [1, 4, 20, 23], id="after a lull"),
    ],
)
def test_hints_bring_catch_ups(rig, hints, starts):
    link = rig()
    for second in range(1, 60):
        link.run(1)
        link.venue.feed.updates([Missed()] * (second in hints))
    assert [gap.until - EPOCH for gap in link.venue.gaps] == [0, *starts]


@pytest.mark.parametrize(("lasts", "starts"), [(0, [0, 3, 6, 9]), (2, [0, 8])])
def test_a_hurried_link_leaves_the_venue_alone_for_most_of_the_time(rig, lasts, starts):
    link = rig()
    link.venue.lists = script(lasts)
    for _ in range(11):
        link.run(1)
        link.loop.call_soon(link.supervisor.hurry)
    assert [gap.until - EPOCH for gap in link.venue.gaps] == starts


@pytest.mark.parametrize(
    ("orders", "every", "least", "seconds"),
    [(100, None, 0, 30), (6000, None, 0, 60), (0, None, 80, 80), (6000, "10s", 80, 10)],
)
def test_routine_catch_ups_are_spaced_by_the_load_unless_the_user_chose(rig, orders, every, least, seconds):
    passes = rig(known=[resting(str(number)) for number in range(orders)], every=every).supervisor.passes
    passes.least_interval = least
    assert passes.interval == seconds


def test_a_stream_that_catch_ups_keep_beating_is_replaced_and_called_deaf_the_second_time(rig):
    link = rig()

    def miss(id):
        link.run(20)
        link.venue.lists = script(filled(id, 0))
        link.venue.feed.updates([Missed()])
        link.run(2)
        return link.venue.connections, link.link.deaf

    assert [miss(id) for id in "abcd"] == [(1, False), (2, False), (2, False), (3, True)]
    link.loop.call_soon(link.venue.feed.updates, [filled("e", 0)])
    link.run(1)
    assert not link.link.deaf


def test_a_jump_of_the_clock_is_an_outage(rig):
    link = rig()
    link.run(5)
    link.loop.call_soon(link.supervisor.start_over, "the clock jumped")
    link.run(1)
    assert (link.venue.connections, [gap.after_outage for gap in link.venue.gaps]) == (2, [True, True])


def test_a_polled_venue_is_live_while_its_catch_ups_succeed(rig):
    link = rig(kind=Polled, every="10s")
    link.run(0.1)
    assert link.link.current
    link.venue.lists = script(VenueError("no"))
    link.run(11)
    assert (link.link.live, link.link.stream_trouble.text) == (False, "no")
    link.venue.lists = script()
    link.run(11)
    assert (link.link.current, link.link.stream_trouble) == (True, None)


def test_updates_that_arrive_together_go_on_together_and_a_failure_to_take_them_ends_the_stream(rig):
    def fail(updates):
        batches.append([update.id for update in updates])
        raise sqlite3.OperationalError("disk I/O error")

    link, batches = rig(), []
    link.account.take = fail
    link.run(1)
    for id in "abc":
        link.loop.call_soon(link.venue.feed.updates, [resting(id)])
    link.run(0.1)
    assert (batches, link.link.live) == ([["a", "b", "c"]], False)
    assert link.link.stream_trouble.text == "OperationalError: disk I/O error"


@pytest.fixture
def timed(rig):
    """A link whose venue tells its time, a minute ahead of ours."""

    async def sync_clock():
        readings.append(link.loop.time())
        link.venue.clock_offset = 60
        return True

    link, readings = rig(every="10m"), []
    link.venue.rest.sync_clock = sync_clock
    return link, readings


def test_the_venues_clock_is_read_every_hour_and_when_it_turns_a_timestamp_down(timed):
    link, readings = timed
    link.run(HOUR + 601)
    assert (len(readings), link.supervisor.knows_clock) == (2, True)
    link.venue.lists = script(ClockError("late", retry_after=5))
    link.venue.feed.updates([Missed()])
    link.run(6)
    assert len(readings) >= 3


def test_a_login_refused_while_our_clock_was_off_is_no_refusal(timed):
    link, _ = timed
    link.venue.refusal = Refused("bad signature")
    link.run(0.1)
    assert not link.link.stream_trouble.refused
    link.run(1)
    assert link.link.stream_trouble.refused
