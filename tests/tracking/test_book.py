from decimal import Decimal as D

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alertbot import Funding, Order, Trade
from alertbot.tracking.book import HISTORY_LAG, STALE_LIST, Book, Page
from alertbot.tracking.fills import FilledOrder
from alertbot.tracking.holdings import Stated
from alertbot.tracking.round_trips import Instrument
from alertbot.tracking.seeding import CLOCK_LAG, LIST_LAG, Snapshot

SEEN = 1e9


def reading(at, **sides):
    stated = {side: Stated(D(str(size)), D(entry)) for side, (size, entry) in sides.items()}
    return Snapshot(at, at + 0.1, stated)


def book(market="linear", **sides):
    made = Book(Page(Instrument(market, "BTCUSDT", "BTC", "USDT")))
    made.seed(reading(10, **sides))
    return made


def order(id, side, size, price, at, fee="0", market="linear", **fields):
    fees = None if fee is None else {"BTC" if market == "inverse" else "USDT": D(fee)}
    usual = {"status": "filled", "fees": fees, "average_price": price and D(price), "updated": at}
    return Order(id=id, symbol="BTCUSDT", market=market, side=side, filled=D(str(size)), **usual | fields)


def trade(id, size, price, at, **fields):
    numbers = {name: D(value) if name != "fee_coin" else value for name, value in fields.items()}
    return Trade(id=id, order_id="1", symbol="BTCUSDT", quantity=D(size), price=D(price), time=at, **numbers)


def fill(book, *arguments, trades=(), before=None, **fields):
    made = order(*arguments, market=book.page.instrument.market, **fields)
    book.note_order(made, trades, before, 0)
    return book.outcome(made.id)


def told(book):
    found = []
    for step, turn in book.news():
        found.append(book.round_trip(step, turn))
        book.mark_told(step, turn)
    return found


def figures(trip, *names):
    return tuple(getattr(trip, name) for name in names)


def paid(amount, at, side=None):
    return Funding(id=f"f{at}", time=at, symbol="BTCUSDT", market="linear", amount=D(amount), coin="USDT", side=side)


def test_scaling_in_and_out_is_one_round_trip():
    b = book()
    said = [
        fill(b, "1", "buy", 1, 100, 20, "0.1"),
        fill(b, "2", "buy", 1, 110, 30, "0.2"),
        fill(b, "3", "sell", 0.5, 120, 40, "0.3"),
        fill(b, "4", "buy", 0.5, 125, 45, "0"),
    ]
    b.note_funding(paid("-1", 50))
    said.append(fill(b, "5", "sell", 2, 100, 80, "0.4", stop="stop_loss"))
    assert [figures(each, "action", "side", "size", "entry_price", "profit") for each in said] == [
        ("opened", "long", 1, 100, None),
        ("added", "long", 2, 105, None),
        ("reduced", "long", D("1.5"), 105, D("7.5")),
        ("added", "long", 2, 110, None),
        ("closed", "long", 0, None, -20),
    ]
    opened, closed = told(b)
    assert figures(opened, "size", "entry_price", "closed", "profit", "id") == (1, 100, None, None, closed.id)
    assert closed == said[-1].ended
    assert figures(closed, "size", "entry_price", "exit_price", "held", "ended_by") == (2, 109, 104, 60, "stop_loss")
    assert figures(closed, "profit", "fees", "funding", "net", "complete") == (D("-12.5"), 1, -1, D("-14.5"), True)
    assert told(b) == []


def test_a_flip_closes_one_and_opens_another_with_its_fee_split_by_size():
    b = book()
    fill(b, "1", "sell", 1, 100, 20)
    flip = fill(b, "2", "buy", 3, 90, 30, "0.9", effect="flip")
    assert figures(flip, "action", "side", "size", "entry_price", "profit") == ("flipped", "long", 2, 90, 10)
    assert [figures(trip, "side", "closed", "fees") for trip in told(b)] == [
        ("short", None, 0),
        ("short", 30, D("0.3")),
        ("long", None, D("0.6")),
    ]


def test_in_hedge_mode_each_side_is_its_own_and_unsided_funding_is_unknown():
    b = book()
    fill(b, "1", "buy", 2, 100, 20, position_side="long")
    assert fill(b, "2", "sell", 1, 110, 30, position_side="short").action == "opened"
    b.note_funding(paid("3", 35, "short"))
    assert fill(b, "3", "sell", 1, 110, 36, effect="open").action == "added"
    assert figures(fill(b, "4", "buy", 2, 100, 40, forced="adl").ended, "side", "profit", "funding", "ended_by") == (
        "short",
        20,
        3,
        "adl",
    )
    fill(b, "5", "sell", 1, 100, 50, position_side="short")
    b.note_funding(paid("3", 55))
    assert figures(fill(b, "6", "sell", 2, 90, 60, position_side="long").ended, "profit", "funding") == (-20, None)
    assert b.doubted_at(0) is None


