"""One link with a scripted venue, a real tracker and virtual time."""

import asyncio
import random
from decimal import Decimal
from types import SimpleNamespace

from alertbot import AccountSettings, Trade, Venue, VenueError
from alertbot.accounts.context import Context
from alertbot.accounts.supervisor import Supervisor
from alertbot.model.sight import Scope, Sight
from alertbot.tracking.tracker import Tracker
from tests.helpers import order
from tests.virtual_time import EPOCH, VirtualLoop

HOUR, DAY = 3600, 86400


def filled(id, at, **fields):
    """An order that was filled so many seconds after the test began."""
    usual = {"status": "filled", "filled": 2, "value": 200, "fees": {"USDT": Decimal(1)}, "updated": EPOCH + at}
    return order(id=id, **usual | fields)


def resting(id, **fields):
    return order(id=id, **{"created": EPOCH - 2 * DAY, "updated": EPOCH - 2 * DAY} | fields)


def trade(order_id, at, quantity=2, price=100, **fields):
    usual = {"id": f"{order_id}@{at}", "symbol": "BTCUSDT", "fee": Decimal(1), "fee_coin": "USDT", "time": EPOCH + at}
    return Trade(order_id=order_id, quantity=Decimal(quantity), price=Decimal(price), **usual | fields)


def script(*steps):
    """A reading that waits for each number, raises each exception, calls each function and yields the rest."""

    async def read(gap):
        for step in steps:
            if isinstance(step, int | float):
                await asyncio.sleep(step)
            elif isinstance(step, BaseException):
                raise step
            elif callable(step):
                step(gap)
            else:
                yield step

    return read


class Polled(Venue):
    name = "scripted"

    def __init__(self, clocks, **settings):
        super().__init__(AccountSettings(venue="scripted", **settings))
        self.rest = SimpleNamespace(private_answers=0, waiting=0, sync_clock=self._sync_clock)
        self.lists = script()
        #: By order id, the script of its look-up.
        self.by_id = {}
        self.gaps, self.asked = [], []
        self._clocks = clocks

    def now(self):
        return self._clocks.wall() + self.clock_offset

    def catch_up(self, gap):
        self.gaps.append(gap)
        return self.lists(gap)

    async def look_up(self, ref):
        self.asked.append(ref.order_id)
        return [update async for update in self.by_id.get(ref.order_id, script())(None)]

    async def _sync_clock(self):
        return False


class Streamed(Polled):
    #: Raised at each try to connect.
    refusal = None
    connections = 0

    async def stream(self, feed):
        self.connections += 1
        if self.refusal:
            raise self.refusal
        self.feed, self._cut = feed, asyncio.Event()
        feed.live()
        await self._cut.wait()
        raise VenueError("cut")

    def cut(self):
        self._cut.set()


class Account:
    """Stands where the pipeline would, and notes what it is given."""

    name = "main"
    is_saving = True
    account = SimpleNamespace(id="id")

    def __init__(self, clocks, known):
        self.tracker, self.sight, self.symbols = Tracker("main"), Sight(), {}
        self.changes, self.warnings = [], []
        #: The ids of the orders that came with word that nothing of their symbol was missing.
        self.read_whole = set()
        self.now = clocks.wall
        self.pipeline = SimpleNamespace(matcher=SimpleNamespace(blind_spots=lambda account, positions: []))
        self.subjects = SimpleNamespace(open_positions=SimpleNamespace(current=list))
        self.door = SimpleNamespace(wants=lambda subject: False)
        self.positions = SimpleNamespace(changed=asyncio.Event())
        for update in known:
            self.tracker.apply(update, EPOCH - DAY)

    def take(self, updates):
        self.recover(updates, late=False)

    def recover(self, updates, late, read_through=lambda symbol: 0):
        news = [change for each in updates if (change := self.tracker.apply(each, self.now(), late))]
        self.changes += news
        self.read_whole |= {each.order.id for each in news if read_through(each.order.symbol)}
        return news

    def abandon(self, key):
        self.tracker.abandon(key)

    def warn(self, account, text):
        self.warnings.append((account, text))

    def end_outage(self, now):
        self.sight.blind_since = None

    def sight_changed(self, at_once=False):
        pass


class Rig:
    """By default the account was last seen an hour ago, and routine catch-ups are too rare to take part."""

    def __init__(self, known=(), seen=-HOUR, kind=Streamed, market="", every="1000d", prepare=None):
        random.seed(0)  # For back-offs, and the start of routine catch-ups.
        self._runner = asyncio.Runner(loop_factory=VirtualLoop)
        self.loop = self._runner.get_loop()
        self.venue = kind(self.loop.clocks, catch_up_every=every)
        self.account = Account(self.loop.clocks, known)
        sight = self.account.sight
        sight.resume([market])
        sight.watch([Scope()], EPOCH)
        self.link = sight.links[market]
        if seen is not None:
            self.link.seen_through = EPOCH + seen
            sight.watched[0].since, sight.watched[0].on_our_clock = EPOCH - 400 * DAY, False
        if prepare:
            prepare(sight)
        self.identifier = SimpleNamespace(check=_agree, answered=False, stamp=id, facts=None)
        self.context = Context(self.account, self.identifier, self.account.warn, None, self.loop.clocks)
        self.supervisor = Supervisor(self.context, market, self.venue)
        self._task = None

    def run(self, seconds):
        self._task = self._task or self.loop.create_task(self.supervisor.run())
        self.loop.run_until_complete(asyncio.sleep(seconds))
        assert not self._task.done(), self._task.exception()

    def reconnect(self):
        self.venue.cut()
        connections = self.venue.connections
        while self.venue.connections == connections:
            self.run(0.01)

    def close(self):
        self._runner.close()

    @property
    def seen(self):
        """In seconds after the test began."""
        return self.link.seen_through - EPOCH

    @property
    def ended(self):
        """The ids of the orders whose end has been told, in that order."""
        return [change.order.id for change in self.account.changes if "close" in change.events]

    def told(self, id):
        """The last change of this order."""
        return [change for change in self.account.changes if change.order.id == id][-1]


async def _agree(account, after_outage):
    pass
