"""What a catch-up finds, in which order, and for how much weight."""

import asyncio
import json
from decimal import Decimal

import pytest

from alertbot import Order, OrderRef, Trade, VenueError
from alertbot.accounts.checked_gap import CheckedGap
from alertbot_binance import paging
from alertbot_binance.api import Api
from alertbot_binance.simulated_rows import order_event
from tests.plugins.binance.asking import accounts, run, spent

DAY = 86400
COINS = [f"C{number}X" for number in range(200)]


def gap_of(part, after_outage=True, seconds=300, open_orders=(), symbols=()):
    used = dict.fromkeys(symbols, part.market)
    return CheckedGap(part, part.now() - seconds, part.now() + 1, list(open_orders), used, after_outage)


async def listed(gap, updates):
    found = []
    async for update in updates:
        if isinstance(update, Order):
            gap.note_listed(update)
        found.append(update)
    return found


async def found(part, gap=None, kind=Order):
    gap = gap or gap_of(part)
    updates = await listed(gap, gap.read_all())
    gap.conclude()
    return {update.id for update in updates if isinstance(update, kind)}


async def start(part):
    """The first pass of a process. Returns the open orders."""
    gap = gap_of(part, after_outage=False, seconds=1)
    updates = await listed(gap, part.catch_up(gap))
    return list({each.id: each for each in updates if isinstance(each, Order) and not each.closed}.values())


def test_futures_symbols_are_found_by_income_or_by_position(binance):
    async def work(venue, inverse, **others):
        await start(inverse)
        paid = binance.fill(binance.place(market="inverse", base="ETH", quantity="20"))
        closed = binance.fill(binance.place("sell", market="inverse", base="ETH", quantity="20"))
        free = binance.fill(binance.place(market="inverse", base="SOL", quantity="20"), fee_rate="0")
        assert await found(inverse) == {paid, closed, free}

    run(binance, work)


def test_usd_m_finds_a_cancel_in_an_unused_symbol_and_does_without_if_binance_wants_a_symbol(binance):
    cancelled = binance.cancel(binance.place(base="SOL"))
    assert run(binance, lambda _, linear, **others: found(linear)) == {cancelled}
    binance.rest_status = lambda request: 400 if "allOrders" in request.path else None
    assert run(binance, lambda _, linear, **others: found(linear)) == set()


def test_without_the_list_of_income_fills_are_still_found_and_the_doubt_is_told(binance):
    async def work(venue, linear, **others):
        return await found(linear, gap := gap_of(linear)), gap.conclude()

    order = binance.fill(binance.place())
    binance.rest_status = lambda request: 404 if "income" in request.path else None
    seen, (doubt,) = run(binance, work)
    assert (seen, "refused the list" in doubt) == ({order}, True)


@pytest.mark.parametrize(("days", "doubts"), [(2, 0), (15, 1)])
def test_a_long_outage_is_read_to_both_ends_and_what_is_forgotten_by_then_is_told(binance, days, doubts):
    async def work(venue, linear, **others):
        gap = gap_of(linear, seconds=days * DAY + 60)
        # As when our reading of Binance's clock was slow on its way.
        gap.until -= 3
        return await found(linear, gap), len(gap.conclude())

    binance.clock_skew = -days * DAY
    first = binance.fill(binance.place())
    binance.clock_skew = 0
    last = binance.fill(binance.place(base="ETH"))
    assert run(binance, work) == ({first, last}, doubts)


def test_a_host_without_the_calls_for_stops_is_caught_up_on(binance):
    order = binance.fill(binance.place())
    binance.rest_status = lambda request: 404 if "lgoOrder" in request.path else None
    assert run(binance, lambda _, linear, **others: found(linear)) == {order}


def test_spot_pairs_are_found_by_balances_and_a_round_trip_is_told(binance):
    async def work(venue, spot, **others):
        await start(spot)
        bought = binance.fill(binance.place(market="spot", base="ETH"))
        assert (await found(spot, gap := gap_of(spot)), gap.conclude()) == ({bought}, [])
        # A pass that follows within the overlap, as after a failure, still knows of the change.
        assert await found(spot) == {bought}

    async def round_trip(venue, spot, **others):
        await start(spot)
        for side in ("buy", "sell"):
            binance.fill(binance.place(side, market="spot", base="SOL"))
        return await found(spot, gap := gap_of(spot)), len(gap.conclude())

    run(binance, work)
    assert run(binance, round_trip) == (set(), 1)
    seen, told = run(binance, round_trip, symbols="sol/usdt")
    assert (len(seen), told) == (4, 0)


@pytest.mark.parametrize(("base", "orders", "doubts"), [("C19X", 2, 0), ("NEW", 0, 1)])
def test_a_changed_balance_is_a_blind_spot_only_if_no_idle_pair_explains_it(binance, base, orders, doubts):
    async def work(venue, spot, **others):
        await start(spot)
        for side in ("buy", "sell"):
            binance.fill(binance.place(side, market="spot", base=base))
        gap = gap_of(spot, symbols=[f"{coin}USDT" for coin in COINS[:20]])
        return len(await found(spot, gap)), len(gap.conclude())

    assert run(binance, work) == (orders, doubts)


