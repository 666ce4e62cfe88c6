import asyncio
from decimal import Decimal

import pytest

from alertbot import Balance, Holding, RecentTrades, Refused, Scope, SideStream, Unreadable, VenueError, read_rows


def test_nothing_is_held_outside_a_connection():
    holding = Holding(1)
    assert (holding.hold("a", 1), holding.held("a")) == (False, [])


@pytest.mark.parametrize("fetch", ["none", "answers", "hangs", "refused", "crashes"])
def test_held_items_are_passed_on_once_and_in_order_however_the_wait_ends(fetch):
    async def details():
        if fetch == "hangs":
            await asyncio.Event().wait()
        if fetch != "answers":
            raise VenueError("no") if fetch == "refused" else KeyError("x")

    async def run():
        holding, passed = Holding(0.01 if fetch in ("none", "hangs") else 600), asyncio.Queue()
        with holding.passing_to(passed.put_nowait):
            holding.hold("a", 1, None if fetch == "none" else details)
            holding.hold("a", 2)
            assert holding.held("a") == [1, 2]
            assert await passed.get() == [1, 2]
        assert passed.empty()

    asyncio.run(run())


def test_released_items_go_to_the_caller_and_the_rest_out_with_the_connection():
    async def run():
        holding, passed = Holding(600), []
        with holding.passing_to(passed.append):
            holding.hold("a", 1)
            holding.hold("b", 2)
            assert holding.release("a") == [1]
        await asyncio.sleep(0)
        assert (passed, len(asyncio.all_tasks())) == ([[2]], 1)

    asyncio.run(run())


def test_a_trade_counts_once_and_the_order_that_traded_longest_ago_is_forgotten():
    trades = RecentTrades(orders=2)
    rows = [("a", "1", Decimal(2), "first"), ("b", "2", Decimal(1), "b"), ("a", "1", None, "copy")]
    rows += [("a", "3", Decimal("0.5"), "second"), ("c", "4", Decimal(1), "c")]
    assert [trades.add(*row) for row in rows] == [True, True, False, True, True]
    assert (trades.of("a"), trades.quantity("a")) == (["copy", "second"], Decimal("2.5"))
    assert (sorted(trades), trades.of("b"), trades.quantity("b")) == (["a", "c"], [], 0)


@pytest.mark.parametrize(
    ("connections", "longest_waits", "faults"),
    [
        ([(0, VenueError("cut"))] * 3, [0.5, 1, 2], ["cut", "cut"]),
        ([(0, VenueError("cut")), (11, VenueError("cut"))], [0.5, 0.5], []),
        ([(0, Refused("no"))] * 2, [0.5, 60], ["no"]),
        ([(0, VenueError("wait", 30)), (0, KeyError("secret"))], [30, 1], ["KeyError"]),
    ],
)
def test_a_side_stream_tries_again_and_names_a_fault_that_lasts(connections, longest_waits, faults, monkeypatch):
    now, waits, told, frames = [0], [], [], []

    class Frames:
        frame = frames.append

    async def stream(feed):
        feed.live()
        feed.frame(side.live)
        lasts, error = connections[len(waits)]
        now[0] += lasts
        raise error

    async def sleep(seconds):
        waits.append(seconds)
        if len(waits) == len(connections):
            raise asyncio.CancelledError

    monkeypatch.setattr(asyncio, "sleep", sleep)
    side = SideStream("the socket", stream, lambda: now[0])
    with pytest.raises(asyncio.CancelledError):
        asyncio.run(side.run(Frames(), lambda: told.append(side.fault)))
    assert all(longest / 2 <= wait <= longest for wait, longest in zip(waits, longest_waits, strict=True))
    assert (told, frames, side.live) == (faults, [True] * len(connections), False)


@pytest.mark.parametrize(("scope_of", "scope"), [(None, Scope()), (lambda row: Scope(row["in"]), Scope("inverse"))])
def test_a_bad_row_of_a_reading_blinds_only_its_scope(scope_of, scope):
    rows = [{"in": "inverse"}, {"in": "spot", "coin": "BTC"}]
    found = read_rows(rows, lambda row: Balance(coin=row["coin"], total=Decimal(1)), scope_of)
    assert found == [Unreadable("the field 'coin' is missing", scope), Balance(coin="BTC", total=Decimal(1))]
