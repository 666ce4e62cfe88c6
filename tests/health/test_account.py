"""What the user is told about an account, and when."""

import pytest

from alertbot import KeyFacts, Refused, Unreadable, VenueError
from tests.accounts.rig import DAY, EPOCH, resting, script
from tests.health.rig import Watch

SOON = VenueError("no", retry_after=30)


@pytest.mark.parametrize(
    ("part", "error", "after", "title", "problem", "recovery"),
    [
        ("stream", SOON, 60, "is unreachable", "no", "is back"),
        ("stream", Refused("bad key"), 1, "was refused", "bad key", "is back"),
        ("stream", KeyError("x"), 1, "is down", "KeyError: 'x'", "is back"),
        ("lists", SOON, 60, "cannot catch up", "catch-up fails: no", "has caught up"),
        ("lists", Refused("bad key"), 1, "cannot catch up", "catch-up fails: bad key", "has caught up"),
        ("lists", KeyError("x"), 1, "cannot catch up", "catch-up fails: KeyError: 'x'", "has caught up"),
        ("lists", 100, 80, "cannot catch up", "no catch-up has succeeded for too long", "has caught up"),
    ],
)
def test_trouble_is_told_once_when_it_has_lasted_and_so_is_its_end(rig, part, error, after, title, problem, recovery):
    watch = Watch(link := rig(every="10s"))
    link.venue.refusal, link.venue.lists = (error, script()) if part == "stream" else (None, script(error))
    assert watch.run(after - 1) == []
    assert (watch.run(1), watch.problems) == ([f"Account main {title}"], [f"account main: {problem}"])
    assert watch.run(15) == []
    link.venue.refusal, link.venue.lists = None, script()
    assert (watch.run(70), watch.problems) == ([f"Account main {recovery}"], [])
    alarm, all_clear = watch.alerts
    assert (alarm.cause, alarm.all_clear, all_clear.all_clear) == (all_clear.cause, False, True)


def test_a_link_is_a_problem_until_it_has_caught_up_but_not_while_only_idle_symbols_are_left(rig):
    watch = Watch(link := rig(every="10s"))
    link.venue.lists = script(2, lambda gap: gap.after_outage and [gap.later(str(n), script(5)) for n in range(50)])
    assert watch.problems == ["account main: connecting"]
    assert (watch.run(1), watch.problems) == ([], ["account main: catching up"])
    assert (watch.run(200), watch.problems, link.link.idle_left > 0) == ([], [], True)


def test_a_catch_up_whose_pages_keep_coming_is_told_only_after_a_quarter_of_an_hour(rig):
    watch = Watch(link := rig(every="10s"))
    link.venue.lists = script(*[10, lambda gap: gap.progress()] * 100)
    assert (watch.run(979), watch.run(1)) == ([], ["Account main cannot catch up"])


def test_a_link_that_flaps_is_one_outage(rig):
    watch, titles = Watch(link := rig()), []
    for _ in range(8):
        link.venue.refusal = VenueError("no", retry_after=30)
        titles += watch.run(20)
        link.venue.refusal, connections = None, link.venue.connections
        while link.venue.connections == connections:
            titles += watch.run(1)
        link.venue.cut()
    assert titles + watch.run(60) == ["Account main is unreachable", "Account main is back"]


def test_a_vanished_order_is_told_once_and_is_a_problem_while_it_is_searched_for(rig):
    watch = Watch(rig(known=[resting("a"), resting("b")]))
    assert (watch.run(59), watch.problems) == ([], [])
    assert (watch.run(100), watch.problems) == (
        ["Account main has a gap"],
        ["account main: the catch-up is incomplete"],
    )
    assert "order a on BTCUSDT, order b on BTCUSDT" in watch.alerts[0].body


@pytest.mark.parametrize(("in_a_row", "titles"), [(2, []), (3, ["Frames from account main cannot be read"])])
def test_unreadable_frames(rig, in_a_row, titles):
    watch = Watch(link := rig())
    watch.run(1)
    link.venue.feed.updates([Unreadable("odd")] * in_a_row)
    assert (watch.run(40), len(watch.problems)) == (titles, len(titles))
    link.loop.call_soon(link.venue.feed.updates, [resting("a", status="cancelled")])
    assert (watch.run(1), watch.problems) == ([], [])


@pytest.mark.parametrize(("days", "titles"), [(8, []), (6, ["The key of account main expires in 6 d"])])
def test_a_key_that_expires(rig, days, titles):
    watch = Watch(link := rig())
    link.identifier.facts = KeyFacts(expires=EPOCH + days * DAY + 1)
    assert watch.run(5) == titles


@pytest.mark.parametrize("kept_with_the_account", [False, True], ids=["today's state", "an older format's"])
def test_what_was_told_is_not_told_again_after_a_restart_under_another_name(rig, kept_with_the_account):
    told, first, second = {}, rig(market="spot"), rig(market="spot")
    first.venue.refusal = second.venue.refusal = Refused("bad key")
    if kept_with_the_account:
        second.account.sight.told.add("refused spot")
    else:
        assert Watch(first, told).run(1) == ["Account main was refused on spot"]
    watch = Watch(second, told, name="renamed")
    assert watch.run(5) == []
    second.venue.refusal = None
    assert (watch.run(40), told, second.account.sight.told) == (["Account renamed (spot) is back"], {}, set())
