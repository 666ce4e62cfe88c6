"""Rules from a real file, fed by hand. Their memory outlives `load`, as it outlives a restart."""

from collections import defaultdict
from decimal import Decimal

from msgspec.structs import replace

from alertbot import Margin, Position
from alertbot.config.load import load
from alertbot.config.matching import build_matcher
from alertbot.model.changes import change_of
from alertbot.registry import Registry
from alertbot.tracking.readings import Readings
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
    def __init__(self, folder):
        self.path, self.notes, self.tracker, self.faults = folder / "r.yaml", defaultdict(dict), Tracker("main"), []

    def load(self, *rules, account="main"):
        self.path.write_text(f"{HEAD}rules: [{', '.join(rules)}]")
        config = load(self.path, REGISTRY, need_secrets=True).config
        self.matcher = build_matcher(config, self.notes.__getitem__, lambda rule, text: self.faults.append(text))
        self.account = self.tracker.account = account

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

    def read(self, subject, rows, at=0, market=""):
        gone = Readings("id", self.notes["readings"]).replace(subject, market, rows, [], NOON + at)
        changes = [change_of(row, self.account, "id", NOON + at, market, row in gone) for row in (*gone, *rows)]
        return [alert for change in changes for alert in self.matcher.match(change, self.tracker)]


def position(liquidation_price, **fields):
    usual = {"symbol": "BTCUSDT", "base": "BTC", "quote": "USDT", "market": "linear", "side": "long", "size": 2}
    fields = usual | {"mark_price": 100, "liquidation_price": liquidation_price} | fields
    return Position(**{k: Decimal(str(v)) if type(v) in (int, float) else v for k, v in fields.items()})
