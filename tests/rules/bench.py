"""Rules from a real file, fed by hand. Their memory outlives `load`, as it outlives a restart."""

from collections import defaultdict
from decimal import Decimal

from msgspec.structs import replace

from alertbot import Balance, Margin, MarkPrice, Position, RoundTrip
from alertbot.config.load import load
from alertbot.config.matching import build_matcher
from alertbot.pipeline.subjects import SubjectIntake
from alertbot.registry import Registry
from alertbot.store.causes import Causes
from alertbot.tracking.tracker import Tracker
from tests.helpers import order

REGISTRY = Registry()
NOON = 1797768000.0
HEAD = """\
timezone: UTC
accounts:
  main: {venue: bybit, api_key: k, api_secret: s}
  renamed: {venue: bybit, api_key: k2, api_secret: s2}
channels: {hook: 'json://127.0.0.1:9/'}
"""


class Bench:
    """Stands in for the door and the journal too."""

    account_id = "id"

    def __init__(self, folder):
        self.path, self.head = folder / "r.yaml", HEAD
        self.memories, self.tracker, self.faults = defaultdict(dict), Tracker("main"), []
        self.all_clears = []
        self.causes = Causes((), self.all_clears.append)
        self._now, self._alerts = NOON, []
        self._subjects = SubjectIntake(self, self, None, lambda: self._now)

    def load(self, *rules, account="main"):
        self.path.write_text(f"{self.head}rules: [{', '.join(rules)}]")
        config = load(self.path, REGISTRY, need_secrets=True).config
        self.matcher = build_matcher(config, self.notes, lambda rule, text: self.faults.append(text), self.causes)
        self.account = self.tracker.account = account

    def notes(self, topic):
        return self.memories[topic]

    def wants(self, subject):
        return self.matcher.wants(self.account, subject)

    def admit(self, change):
        self._alerts += self.matcher.match(change, self.tracker)

    def alerts(self, at=0, now=None, account_id="id", **fields):
        """By default, for a filled buy of 2 BTC at 100."""
        usual = {"filled": 2, "average_price": 100, "market": "linear", "updated": NOON + at}
        change = self.tracker.apply(order(**usual | fields), NOON + (at if now is None else now))
        return self.matcher.match(replace(change, account_id=account_id), self.tracker) if change else []

    def order(self, **fields):
        return [alert.title for alert in self.alerts(**fields)]

    def positions(self, *positions, at=0, market=""):
        return self.read(Position, positions, at, market)

    def margins(self, *margins):
        return self.read(Margin, margins)

    def balances(self, *rows, market=""):
        return self.read(Balance, rows, market=market) + self._at(0, self._subjects.read_all, Balance, {market: rows})

    def read(self, subject, rows, at=0, market="", unread=()):
        return self._at(at, self._subjects.read, subject, market, rows, unread, NOON + at)

    def price(self, price, at=0, market="linear"):
        mark = MarkPrice(symbol="BTCUSDT", market=market, price=Decimal(price))
        return self._at(at, self._subjects.open_positions.price, "", mark)

    def closed(self, held, at, by="order"):
        trip = RoundTrip(id="1", symbol=held.symbol, market=held.market, side=held.side, size=held.size, ended_by=by)
        return self._at(at, self._subjects.position_ended, trip, 0)

    def _at(self, at, step, *arguments):
        self._now, self._alerts = NOON + at, []
        step(*arguments)
        return self._alerts


def position(liquidation_price, **fields):
    usual = {"symbol": "BTCUSDT", "base": "BTC", "quote": "USDT", "market": "linear", "side": "long", "size": 2}
    fields = usual | {"mark_price": 100, "liquidation_price": liquidation_price} | fields
    return Position(**{k: Decimal(str(v)) if type(v) in (int, float) else v for k, v in fields.items()})