@pytest.mark.parametrize(("first", "second", "profit"), [("buy", "sell", "0.25"), ("sell", "buy", "-0.25")])
def test_an_inverse_contract_counts_in_the_coin(first, second, profit):
    b = book("inverse")
    fill(b, "1", first, 100, 100, 20, "0.001")
    assert fill(b, "2", first, 100, 400, 25).entry_price == 160
    trip = fill(b, "3", second, 200, 200, 30).ended
    assert figures(trip, "entry_price", "exit_price", "profit", "fees") == (160, 200, D(profit), D("0.001"))


def test_fees_in_another_coin_stand_apart_and_an_unknown_fee_or_price_leaves_the_net_unknown():
    b = book()
    fill(b, "1", "buy", 1, 100, 20, fees={"BNB": D("0.01"), "BNFCR": D(2)})
    assert figures(fill(b, "2", "sell", 1, 110, 30).ended, "fees", "other_fees", "net") == (2, {"BNB": D("0.01")}, 8)
    fill(b, "3", "buy", 1, 100, 40, None)
    assert figures(fill(b, "4", "sell", 1, 110, 50).ended, "profit", "fees", "net") == (10, None, None)
    fill(b, "3", "buy", 1, 100, 40, "1")
    assert b.ended_since(50)[0].net == 9
    fill(b, "5", "buy", 1, None, 60)
    assert figures(fill(b, "6", "sell", 1, 110, 70).ended, "entry_price", "profit", "net") == (None, None, None)


def test_a_fee_that_the_order_disowns_does_not_come_back_through_its_trades():
    b = book()
    fill(b, "1", "buy", 1, 100, 20, None, trades=[trade("t", 1, 100, 20, fee=60, fee_coin="USDT")])
    assert figures(fill(b, "2", "sell", 1, 110, 30).ended, "profit", "fees", "net") == (10, None, None)


def test_a_position_found_at_the_start_is_not_news_and_its_round_trip_says_what_is_unknown():
    b = book(long=(2, 100))
    assert told(b) == []
    assert figures(fill(b, "1", "sell", 1, 110, 20, "1"), "action", "size", "profit") == ("reduced", 1, 10)
    fill(b, "2", "sell", 1, 120, 30, trades=[trade("t", 1, 120, 30, realised_profit=19)])
    (trip,) = told(b)
    assert figures(trip, "size", "entry_price", "exit_price", "profit", "complete") == (2, 100, 115, 29, False)
    assert figures(trip, "fees", "funding", "net", "held") == (None, None, None, None)


@pytest.mark.parametrize(
    ("listed", "fills", "start", "entry"),
    [
        ({"long": (1, 100)}, [("buy", 1, 5)], 0, None),
        ({"long": (1, 100)}, [("buy", 1, 10.05)], 0, None),
        ({}, [("buy", 1, 10 - LIST_LAG)], 0, None),
        ({"long": (1, 100)}, [("buy", 1, 10.2)], 1, 100),
        ({"long": (3, 100)}, [("buy", 1, 5)], 2, None),
        ({"long": (3, 100)}, [("sell", 1, 9)], 4, 400),
        ({"short": (1, 100)}, [("sell", 3, 5)], 2, None),
        ({}, [("buy", 1, 4), ("sell", 1, 5)], 0, None),
    ],
)
def test_what_was_held_at_first_is_worked_back_from_the_first_reading(listed, fills, start, entry):
    b = book(**listed)
    for number, (side, size, at) in enumerate(fills):
        fill(b, str(number), side, size, 100, at)
    held = b._timeline.start
    assert {side: (leg.size, leg.cost) for side, leg in held.items()} == ({"long": (start, entry)} if start else {})


def test_a_resting_order_that_fills_before_and_after_a_close_begins_two_round_trips():
    by_trades, in_steps = book(), book()
    fill(in_steps, "1", "buy", 1, 100, 20, "1", status="open")
    for b, trades in (
        (by_trades, [trade("b", 2, 103, 40), trade("a", 1, 100, 20, fee=1, fee_coin="USDT")]),
        (in_steps, []),
    ):
        fill(b, "2", "sell", 1, 110, 30)
        fill(b, "1", "buy", 3, 102, 40, "5", trades=trades)
        assert [figures(trip, "size", "entry_price", "fees", "closed") for trip in told(b)] == [
            (1, 100, 1, None),
            (1, 100, 1, 30),
            (2, 103, 4, None),
        ]


