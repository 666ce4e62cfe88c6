"""Which stretch a catch-up reads, and how far it lets the link count as seen."""

import asyncio
import sqlite3

import pytest

from alertbot import Missed, OrderRef, Refused, Unreadable, VenueError
from alertbot.model.sight import Hole, Scope
from alertbot.tracking.tracker import Record
from alertbot.venues.errors import Unreachable
from tests.accounts.rig import DAY, EPOCH, HOUR, Polled, filled, resting, script, trade


def stretch(gap):
    return round(gap.since - EPOCH), round(gap.until - EPOCH), gap.after_outage


def refused(error):
    def in_a_part(gap):
        with gap.part():
            raise error

    return in_a_part


def test_each_catch_up_overlaps_the_last_by_five_minutes(rig):
    link = rig()
    link.run(100)
    link.venue.feed.updates([Missed()])
    link.run(1)
    assert [stretch(gap) for gap in link.venue.gaps] == [(-HOUR - 300, 0, True), (-300, 100, False)]
    assert link.seen == 100


@pytest.mark.parametrize("venue_ahead", [0, 900, -900])
def test_the_first_start_is_placed_on_the_venues_clock_and_nothing_before_it_is_read(rig, venue_ahead):
    link = rig(seen=None)
    link.venue.clock_offset, link.venue.lists = venue_ahead, script(VenueError("no", retry_after=20))
    link.run(1)
    [watched] = link.account.sight.watched
    assert (link.link.seen_through, watched.on_our_clock) == (None, True)
    link.venue.lists = script()
    link.run(20)
    assert stretch(link.venue.gaps[-1]) == (venue_ahead, venue_ahead + 20, False)
    assert (watched.since - EPOCH, watched.on_our_clock, link.seen) == (venue_ahead, False, venue_ahead + 20)


def test_a_start_that_an_earlier_run_noted_keeps_its_distance_and_is_placed_before_anything_is_told(rig):
    link = rig(seen=None)
    [watched] = link.account.sight.watched
    watched.since -= 50
    link.venue.clock_offset, link.venue.lists = 900, script(filled("a", 880), VenueError("no"))
    link.run(0.1)
    assert (watched.since - EPOCH, watched.on_our_clock, link.link.seen_through) == (850, False, None)


@pytest.mark.parametrize(("step", "since"), [(-100, -400), (-DAY + 50, -HOUR - 300)])
def test_after_the_clock_is_put_back_reading_starts_where_it_was_last_sure(rig, step, since):
    link = rig()
    link.loop.step = ahead = DAY if step < -100 else 0
    link.run(1)
    assert (link.link.leapt, link.link.last_sure) == (True, EPOCH - HOUR)
    link.loop.step = ahead + step - 1
    link.venue.feed.updates([Missed()])
    link.run(1)
    assert (stretch(link.venue.gaps[-1])[:2], link.link.leapt) == ((since, ahead + step), False)


@pytest.mark.parametrize(
    ("lists", "trouble"),
    [
        pytest.param([VenueError("no")], "no", id="it raises"),
        pytest.param([refused(VenueError("one")), refused(VenueError("two"))], "one", id="a list fails"),
        pytest.param([refused(VenueError("no")), refused(Refused("key"))], "key", id="a refusal outweighs"),
        pytest.param([refused(Unreachable("gone")), filled("b", -5)], "gone", id="no answer ends it"),
        pytest.param([KeyError("x")], "KeyError: 'x'", id="the plugin crashes"),
        pytest.param([asyncio.CancelledError()], "a call was cancelled inside the plugin", id="or cancels"),
        pytest.param([121], "the venue stopped answering", id="it hangs"),
        pytest.param([OrderRef(order_id="gone", symbol="B")], "gone", id="a look-up gets no answer"),
    ],
)
def test_a_pass_that_fails_keeps_what_it_found_and_claims_nothing(rig, lists, trouble):
    link = rig()
    link.venue.lists, link.venue.by_id["gone"] = script(filled("a", -5), *lists), script(Unreachable("gone"))
    link.run(125)
    assert (link.ended, link.seen, link.link.catch_up_trouble.text, link.link.current) == (["a"], -HOUR, trouble, False)
    link.venue.lists, link.venue.by_id = script(), {}
    link.run(600)
    assert (link.link.current, link.venue.gaps[1].after_outage) == (True, True)


def end_a_part(gap):
    with gap.part():
        pass


@pytest.mark.parametrize(
    "page",
    [resting("a"), end_a_part, lambda gap: gap.progress(), lambda gap: gap.mark_read("list", 0, 1)],
    ids=["a row", "a part", "progress", "a mark"],
)
def test_each_page_counts_as_progress(rig, page):
    link = rig()
    link.venue.lists = script(119, page, 119)
    link.run(239)
    assert (link.seen, len(link.venue.gaps)) == (0, 1)


