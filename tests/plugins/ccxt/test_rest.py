"""What a catch-up proves, and what it keeps when it fails."""

import pytest

from alertbot import Order, OrderRef, Refused, VenueError
from alertbot.accounts.checked_gap import CheckedGap
from alertbot_ccxt.profile import Listing, Profile
from alertbot_ccxt.profiles import PROFILES
from tests.helpers import order as known_order
from tests.plugins.ccxt.exchanges import (
    BinanceSpot,
    BinanceUsdM,
    Bitget,
    Bitstamp,
    Bitvavo,
    Deribit,
    GateSwaps,
    Kraken,
    KuCoin,
    Mexc,
    Okx,
)
from tests.plugins.ccxt.helpers import ask, catch_up


def many_fills(venue, count):
    orders = set()
    for _ in range(count):
        venue.clock_skew -= 0.1
        orders.add(venue.fill(venue.place()))
    return orders


@pytest.mark.parametrize("refusal", [(500, {}), (400, {"code": "51000", "msg": "Parameter error"}), (429, {})])
def test_a_refused_list_fails_the_pass_and_what_was_found_is_kept(refusal):
    with Okx() as venue:
        order = venue.fill(venue.place())
        venue.overrides["/fills-history"] = refusal
        found, outcome = catch_up(venue.account())
    assert found == {order}
    assert isinstance(outcome, VenueError)


def test_a_list_that_ignores_its_window_is_incomplete_and_soon_given_up():
    with Deribit() as venue:
        orders = many_fills(venue, 120)
        venue.overrides["/get_user_trades.*"] = {"trades": venue.trades(venue.trade, limit=100)}
        found, outcome = catch_up(venue.account())
    assert found == orders
    assert isinstance(outcome, VenueError)
    assert len(venue.requests) < 40


@pytest.mark.parametrize(("count", "is_whole"), [(30, True), (70, False)])
def test_a_repeated_page_is_an_alarm_only_if_it_is_full(count, is_whole):
    with Kraken() as venue:
        many_fills(venue, count)
        venue.overrides["/ClosedOrders"] = {"closed": venue.rows(venue.ended(limit=50))}
        found, outcome = catch_up(venue.account())
    assert (len(found), outcome == []) == (min(count, 50), is_whole)


def test_open_orders_are_read_past_the_first_page():
    with Okx() as venue:
        orders = {venue.place() for _ in range(130)}
        rows = [venue.row(venue.orders[each]) for each in sorted(orders, reverse=True)]
        venue.overrides["/orders-pending"] = lambda q: [row for row in rows if row["ordId"] < q.get("after", "9")][:100]
        assert catch_up(venue.account()) == (orders, [])


def test_a_pass_that_could_ask_for_nothing_is_no_success():
    with KuCoin() as venue:
        _, outcome = catch_up(venue.account() | {"symbols": None})
    assert isinstance(outcome, Refused)
    assert "name yours in 'symbols'" in str(outcome)


def test_history_by_symbol_with_no_symbols_is_a_blind_spot():
    with BinanceSpot() as venue:
        _, (blind_spot,) = catch_up(venue.account() | {"symbols": None})
    assert "only by symbol" in blind_spot


def test_binance_futures_fall_back_to_symbols_and_survive_without_stops():
    with BinanceUsdM() as venue:
        order = venue.fill(venue.place())
        no_symbol = 400, {"code": -1102, "msg": "Mandatory parameter 'symbol' was not sent."}
        venue.overrides["/allOrders"] = lambda query: venue.all_orders(query) if "symbol" in query else no_symbol
        venue.overrides["/openAlgoOrders"] = 404, {}
        assert catch_up(venue.account() | {"symbols": ["BTC/USDT:USDT"]}) == ({order}, [])


def test_an_exchange_without_a_profile_catches_up_from_what_ccxt_says_of_it(monkeypatch):
    monkeypatch.setitem(PROFILES, "bitvavo", Profile())
    with Bitvavo() as venue:
        orders = {venue.place(), venue.fill(venue.place())}
        assert catch_up(venue.account()) == (orders, [])