def test_trades_that_run_ahead_wait_and_those_of_one_instant_are_chained_by_the_position():
    b = book(long=(1, 100))
    trades = [
        trade("1", 1, 90, 20, position_before=0),
        trade("2", 1, 110, 20, position_before=1),
        trade("3", 5, 80, 21),
    ]
    flip = fill(b, "1", "sell", 2, 100, 20, trades=trades)
    assert (flip.ended.exit_price, flip.size, flip.entry_price, b.doubted_at(0)) == (110, 1, 90, None)


def test_what_an_order_had_filled_before_the_book_knew_it_is_not_counted_again():
    b = book(long=(1, 100))
    added = fill(b, "1", "buy", 3, 120, 20, before=order("1", "buy", 1, 100, 15, status="open"))
    assert figures(added, "action", "size", "entry_price") == ("added", 3, 120)
    assert fill(b, "2", "buy", 1, 100, 30, before=order("2", "buy", 1, 100, 25, status="open")) is None
    assert fill(b, "1", "buy", 2, 110, 20).size == 2


def test_what_an_earlier_release_had_seen_is_no_news_when_its_trades_are_read_again():
    b = book()
    b.seed(reading(45, long=(1, 100)))
    for id, side, size, at in (("1", "buy", 1, 20), ("2", "sell", 1, 30), ("3", "buy", 1, 40)):
        before = order(id, side, size, 100, at, status="open")
        for _ in range(2):
            fill(b, id, side, size, 100, at, trades=[trade("a", size, 100, at)], before=before)
    assert told(b) == []
    fill(b, "4", "sell", 1, 110, 50)
    fill(b, "3", "buy", 2, 100, 60, trades=[trade("a", 1, 100, 40), trade("b", 1, 100, 60)])
    assert [figures(trip, "opened", "closed", "profit") for trip in told(b)] == [(40, 50, 10), (60, None, None)]


def test_an_open_and_a_close_in_one_instant_are_ordered_by_what_they_say_of_themselves():
    b = book()
    fill(b, "1", "sell", 1, 110, 20, effect="close")
    assert b.doubted_at(0) == 20
    fill(b, "2", "buy", 1, 100, 20)
    assert (b.doubted_at(0), [trip.profit for trip in told(b)]) == (None, [None, 10])


@pytest.mark.parametrize(
    "fields",
    [
        {"effect": "close"},
        {"position_side": "long"},
        {"trades": [trade("t", 2, 110, 30, position_before=2)]},
        {"effect": "open"},
    ],
)
def test_a_fill_that_does_not_fit_casts_doubt_until_a_reading_and_a_catch_up_have_passed_it(fields):
    b = book()
    fill(b, "1", "buy", 1, 100, 20)
    fill(b, "2", "sell", 2, 110, 30, **fields)
    assert b.doubted_at(SEEN) == 30
    b.check(reading(40, **({"short": (1, 110)} if b.held else {})))
    assert (b.doubted_at(29 + HISTORY_LAG), b.doubted_at(30 + HISTORY_LAG)) == (30, None)
    assert b.ended_since(0)[0].complete == (fields == {"effect": "open"})


def test_a_profit_on_a_fill_that_closed_nothing_casts_doubt():
    b = book()
    fill(b, "1", "sell", 1, 110, 30, trades=[trade("t", 1, 110, 30, realised_profit=10)])
    assert (b.doubted_at(SEEN), b.held["short"].complete) == (30, False)


@pytest.mark.parametrize(
    ("at", "sides", "agrees", "checked"),
    [
        (50 + LIST_LAG, {}, True, 50),
        (51 + LIST_LAG, {}, False, 10.1),
        (49.9 - CLOCK_LAG, {"long": (1, 100)}, True, 50),
        (49 - CLOCK_LAG, {"long": (1, 100)}, False, 10.1),
        (49, {}, True, 49),
        (51, {"long": (1, 100)}, True, 51),
        (60, {"long": (1, 100)}, True, 60),
        (60, {"short": (1, 100)}, False, 10.1),
    ],
)
def test_a_reading_agrees_if_it_shows_a_state_from_around_its_time(at, sides, agrees, checked):
    b = book()
    fill(b, "1", "buy", 1, 100, 50)
    b.check(reading(at, **sides))
    assert (b.doubted_at(SEEN) is None, b.page.checked) == (agrees, checked)