def test_each_answer_by_id_counts_as_progress(rig):
    link = rig(known=[resting("a"), resting("b")])
    link.venue.by_id = {id: script(100, resting(id)) for id in "ab"}
    link.run(201)
    assert link.seen == 0


@pytest.mark.parametrize(("seconds", "ends"), [(899, True), (901, False)])
def test_waiting_for_the_request_budget_is_no_hang_for_a_quarter_of_an_hour(rig, seconds, ends):
    link = rig()
    link.venue.rest.waiting, link.venue.lists = 1, script(seconds)
    link.run(seconds + 0.2)
    assert link.link.current == ends


@pytest.mark.parametrize(
    ("doubt", "what", "seen"),
    [
        pytest.param(trade("a", -50), "order a on BTCUSDT", -50, id="a trade without its order"),
        pytest.param(OrderRef(order_id="a", symbol="B", time=EPOCH - 70), "order a on B", -70, id="a named order"),
        pytest.param(Unreadable("odd"), "1 unreadable row (odd)", -HOUR, id="an unreadable row"),
    ],
)
def test_what_is_missing_holds_the_cursor_for_an_hour(rig, doubt, what, seen):
    link = rig()
    link.venue.lists = script(doubt)
    link.run(HOUR - 1)
    [hole] = link.link.holes.values()
    assert (hole.what, hole.noticed, hole.given_up, link.seen, link.link.current) == (what, EPOCH, False, seen, True)
    assert 10 < len(link.venue.gaps) < 25
    link.run(610)
    assert (hole.given_up, link.seen > HOUR, link.account.tracker.unsettled) == (True, True, {})


def test_an_order_that_turns_up_closes_its_hole(rig):
    link = rig(known=[resting("a")])
    link.run(0.5)
    assert (list(link.link.holes), link.seen) == (["spot:BTCUSDT:a"], 0)
    link.venue.by_id["a"] = script(filled("a", -5))
    link.run(2)
    assert (link.link.holes, link.ended) == ({}, ["a"])


@pytest.mark.parametrize(
    ("rows", "told", "remains"),
    [
        pytest.param(0, False, ("1 unreadable row (odd)", True), id="it has yet to be told"),
        pytest.param(0, True, None, id="it has been told"),
        pytest.param(1, True, ("1 unreadable row (odd)", True), id="it is met again"),
        pytest.param(2, True, ("2 unreadable rows (odd)", False), id="it has grown"),
    ],
)
def test_a_hole_that_was_given_up(rig, rows, told, remains):
    link = rig()
    link.link.holes["odd"] = Hole("1 unreadable row (odd)", EPOCH - DAY, EPOCH - DAY, told, given_up=True)
    link.venue.lists = script(*[Unreadable("odd")] * rows)
    link.run(0.1)
    hole = link.link.holes.get("odd")
    assert (hole and (hole.what, hole.given_up)) == remains


@pytest.mark.parametrize(
    ("known", "lists", "is_asked"),
    [
        pytest.param([resting("a")], [], True, id="vanished"),
        pytest.param([resting("a")], [resting("a")], False, id="still listed"),
        pytest.param([trade("a", -5)], [], True, id="a live trade whose order never came"),
        pytest.param([], [trade("a", -5), filled("a", -5)], False, id="traded and listed"),
        pytest.param([filled("a", -5)], [trade("a", -5)], False, id="traded and long told"),
        pytest.param([filled("a", -5, fees=None)], [trade("a", -5)], True, id="told without its fee"),
        pytest.param([filled("a", -5)], [filled("a", -5, fees=None)], False, id="listed without a fee that is known"),
        pytest.param([resting("a", status="cancelled")], [trade("a", -5)], True, id="thought to be unfilled"),
        pytest.param([trade("a", -5)], [filled("a", -5, fees=None)], False, id="its fee came on the stream"),
        pytest.param([resting("a", market="linear")], [], False, id="another link's"),
        pytest.param([trade("a", -5, market="linear")], [], False, id="another link's trade"),
    ],
)
def test_which_orders_are_asked_for_by_id(rig, known, lists, is_asked):
    link = rig(known=known, market="spot")
    link.venue.lists = script(*lists)
    link.run(0.1)
    assert link.venue.asked == ["a"] * is_asked


def test_an_order_of_which_only_the_cancel_was_kept_is_asked_for_if_it_has_traded(rig):
    link = rig()
    link.account.tracker.unsaved["spot:BTCUSDT:a"] = Record(EPOCH, ended_unfilled="cancelled")
    link.venue.lists = script(trade("a", -5))
    link.run(0.1)
    assert link.venue.asked == ["a"]


