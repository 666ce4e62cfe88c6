"""Rows that the stream holds back: for their fills, their type, or the order that takes over."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress

import pytest

from alertbot import Gap, Order
from alertbot_hyperliquid import live_orders
from alertbot_hyperliquid.simulated_rows import Terms
from tests.plugins.hyperliquid.conftest import ask
from tests.plugins.hyperliquid.test_frames import NOW, fill, fills, order

CLOID = "0x" + "c1" * 16


class Listener:
    def __init__(self, venue):
        self.venue, self.orders, self.changed = venue, [], asyncio.Event()
        self.is_live, self.channels = False, set()

    def live(self):
        self.is_live = True
        self.changed.set()

    def frame(self, text):
        self.channels.add(text.startswith("{") and json.loads(text)["channel"])
        self.updates(self.venue.parse(text))

    def hear(self, *frames):
        for frame in frames:
            if frame["channel"] == "userFills":
                frame["data"]["user"] = self.venue.settings.address
            self.frame(json.dumps(frame))

    def updates(self, updates):
        self.orders += [update for update in updates if isinstance(update, Order)]
        self.changed.set()

    async def until(self, condition):
        async with asyncio.timeout(30):
            while not condition():
                self.changed.clear()
                await self.changed.wait()

    async def ended(self):
        await self.until(lambda: any(each.closed for each in self.orders))
        return [each for each in self.orders if each.closed]


@asynccontextmanager
async def listening(venue):
    listener = Listener(venue)
    stream = asyncio.create_task(venue.stream(listener))
    try:
        await listener.until(lambda: listener.is_live)
        yield listener
    finally:
        stream.cancel()
        with suppress(asyncio.CancelledError):
            await stream


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(live_orders, "FILL_WAITS", (0.01,))
    monkeypatch.setattr(live_orders, "SUCCESSOR_WAIT", 0.01)
    monkeypatch.setattr(live_orders, "TYPE_WAIT", 9)


def ended_after(exchange, frames):
    async def play(venue):
        async with listening(venue) as listener:
            listener.hear(*frames)
            return await listener.ended(), listener.orders

    return ask(exchange, play)


@pytest.mark.parametrize("row_at", [None, 0, 1, 2])
def test_a_liquidation_in_two_frames_ends_with_its_whole_size(exchange, row_at):
    frames = [fills(fill(tid, liquidation={"liquidatedUser": exchange.address})) for tid in (1, 2)]
    if row_at is not None:
        frames.insert(row_at, order("filled", "0"))
    ended, _ = ended_after(exchange, frames)
    assert {(each.filled, each.forced) for each in ended} == {(2, "liquidation")}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("successor", "status", "replaces"),
    [
        ({"cloid": CLOID}, "replaced", "5"),
        ({"cloid": "0x02"}, "cancelled", None),
        ({"cloid": CLOID, "side": "A"}, "cancelled", None),
    ],
)
def test_a_change_is_joined_only_by_its_client_id(exchange, step, successor, status, replaces):
    change = [order("canceled", "2", cloid=CLOID), order("open", "2", oid=6, limitPx="2090", **successor)]
    ended, told = ended_after(exchange, [order("open", "2", cloid=CLOID), *change[::step]])
    assert [(each.id, each.status) for each in ended] == [("5", status)]
    assert [each.replaces for each in told if each.id == "6"] == [replaces]


def test_a_client_id_that_is_used_again_later_joins_nothing(exchange):
    later = order("open", "2", oid=6, cloid=CLOID, timestamp=NOW + 5000)
    later["data"][0]["statusTimestamp"] += 5000
    ended, told = ended_after(exchange, [order("canceled", "2", cloid=CLOID), later])
    assert ([each.status for each in ended], [each.replaces for each in told]) == (["cancelled"], [None, None])


def test_changes_during_an_outage_are_joined(exchange):
    moment = exchange.now()
    exchange.now = lambda: moment
    chain = [exchange.cancel(exchange.place(client_id=CLOID)) for _ in range(2)] + [exchange.place(client_id=CLOID)]

    async def read(venue):
        updates = venue.catch_up(Gap(venue.now() - 60, venue.now(), [], {}, True))
        return {each.id: each.status async for each in updates if isinstance(each, Order)}

    assert ask(exchange, read) == dict(zip(chain, ["replaced", "replaced", "open"], strict=True))


@pytest.mark.parametrize(
    ("terms", "stop", "price"),
    [
        (Terms("Stop Market", "59000", reduce_only=True), "stop_loss", None),
        (Terms("Take Profit Limit", "61000", reduce_only=True), "take_profit", 60000),
        (Terms(reduce_only=True), None, 60000),
    ],
)
def test_a_reduce_only_order_is_first_told_with_its_type(exchange, terms, stop, price):
    async def play(venue):
        async with listening(venue) as listener:
            exchange.place("sell", terms=terms)
            await listener.until(lambda: listener.orders)
            return listener.orders[0]

    placed = ask(exchange, play)
    assert (placed.stop, placed.price) == (stop, price)


def test_a_fill_does_not_wait_for_the_type(exchange):
    async def play(venue):
        async with listening(venue) as listener:
            listener.hear(order("triggered", "2", reduceOnly=True), fills(fill(sz="2")), order("filled", "0"))
            return [(each.status, each.triggered, each.price) for each in listener.orders]

    assert ask(exchange, play) == [("open", True, None), ("filled", False, None)]


def test_a_stop_that_fills_before_its_type_is_known_gets_it_afterwards(exchange):
    stop = exchange.place("sell", terms=Terms("Stop Market", "59000", reduce_only=True))

    async def play(venue):
        async with listening(venue) as listener:
            exchange.fill(stop)
            await listener.until(lambda: any(each.stop for each in listener.orders))
            return {(each.stop, each.price) for each in listener.orders if each.triggered and each.type}

    assert ask(exchange, play) == {("stop_loss", None)}