def win(b, at, **sides):
    b.check(reading(at, **sides))
    assert not b.let_the_reading_win(SEEN)
    b.check(reading(at + 5, **sides))
    assert b.doubted_at(SEEN) == at + 0.1
    assert not b.let_the_reading_win(at + HISTORY_LAG)
    assert b.let_the_reading_win(at + 0.1 + HISTORY_LAG)
    assert b.doubted_at(SEEN) is None


def test_after_a_catch_up_the_reading_wins_and_the_round_trip_is_incomplete():
    b = book()
    win(b, 20, long=(1, 100))
    assert [figures(trip, "size", "entry_price", "complete") for trip in told(b)] == [(1, 100, False)]
    win(b, 40, long=(3, 110))
    assert figures(fill(b, "1", "sell", 3, 120, 60).ended, "size", "entry_price", "profit") == (3, 110, 30)
    fill(b, "2", "buy", 2, 100, 70)
    win(b, 80, long=(1, 100))
    assert figures(fill(b, "3", "sell", 1, 120, 90).ended, "exit_price", "profit", "complete") == (None, None, False)
    fill(b, "4", "buy", 2, 100, 100)
    win(b, 101 + STALE_LIST)
    assert figures(told(b)[-1], "ended_by", "profit", "exit_price", "complete") == ("unknown", None, None, False)


def test_a_list_that_is_only_stale_casts_doubt_but_closes_nothing():
    b = book()
    fill(b, "1", "buy", 1, 100, 50)
    fill(b, "2", "buy", 1, 100, 70)
    for at, sides in ((60, {}), (65, {}), (49 + STALE_LIST, {}), (85, {"long": (1, 100)}), (90, {"long": (1, 100)})):
        b.check(reading(at, **sides))
        assert b.doubted_at(SEEN) == 60.1 and not b.let_the_reading_win(SEEN)
    b.check(reading(95, long=(2, 100)))
    assert b.doubted_at(SEEN) is None
    assert fill(b, "3", "sell", 2, 110, 100).ended.net == 20


def test_a_fill_that_is_found_late_clears_the_doubt_and_no_beginning_is_told_twice():
    b = book()
    b.check(reading(30, long=(1, 100)))
    fill(b, "2", "buy", 1, 100, 25)
    assert b.doubted_at(SEEN) is None and len(told(b)) == 1
    fill(b, "1", "buy", 1, 100, 20)
    assert told(b) == []
    fill(b, "3", "sell", 2, 100, 40)
    win(b, 60, short=(1, 100))
    assert len(told(b)) == 2
    fill(b, "4", "sell", 1, 100, 50)
    assert told(b) == [] and b.held["short"].complete


def test_settling_forgets_old_orders_but_not_their_sums_or_what_is_untold():
    b = book()
    fill(b, "1", "buy", 1, 100, 20, "1")
    b.note_funding(paid("2", 25))
    fill(b, "2", "buy", 1, 100, 30)
    assert (b.settle(10), b.settle(30)) == ([], [])
    assert len(told(b)) == 1
    assert (b.settle(30), b.settle(25), b.page.told, b.page.funding) == (["1"], [], {}, [])
    b.note_funding(paid("3", 26))
    b.note_funding(paid("100", 15))
    page = msgspec.json.decode(msgspec.json.encode(b.page), type=Page)
    b = Book(page, msgspec.json.decode(msgspec.json.encode(list(b.orders.values())), type=list[FilledOrder]))
    assert told(b) == []
    assert figures(fill(b, "3", "sell", 2, 110, 40).ended, "profit", "fees", "funding", "held") == (20, 1, 5, 20)
    assert not b.is_idle and len(told(b)) == 1
    assert b.settle(50) == ["2", "3"] and b.is_idle


def test_on_spot_a_sale_gains_on_the_average_cost_of_what_was_seen_bought():
    b = book("spot")
    assert fill(b, "0", "sell", 1, 100, 15).profit is None
    assert fill(b, "1", "buy", 1, 100, 20) is None
    fill(b, "2", "buy", 1, 120, 30)
    assert [fill(b, str(at), "sell", size, 130, at).profit for size, at in ((0.5, 40), (1.5, 50), (1, 60))] == [
        10,
        30,
        None,
    ]
    fill(b, "3", "buy", 2, 130, 35)
    assert b.gains_since(50) == {"50": 15, "60": 10}
    assert told(b) == []