def test_an_order_that_cannot_be_looked_up_is_logged_and_fails_no_pass(rig, caplog):
    link = rig(known=[resting("a", market="linear")], market="linear")
    link.venue.by_id["a"] = script(VenueError("no"))
    link.run(0.1)
    assert (caplog.messages, link.link.current) == (["main: cannot look up order a: no"], True)


def test_an_order_that_the_stream_settles_meanwhile_is_neither_asked_for_nor_a_hole(rig):
    link = rig(known=[resting("a"), resting("b")])
    link.venue.by_id["a"] = script(lambda _: link.account.take([filled("a", 0), resting("b", status="cancelled")]))
    link.run(0.1)
    assert (link.venue.asked, link.link.holes) == (["a"], {})


@pytest.mark.parametrize(
    ("market", "symbols"),
    [("", {"A": "spot", "B": "linear", "BTCUSDT": "spot"}), ("linear", {"A": "linear", "B": "linear"})],
)
def test_a_gap_names_the_links_symbols_and_those_of_its_open_orders(rig, market, symbols):
    link = rig(known=[resting("a")], market=market)
    link.account.symbols = {"A": "spot,linear", "B": "linear"}
    link.run(0.1)
    assert link.venue.gaps[0].symbols == symbols


@pytest.mark.parametrize(
    ("history", "since", "warning"),
    [
        (None, -9 * DAY - 300, None),
        (10 * DAY, -9 * DAY - 300, None),
        (7 * DAY, -7 * DAY, "The venue's history of orders goes back 7 d, so older ones are missed."),
        (2 * HOUR, -2 * HOUR, "The venue's history of orders goes back 2 h, so older ones are missed."),
    ],
)
def test_an_outage_older_than_the_venues_history_is_told(rig, history, since, warning):
    link = rig(seen=-9 * DAY)
    link.venue.history = history
    link.run(0.1)
    assert (link.venue.gaps[0].since - EPOCH, link.account.warnings) == (since, [("main", warning)] if warning else [])


def test_a_blind_spot_is_told_once_when_a_pass_succeeds_even_if_an_earlier_one_met_it(rig):
    link = rig()
    link.venue.lists = script(lambda gap: gap.report_blind_spot("blind"), VenueError("no"))
    link.run(5)
    link.venue.lists, before = script(), list(link.account.warnings)
    link.run(30)
    link.reconnect()
    link.run(1)
    assert (before, link.account.warnings) == ([], [("main", "blind")])


def test_what_could_not_be_saved_is_read_again_once_it_can_be(rig):
    link = rig()
    link.link.reread_from, link.account.is_saving = EPOCH - DAY, False
    link.run(10)
    assert (stretch(link.venue.gaps[0]), link.link.reread_from) == ((-HOUR - 300, 0, True), EPOCH - DAY)
    link.account.is_saving = True
    link.venue.feed.updates([Missed()])
    link.run(1)
    assert (stretch(link.venue.gaps[1]), link.link.reread_from) == ((-DAY - 300, 10, True), None)


def test_findings_that_could_not_be_applied_are_read_again_whatever_was_marked(rig):
    def fail_once(updates, late, read_through):
        del link.account.recover
        raise sqlite3.OperationalError("disk I/O error")

    async def lists(gap):
        for start, end in gap.unread("orders"):
            if start < (EPOCH - 2000) * 1000 < end:
                yield filled("a", -2000)
            gap.mark_read("orders", start, end)

    link = rig()
    link.venue.lists, link.account.recover = lists, fail_once
    link.run(2)
    assert link.ended == ["a"]


def test_a_polled_venue_is_late_only_after_an_outage(rig):
    link = rig(kind=Polled, every="10s")
    link.venue.lists = script(filled("a", -5))
    link.run(0.1)
    link.venue.lists = script(filled("b", 5))
    link.run(11)
    assert (link.told("a").late, link.told("b").late, link.link.current) == (True, False, True)


def test_a_link_reads_from_the_oldest_start_among_its_own_scopes(rig):
    def watch(sight):
        sight.watched = []
        sight.watch([Scope("linear")], EPOCH - 200)
        sight.watch([Scope("linear"), Scope("spot", "A")], EPOCH - 100)
        sight.watch([Scope("linear"), Scope("spot", "A"), Scope("spot", "B")], EPOCH - 50)

    link = rig(seen=None, market="spot", prepare=watch)
    link.run(0.1)
    assert stretch(link.venue.gaps[0]) == (-100, 0, False)
