"""One account's real intake, rules and store, fed by hand and with both clocks passed in."""

import asyncio
from decimal import Decimal as D
from types import SimpleNamespace

from alertbot import Order, Position, Trade
from alertbot.config.load import load
from alertbot.config.matching import build_matcher
from alertbot.model.identity import Identity, StoredAccount
from alertbot.model.sight import Link, Scope, Sight, Watched
from alertbot.pipeline.commits import Pipeline
from alertbot.pipeline.intake import Intake
from alertbot.store.database import open_for_service
from alertbot.store.journal import Journal
from alertbot.store.round_trips import read_round_trips
from alertbot.store.trades import Wanted
from alertbot.tracking.events import EventLog
from tests.rules.bench import REGISTRY

HEAD = """\
timezone: UTC
accounts: {main: {venue: bybit, api_key: k, api_secret: s}}
channels: {hook: 'json://127.0.0.1:9/', books: 'json://127.0.0.1:9/books'}
"""
NAMES = {"symbol": "BTCUSDT", "market": "linear"}
COINS = {"base": "BTC", "quote": "USDT"}


def order(id, side, size, price, at, **fields):
    """Filled, with a fee of 1 for each coin."""
    usual = NAMES | COINS | {"status": "filled", "fees": {"USDT": D(size)}, "created": at, "updated": at}
    return Order(id=id, side=side, filled=D(size), average_price=D(price), **usual | fields)


def trade(order_id, size, price, at, **fields):
    usual = NAMES | {"id": f"{order_id}@{at}", "fee": D(size), "fee_coin": "USDT", "time": at}
    return Trade(order_id=order_id, quantity=D(size), price=D(price), **usual | fields)


def traded(id, side, size, price, at, **fields):
    return trade(id, size, price, at, market=fields.get("market", "linear")), order(id, side, size, price, at, **fields)


class Account:
    """It is flat and has been seen at second 10. Make it inside a running loop."""

    def __init__(self, folder, *rules):
        (folder / "r.yaml").write_text(f"{HEAD}rules: [{', '.join(rules)}]")
        self.config = load(folder / "r.yaml", REGISTRY, need_secrets=True).config
        self.db, self.now, self.alerts = open_for_service(folder / "db"), 10.0, []
        self.link = Link(seen_through=10, live=True, caught_up=True)
        self.stored = StoredAccount(id="id", name="main", identity=Identity("bybit"))
        self.stored.sight = Sight({"": self.link}, [Watched(Scope(), 1)])
        self._loop = asyncio.get_running_loop()
        self._start()
        self.reads(10)

    def restart(self):
        async def start():
            self._start()

        self._loop.run_until_complete(start())

    def _start(self):
        journal = Journal(self.db)
        journal.accounts.all["id"] = self.stored
        self.pipeline = Pipeline(journal, None, self.alerts.extend)
        self.pipeline.matcher = build_matcher(self.config, journal.notes, _fail)
        self.intake = Intake(self.stored, self.pipeline, _fail, elapsed=lambda: self.now)
        self.intake.now = lambda: self.now
        self.positions = self.intake.positions

    def lists_funding(self, trouble=None):
        log = EventLog({})
        log.begin(1)
        self.positions.funding.lists[""] = SimpleNamespace(log=log, trouble=trouble)
        return log

    def streams(self, *updates):
        self.now = max(self.now, *(each.updated if isinstance(each, Order) else each.time for each in updates))
        self.intake.take(updates)
        return self._told()

    def finds(self, at, *updates, whole=True):
        """A catch-up."""
        self.now = at
        self.intake.recover(updates, True, lambda symbol: at if whole else 0)
        if whole:
            self.link.seen_through = at
        return self._told()

    def reads(self, at, **sizes):
        rows = [Position(**NAMES | COINS, side=side, size=D(size), entry_price=D(100)) for side, size in sizes.items()]
        self.positions.note_reading("", rows, [], at, at + 0.01)
        return self.looks(at + 0.01)

    def looks(self, at):
        """As the bookkeeper does."""
        self.now = at
        self.doubts = self.positions.doubts("")
        self.positions.tell()
        return self._told()

    @property
    def stored_trips(self):
        return [trip for _, trip in read_round_trips(self.db, Wanted({"id": "main"}, 0, 1e9, None, None))]

    def _told(self):
        self.pipeline.commit()
        assert not self.pipeline.store_error
        told = list(self.alerts)
        self.alerts.clear()
        return told


def _fail(name, trouble):
    raise AssertionError(trouble)