@pytest.mark.parametrize("heeds_the_window", [True, False])
def test_without_a_profile_a_list_that_starts_with_the_newest_is_read_whole_or_fails(monkeypatch, heeds_the_window):
    monkeypatch.setitem(PROFILES, "bitvavo", Profile(lists=(Listing("fetchOrders", 20, "guess"),)))
    with Bitvavo() as venue:
        orders = many_fills(venue, 50)

        def newest_twenty(query):
            end = query.get("end") if heeds_the_window else None
            return [venue.row(order) for order in venue.ended(query["start"], end, 20)]

        venue.overrides["/orders"] = newest_twenty
        found, outcome = catch_up(venue.account())
    assert (found == orders, outcome == []) == (heeds_the_window, heeds_the_window)


def test_an_order_is_kept_when_its_trades_are_refused():
    with BinanceSpot() as venue:
        ref = OrderRef(order_id=venue.fill(venue.place()), symbol="BTC/USDT")
        venue.overrides["/myTrades"] = 500, {}
        (order,) = ask(venue.account(), lambda ccxt: ccxt.look_up(ref))
    assert isinstance(order, Order)
    assert (order.status, order.filled, order.fees) == ("filled", 2, None)


def test_bitstamp_cannot_stream_without_symbols():
    with Bitstamp() as venue, pytest.raises(Refused, match="name yours in 'symbols'"):
        ask(venue.account() | {"symbols": None}, lambda ccxt: ccxt.stream(None))


@pytest.mark.parametrize("kind", [Okx, Bitget])
def test_more_than_a_page_of_one_instant_is_read_by_id(kind):
    with kind() as venue:
        instant = venue.now()
        venue.now = lambda: instant
        orders = {venue.fill(venue.place()) for _ in range(130)}
        assert catch_up(venue.account()) == (orders, [])


@pytest.mark.parametrize(("days", "is_told"), [(6, False), (8, True)])
def test_an_outage_that_is_older_than_the_history_is_told(days, is_told):
    with Mexc() as venue:
        order = venue.fill(venue.place())
        found, blind_spots = catch_up(venue.account(), since=days * 86400)
    assert (found, ["goes back 7 d" in text for text in blind_spots]) == ({order}, [True] * is_told)


def test_okx_s_archive_is_read_after_more_than_a_week():
    with Okx() as venue:
        venue.clock_skew = -9 * 86400
        orders = {venue.fill(venue.place()), venue.cancel(venue.fill(venue.place(), "1"))}
        venue.clock_skew = 0
        assert catch_up(venue.account(), since=10 * 86400) == (orders, [])


def test_gate_s_rule_for_forgetting_explains_a_cancelled_order_that_is_gone():
    async def explained(ccxt):
        gap = CheckedGap(ccxt, ccxt.now() - 3600, ccxt.now(), [], {}, True)
        assert [update async for update in gap.read_all()] == []
        return [gap.explains_absence(known_order(created=ccxt.now() - minutes * 60)) for minutes in (9, 11)]

    with GateSwaps() as venue:
        assert ask(venue.account(), explained) == [False, True]


def test_symbols_with_an_open_order_are_read_first_and_most_idle_ones_later():
    coins = [f"C{number}" for number in range(9)]
    markets = [{"market": f"{coin}-USDT", "status": "trading", "base": coin, "quote": "USDT"} for coin in coins]

    async def first_pass(ccxt):
        resting = [known_order(symbol="C7/USDT")]
        gap = CheckedGap(ccxt, ccxt.now() - 60, ccxt.now(), resting, {f"{coin}/USDT": "spot" for coin in coins}, True)
        assert [update async for update in ccxt.catch_up(gap)] == []
        return list(gap.left_for_later)

    with Bitvavo() as venue:
        venue.overrides["/markets"] = markets
        later = ask(venue.account() | {"symbols": ["C0/USDT"]}, first_pass)
    asked = [path.partition("market=")[2][:2] for path in venue.requests if "/trades" in path]
    assert (asked, len(later)) == (["C7", "C0", "C1", "C2"], 5)


def test_an_unfilled_order_that_the_exchange_may_have_forgotten_needs_no_explaining():
    async def explains(ccxt):
        gap = CheckedGap(ccxt, ccxt.now() - 60, ccxt.now(), [], {}, True)
        assert [update async for update in ccxt.catch_up(gap)] == []
        return [gap.explains_absence(known_order(created=ccxt.now() - hours * 3600)) for hours in (1, 3)]

    with Okx() as venue:
        assert ask(venue.account(), explains) == [False, True]