def test_after_a_restart_spot_searches_what_is_held_and_states_its_blind_spot(binance):
    async def work(venue, spot, **others):
        return await found(spot, gap := gap_of(spot, seconds=3 * DAY)), len(gap.conclude())

    bought = binance.fill(binance.place(market="spot", base="ETH"))
    assert run(binance, work) == ({bought}, 1)


@pytest.mark.parametrize(("market", "calls", "weight"), [("spot", 4, 124), ("linear", 7, 126)])
def test_with_200_symbols_a_pass_reads_only_what_has_changed_or_is_open(binance, market, calls, weight):
    async def work(venue, **parts):
        part = parts[market]
        gap = gap_of(part, open_orders=await start(part), symbols=symbols)
        binance.fill(resting[-1])
        binance.weights.clear()
        updates = await listed(gap, part.catch_up(gap))
        assert [each.id for each in updates if isinstance(each, Order) and each.filled] == resting[-1:]
        assert (len(binance.weights), spent(binance), gap.missing) == (calls, weight, [])
        assert set(symbols) <= set(gap.left_for_later)

    symbols = [f"{coin}USDT" for coin in COINS]
    resting = [binance.place(market=market, base=coin, age=3600) for coin in COINS]
    run(binance, work)


def test_a_fill_that_moved_a_position_is_found_before_the_heavy_list_of_income(binance):
    async def work(venue, linear, **others):
        await start(linear)
        binance.fill(binance.place())
        binance.weights.clear()
        async for update in linear.catch_up(gap_of(linear)):
            if isinstance(update, Order):
                return spent(binance)
        return None

    assert run(binance, work) == 16


@pytest.mark.parametrize("market", ["spot", "linear"])
def test_a_change_that_the_stream_did_not_show_is_read_first(binance, market):
    async def work(venue, **parts):
        part = parts[market]
        await start(part)
        for coin in COINS[:5]:
            order = binance.orders[binance.fill(binance.place(market=market, base=coin))]
            event = order_event(binance.order_row(order), binance.trade_row(order, order.fills[0]), None)
            part.parse(json.dumps(event))
        # It leaves no more than the last reading found.
        binance.fill(binance.place("sell", market=market, base="C4X"))
        first = await anext(part.catch_up(gap_of(part, symbols=[f"{coin}USDT" for coin in COINS[:5]])))
        assert first.symbol == "C4XUSDT"
        assert not any("income" in path for path in binance.requests[-3:])

    run(binance, work)


def test_income_does_not_take_the_last_of_the_weight_from_fills(binance, monkeypatch):
    async def work(venue, linear, **others):
        await start(linear)
        for _ in range(40):
            reading = asyncio.create_task(linear.read_funding(gap_of(linear)))
            if not (await asyncio.wait([reading], timeout=0.3))[0]:
                break
        order = binance.fill(binance.place())
        async for update in linear.catch_up(gap_of(linear)):
            if isinstance(update, Order):
                return update.id == order, reading.cancel()
        return None

    monkeypatch.setattr(Api, "requests_per_second", 5000)
    assert run(binance, work) == (True, True)


def test_the_heavy_lists_of_three_accounts_leave_weight_for_the_fills_of_an_outage(binance, monkeypatch):
    async def fill_found(part, order):
        async for update in part.catch_up(gap_of(part)):
            if isinstance(update, Order) and update.id == order:
                return True
        return False

    async def main():
        async with asyncio.timeout(30), accounts(binance, 3, markets=["linear", "inverse"]) as venues:
            for venue in venues:
                for part in venue.by_market().values():
                    gap = gap_of(part, after_outage=False)
                    await listed(gap, part.catch_up(gap))
            order = binance.fill(binance.place())
            for _ in range(2):
                for venue in venues:
                    assert await fill_found(venue.by_market()["linear"], order)

    # A quick pace with the usual share of the weight.
    monkeypatch.setattr(Api, "requests_per_second", 5000)
    asyncio.run(main())


def test_an_idle_symbol_is_read_later_with_its_stops_and_trades(binance):
    async def work(venue, inverse, **others):
        gap = gap_of(inverse, symbols=[f"{coin}USD_PERP" for coin in COINS[:5]])
        assert await listed(gap, inverse.catch_up(gap)) == []
        updates = await listed(gap, gap.left_for_later["C0XUSD_PERP"](gap_of(inverse)))
        return {each.id for each in updates if isinstance(each, Order)}, sum(type(each) is Trade for each in updates)

    place = {"market": "inverse", "base": "C0X", "quantity": "20"}
    free = {binance.fill(binance.place(side, **place), fee_rate="0") for side in ("buy", "sell")}
    stop = binance.cancel_stop(binance.place_stop(**place))
    assert run(binance, work) == ({*free, stop}, 2)


