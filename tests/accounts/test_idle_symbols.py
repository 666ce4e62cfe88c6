"""Idle symbols follow what is open or has changed, and a newer outage goes ahead of an older reading."""

import logging

import pytest

from alertbot import OrderRef, Unreadable, VenueError
from alertbot.venues.errors import Unreachable
from alertbot.venues.limits import current_priority
from tests.accounts.rig import EPOCH, HOUR, Polled, filled, resting, script


class Symbols:
    """Leaves each symbol for later after an outage. Reading one takes ten seconds."""

    def __init__(self, names, **steps):
        self.steps = {name: steps.get(name, []) for name in names}
        self.read, self.gaps = [], {}

    def __call__(self, gap):
        for name in self.steps if gap.after_outage else ():
            gap.later(name, self._reader(name))

    def _reader(self, name):
        def note(gap):
            assert current_priority.get() == "idle"
            self.read.append(name)
            self.gaps[name] = gap

        return lambda gap: script(10, note, *self.steps[name])(gap)


def test_idle_symbols_are_not_claimed_as_seen_until_they_are(rig, caplog):
    caplog.set_level(logging.INFO)
    link, symbols = rig(known=[resting("open")]), Symbols("abc", c=[filled("idle", -50)])
    link.venue.lists = script(symbols, filled("open", -5))
    link.run(25)
    assert (link.ended, link.seen, link.link.idle_left, link.link.current) == (["open"], -HOUR, 1, True)
    assert ("caught up" in caplog.text, link.supervisor.last_catch_up) == (False, None)
    link.run(10)
    assert (link.ended, link.seen, link.link.idle_left, link.told("idle").late) == (["open", "idle"], 0, 0, True)
    assert (caplog.text.count("main: caught up"), link.supervisor.last_catch_up) == (1, EPOCH + 30)
    assert (symbols.gaps["c"].since, symbols.gaps["c"].after_outage) == (EPOCH - HOUR - 300, True)


def test_routine_catch_ups_go_on_between_idle_symbols(rig):
    link, symbols = rig(every="15s"), Symbols("abcdef")
    link.venue.lists = script(symbols)
    link.run(55)
    assert (len(link.venue.gaps) >= 3, link.venue.gaps[-1].since > EPOCH - 300, link.seen) == (True, True, -HOUR)
    link.run(30)
    assert (symbols.read, link.seen > 50) == (list("abcdef"), True)


def test_a_newer_outage_goes_ahead_and_the_symbols_that_have_waited_longest_follow(rig):
    link, symbols = rig(known=[resting("stop")]), Symbols("abcd")
    link.venue.lists = script(symbols, resting("stop"))
    link.run(22)
    link.venue.lists = script(symbols, filled("stop", 22))
    link.reconnect()
    link.run(0.2)
    assert (link.ended, link.link.catch_up_trouble) == (["stop"], None)
    link.run(50)
    assert symbols.read == list("abcdab")
    assert [symbols.gaps[name].since - EPOCH for name in "ac"] == [-300, -HOUR - 300]
    assert link.seen == pytest.approx(22.5, abs=0.5)


def test_an_idle_symbol_may_have_a_blind_spot_and_is_late_at_a_polled_venue_too(rig):
    link = rig(kind=Polled)
    link.venue.lists = script(Symbols("a", a=[lambda gap: gap.report_blind_spot("blind"), filled("idle", -5)]))
    link.run(11)
    assert (link.account.warnings, link.told("idle").late) == ([("main", "blind")], True)


@pytest.mark.parametrize(("after_outage", "connections"), [(True, 1), (False, 2)])
def test_only_what_routine_sweeps_find_counts_against_the_stream(rig, after_outage, connections):
    def leave_two(gap):
        if gap.after_outage == after_outage and not link.ended:
            gap.later("a", script(10, filled("a", 5)))
            gap.later("b", script(10, filled("b", 5)))

    link = rig(every="5s")
    link.venue.lists = script(leave_two)
    link.run(60)
    assert (link.ended, link.venue.connections) == (["a", "b"], connections)


def test_passes_that_follow_hard_on_each_other_leave_idle_symbols_half_of_the_time(rig):
    link, symbols = rig(every="1s"), Symbols("abcdef")
    link.venue.lists = script(symbols, 25)
    link.run(79)
    assert symbols.read == list("abc")