def test_orders_that_one_taker_sweeps_each_say_what_is_held_after_them():
    b = book()
    said = [fill(b, id, "buy", 1, price, 20) for id, price in (("1", 103), ("4", 102), ("3", 101), ("2", 100))]
    said += [fill(b, id, "sell", 1, 110, 30) for id in "765"]
    assert [figures(each, "action", "size", "entry_price") for each in said] == [
        ("opened", 1, 103),
        ("added", 2, D("102.5")),
        ("added", 3, 102),
        ("added", 4, D("101.5")),
        ("reduced", 3, D("101.5")),
        ("reduced", 2, D("101.5")),
        ("reduced", 1, D("101.5")),
    ]


def fills_at(times):
    each = st.tuples(st.sampled_from(["buy", "sell"]), st.integers(1, 3), st.integers(90, 110), times)
    return st.lists(each, min_size=1, max_size=8)


def without_residue(leg):
    """Quotients are cut at 60 digits, so the order of a sum shows in its last."""
    return [round(each, 20) if isinstance(each, D) else each for each in msgspec.structs.astuple(leg)]


FILLS = fills_at(st.integers(5, 25))


@given(FILLS | fills_at(st.just(20)), st.sampled_from(["linear", "inverse", "spot"]), st.data())
def test_no_order_of_arrival_and_no_repeat_changes_the_book(fills, market, data):
    def arrive(b, what):
        if isinstance(what, Snapshot):
            return b.seed(what)
        return b.note_funding(what) if isinstance(what, Funding) else b.note_order(what, (), None, 0)

    orders = [order(str(n), *each, "0.3", market) for n, each in enumerate(fills)]
    events = [reading(10, long=(2, 100)), paid("1", 15), *orders]
    books = [Book(Page(Instrument(market, "BTCUSDT", "BTC", "USDT"))) for _ in range(2)]
    for b, arrivals in zip(books, (events, data.draw(st.permutations(events + orders))), strict=True):
        for what in arrivals:
            arrive(b, what)
            b.news()
    held = [{side: without_residue(leg) for side, leg in b.held.items()} for b in books]
    assert (held[0], told(books[0])) == (held[1], told(books[1]))


@given(FILLS)
def test_the_round_trips_add_up_to_the_cash_that_changed_hands(fills):
    b = book()
    left = sum(size if side == "buy" else -size for side, size, _, _ in fills)
    fills = fills + [("sell" if left > 0 else "buy", abs(left), 100, 30)] * bool(left)
    for n, (side, size, price, at) in enumerate(fills):
        fill(b, str(n), side, size, price, at + 20, "0.3")
    cash = sum((size * price if side == "sell" else -size * price) - D("0.3") for side, size, price, _ in fills)
    assert sum(trip.net for trip in b.ended_since(0)) == pytest.approx(cash, abs=D("1e-14"))


def test_a_reading_that_was_dated_by_a_wrong_clock_corrects_nothing():
    b = book()
    fill(b, "1", "buy", 1, 100, 5000)
    for at in (100, 105):
        b.check(reading(at, long=(1, 100)))
    assert not b.let_the_reading_win(SEEN) and b.doubted_at(SEEN) is None
    b.check(reading(9e8, long=(1, 100)))
    b.check(reading(9e8 + 1, long=(2, 100)))
    b.check(reading(5100, long=(2, 100)))
    assert (b.page.checked, b.doubted_at(SEEN), b.let_the_reading_win(SEEN)) == (5100.1, 5100.1, False)


@pytest.mark.parametrize("effect", ["open", "close"])
def test_the_effect_of_a_resting_order_does_not_bind_each_of_its_fills(effect):
    b = book()
    fill(b, "2", "sell", 3, 110, 30)
    fill(b, "1", "buy", 3, 100, 40, effect=effect, trades=[trade("a", 1, 100, 20), trade("b", 2, 100, 40)])
    assert [figures(trip, "side", "profit", "complete") for trip in b.ended_since(0)] == [
        ("long", 10, True),
        ("short", 20, True),
    ]
    assert b.doubted_at(0) is None


def test_only_a_fill_from_before_the_first_reading_can_be_too_old_to_tell():
    b = book(long=(1, 100))
    known = order("1", "sell", 1, 110, 20, status="open")
    fill(b, "1", "sell", 1, 110, 30, before=known, trades=[trade("t", 1, 110, 20)])
    assert [trip.closed for trip in told(b)] == [20]