def test_after_an_outage_each_symbols_fill_is_found_before_weight_is_spent_on_the_next(binance):
    async def work(venue, linear, **others):
        so_far = {}
        async for update in gap_of(linear).read_all():
            if isinstance(update, Order):
                so_far.setdefault(update.id, spent(binance))
        return so_far

    filled = [binance.fill(binance.place(base=base, age=3600)) for base in ("ADA", "BTC", "DOGE")]
    cancelled = binance.cancel(binance.place(base="ADA"))
    so_far = run(binance, work)
    # Instruments, income and positions take 36, and each symbol 11.
    assert [so_far[order] for order in filled] == [47, 58, 69]
    assert so_far[cancelled] > 69


@pytest.mark.parametrize("market", ["spot", "linear"])
def test_an_order_with_pages_of_trades_at_one_instant_is_read_to_its_end(binance, monkeypatch, market):
    async def work(venue, **parts):
        by_id = await parts[market].look_up(OrderRef(order_id=order, symbol="BTCUSDT", market=market))
        trades = await found(parts[market], gap_of(parts[market], symbols=["BTCUSDT"]), Trade)
        return len({each.id for each in by_id if isinstance(each, Trade)}), len(trades)

    monkeypatch.setattr(paging, "PAGE", 5)
    instant = binance.now()
    with monkeypatch.context() as frozen:
        frozen.setattr(binance, "now", lambda: instant)
        order = binance.place(quantity="12", market=market)
        for _ in range(12):
            binance.fill(order, "1")
        # On futures, only the last page of income names this symbol.
        for side in ("buy", "sell"):
            binance.fill(binance.place(side, base="SOL"))
    assert run(binance, work) == (12, 14 if market == "linear" else 12)


def read_pages(pages):
    async def read():
        return {row["id"] async for rows in pages for row in rows}

    return asyncio.run(read())


@pytest.mark.parametrize("gives", [slice(None, 3), slice(-3, None)], ids=["oldest", "newest"])
def test_trades_are_all_found_whichever_end_of_a_window_is_given(monkeypatch, gives):
    async def fetch(limit, **query):
        if "fromId" in query:
            return rows[query["fromId"] :][:limit]
        return [row for row in rows if query["startTime"] <= row["time"] <= query["endTime"]][gives]

    monkeypatch.setattr(paging, "PAGE", 3)
    rows = [{"id": number, "time": 100 + number} for number in range(11)]
    assert read_pages(paging.trade_pages(fetch, 0, 200)) == set(range(11))


def test_a_host_that_turns_no_page_is_not_asked_for_ever(monkeypatch):
    async def fetch(limit, **query):
        return [row for row in rows if row["time"] >= query.get("startTime", 0)][:limit]

    monkeypatch.setattr(paging, "PAGE", 3)
    rows = [{"id": number, "time": time} for number, time in enumerate([5, 7, 7, 7, 9])]
    assert read_pages(paging.income_pages(fetch, 0, 10)) == set(range(5))
    with pytest.raises(VenueError, match="incomplete"):
        read_pages(paging.trades_from(fetch, 0))


def test_an_order_is_kept_when_its_trades_cannot_be_read(binance):
    ref = OrderRef(order_id=binance.fill(binance.place()), symbol="BTCUSDT", market="linear")
    binance.rest_status = lambda request: 404 if "userTrades" in request.path else None
    assert [order.filled for order in run(binance, lambda _, linear, **others: linear.look_up(ref))] == [2]


def test_an_old_order_has_all_its_fees_as_soon_as_it_is_found(binance):
    async def work(venue, linear, **others):
        trades = set()
        async for update in linear.catch_up(gap_of(linear)):
            if isinstance(update, Order):
                return len(trades)
            trades.add(update.id)
        return None

    binance.clock_skew = -10 * DAY
    order = binance.fill(binance.place(), "1")
    binance.clock_skew = 0
    binance.fill(order)
    assert run(binance, work) == 2


def test_a_forgotten_order_is_answered_with_its_trades(binance):
    ref = OrderRef(order_id=binance.fill(binance.place(age=91 * DAY)), symbol="BTCUSDT", market="linear")
    (trade,) = run(binance, lambda _, linear, **others: linear.look_up(ref))
    assert (type(trade), trade.quantity, trade.fee) == (Trade, 2, Decimal(24))


@pytest.mark.parametrize(("days", "fires"), [(91, True), (4, False)])
def test_a_forgotten_stop_is_linked_by_its_client_id_only_if_it_may_have_fired(binance, days, fires):
    async def work(venue, linear, **others):
        gap = gap_of(linear, open_orders=await start(linear))
        if fires:
            order = binance.trigger(stop)
        else:
            order = binance.fill(binance.place("sell", client_id=f"c{binance.cancel_stop(stop)}"))
        updates = await listed(gap, linear.catch_up(gap))
        return {each.parent_id for each in updates if isinstance(each, Order) and each.id == order}

    stop = binance.place_stop(age=days * DAY)
    assert run(binance, work) == {stop if fires else None}


def test_a_routine_pass_is_cheap(binance):
    async def work(venue, **parts):
        costs = {}
        for name, part in parts.items():
            await start(part)
            binance.weights.clear()
            await found(part, gap_of(part, after_outage=False, symbols=[f"{coin}USDT" for coin in COINS]))
            costs[name] = spent(binance)
        return costs

    assert run(binance, work) == {"spot": 20, "linear": 35, "inverse": 21}