@pytest.mark.parametrize("error", [Unreachable("gone"), KeyError("x")])
def test_no_idle_symbol_is_tried_while_the_venue_or_its_plugin_fails_as_a_whole(rig, error):
    link, symbols = rig(), Symbols("a")
    link.venue.lists = script(symbols, error)
    link.run(100)
    assert symbols.read == []


def test_a_symbol_that_fails_holds_the_cursor_and_no_other_symbol(rig):
    link, symbols = rig(), Symbols("abc", a=[VenueError("no")])
    link.venue.lists = script(symbols)
    link.run(35)
    assert (symbols.read, link.link.catch_up_trouble.text, link.seen) == (list("abc"), "no", -HOUR)
    symbols.steps["a"] = []
    link.run(25)
    assert (symbols.read, link.link.current, link.seen > 30) == (list("abcaa"), True, True)


def test_a_venue_that_stops_answering_ends_the_sweep(rig):
    link, symbols = rig(), Symbols("abc", a=[Unreachable("gone", retry_after=100)])
    link.venue.lists = script(symbols)
    link.run(100)
    assert (symbols.read, link.link.catch_up_trouble.text, link.link.idle_left) == (["a"], "gone", 3)


def test_a_list_that_keeps_failing_has_idle_symbols_read_once(rig):
    link, symbols = rig(), Symbols("abc")
    link.venue.lists = script(symbols, VenueError("no"))
    link.run(200)
    assert (symbols.read, link.link.catch_up_trouble.text, link.seen) == (list("abc"), "no", -HOUR)
    link.reconnect()
    link.run(200)
    assert symbols.read == list("abcabc")


@pytest.mark.parametrize("doubt", [Unreadable("odd"), OrderRef(order_id="x", symbol="B")], ids=["a row", "an order"])
def test_a_hole_in_an_idle_symbol_is_searched_for_an_hour(rig, doubt):
    link, symbols = rig(), Symbols("ab", a=[doubt])
    link.venue.lists = script(symbols)
    link.run(HOUR - 60)
    [hole] = link.link.holes.values()
    assert (hole.given_up, link.seen, link.link.idle_left, symbols.read.count("b")) == (False, -HOUR, 0, 1)
    link.run(700)
    assert (hole.given_up, link.seen > HOUR) == (True, True)


def test_a_newer_outage_cancels_a_long_pass_and_keeps_what_that_found(rig):
    link = rig()
    link.venue.lists = script(
        filled("a", -50), filled("no fee", -40, fees=None), OrderRef(order_id="b", symbol="B"), 99
    )
    link.venue.by_id = {"b": script(filled("b", -30, symbol="B")), "no fee": script(filled("no fee", -40))}
    link.run(2)
    link.venue.lists = script(filled("c", 1))
    link.reconnect()
    link.run(0.2)
    assert (link.ended, link.link.current) == (["a", "no fee", "b", "c"], True)
    assert all(change.order.fees_complete for change in link.account.changes)


def test_a_link_that_flaps_still_ends_a_long_pass(rig):
    link = rig()
    link.venue.lists = script(30, filled("a", -50))
    for _ in range(12):
        link.run(11)
        link.reconnect()
    assert link.ended == ["a"]
    assert link.seen > 0


@pytest.mark.parametrize(
    ("then", "step", "unread"),
    [
        pytest.param([], 0, [(-300, 10), (-3900, -1000)], id="kept"),
        pytest.param([Unreadable("odd")], 0, [(-3900, 10)], id="not with an unreadable row"),
        pytest.param([], -60, [(-3900, -50)], id="not if the clock is put back"),
    ],
)
def test_pages_that_a_failed_pass_has_read(rig, then, step, unread):
    def read_a_page(gap):
        gap.mark_read("orders", int(EPOCH - 1000) * 1000, int(gap.until) * 1000)

    link = rig()
    link.venue.lists = script(read_a_page, *then, VenueError("no", retry_after=10))
    link.run(1)
    link.venue.lists, link.loop.step = script(), step
    link.run(10)
    assert [(start / 1000 - EPOCH, end / 1000 - EPOCH) for start, end in link.venue.gaps[-1].unread("orders")] == unread
