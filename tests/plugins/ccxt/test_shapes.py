"""Each shape of order that a profile calls proven, through the real process, on the stream and by catch-up."""

import json
import re
import shutil
from contextlib import ExitStack, suppress
from decimal import Decimal
from pathlib import Path

import pytest

from alertbot.testing import Receiver, wait_until
from alertbot_ccxt.profiles import PROFILES
from tests.plugins.ccxt.exchanges import EXCHANGES, BitgetUsdcSwaps, Bitstamp, Gate, Htx, KuCoinFutures, OkxSwaps
from tests.plugins.ccxt.exchanges.base import PROFIT
from tests.plugins.ccxt.helpers import TROUBLE, proven

PRICE = "625"
FIELDS = ("account", "kind", "late", "order.id", "order.side", "order.filled", "order.average_price", "order.market")
FIELDS += ("order.type", "order.realised_profit")
FEES = "{% for coin, fee in (order.fees or {}).items() %}{{ fee }} {{ coin }}{% endfor %}"
FILL = (
    "<{" + "".join(f'"{name.removeprefix("order.")}": "{{{{ {name} }}}}", ' for name in FIELDS) + f'"fee": "{FEES}"}}>'
)
EVENT = "<{{ account }} {{ order.id }} {{ kind }}>"
GROUPS = [EXCHANGES[first::4] for first in range(4)]


class Trader:
    """Plays every shape at one fake exchange, and keeps what must be told of each order."""

    def __init__(self, venue):
        self.venue = venue
        self.name = type(venue).__name__
        profile = PROFILES[venue.exchange]
        self.shapes = proven(profile.unified if venue.is_unified else profile, venue.type)
        self.fills = {}
        self.events = []
        #: Each stop's id with that of the order that filled. Either may be named as the one that fired.
        self.fired = {}

    def size(self, quantity):
        return str(Decimal(quantity) * self.venue.scale)

    def place(self, shape, side="sell", **fields):
        return self.venue.place(side, self.size("0.8"), PRICE, client_id=shape, **fields)

    def rest_stop(self):
        return self.venue.rest_stop(self.size("0.6"), PRICE) if "stop" in self.shapes else None

    def play(self, stop, late):
        venue = self.venue
        self.owe(venue.fill(self.place("sale")), late)
        self.owe(
            venue.cancel(venue.fill(self.place("partial_cancel", "buy"), self.size("0.2"))), late, kind="partial_cancel"
        )
        if "quote_buy" in self.shapes:
            bought = venue.fill(venue.fill(self.place("quote_buy", "buy"), "0.3"))
            self.owe(bought, late, type="market")
            if isinstance(venue, Bitstamp):
                # Its stream only prompts a catch-up, whose rows have no type.
                del self.fills[bought]["type"], self.fills[bought]["late"]
        for shape, position in (("close", None), ("hedge_close", "long")):
            if shape in self.shapes:
                closed = venue.fill(self.place(shape, position_side=position))
                self.owe(closed, late, **{"realised_profit": str(PROFIT)} if venue.states_profit else {})
                self.events.append(f"<{self.name} {closed} close {position}>")
        if "liquidation" in self.shapes:
            self.owe(forced := venue.fill(self.place("liquidation")), late)
            self.events.append(f"<{self.name} {forced} liquidation>")
        if stop:
            self.fire(stop, late)
        if stop and late and venue.shows_unseen_stops:
            self.fire(self.rest_stop(), late)

    def fire(self, stop, late):
        filled = self.fired[stop] = self.venue.fire(stop)
        self.owe(filled, late)
        self.events.append(f"<{self.name} {filled} {self.venue.stop_kind}>")

    def owe(self, order_id, late, kind="fill", **more):
        venue = self.venue
        order = venue.orders[order_id]
        self.fills[order_id] = more | {
            "kind": kind,
            "late": str(late),
            "side": order.side,
            "filled": f"{order.filled.normalize():f}",
            "average_price": PRICE,
            "market": "inverse" if venue.is_inverse else "spot" if venue.type == "spot" else "linear",
            "fee": f"{order.fee.normalize():f} {venue.coin_of(order)}" if venue.fee_after_outage or not late else "",
        }

    def faults(self, fills, events):
        """How what was told differs from what is owed."""
        told = [fill for fill in fills if fill["account"] == self.name]
        found = [f"{self.name}: told once too often: {fill}" for fill in told if fill["id"] not in self.fills]
        for order_id, owed in self.fills.items():
            alerts = [{name: fill[name] for name in owed} for fill in told if fill["id"] == order_id]
            if alerts != [owed]:
                found.append(f"{self.name} {self.venue.orders[order_id].client_id}: {alerts} for {owed}")
        ours = [self._by_filled_order(event) for event in events if event.startswith(f"<{self.name} ")]
        found += [f"{event} was told {ours.count(event)} times" for event in self.events if ours.count(event) != 1]
        alarms = [event for event in ours if re.search("stop_loss|take_profit|liquidation", event)]
        # A catch-up can show what kind of stop it was, where the stream did not.
        allowed = {*self.events, *(f"<{self.name} {filled} stop_loss>" for filled in self.fired.values())}
        return found + [f"{event} is false" for event in alarms if event not in allowed]

    def _by_filled_order(self, event):
        name, order_id, rest = event.split(" ", 2)
        return f"{name} {self.fired.get(order_id.removeprefix('SLTS-'), order_id)} {rest}"


@pytest.fixture
def sides_rule(only_loopback):
    """Installs the plugin for the process."""
    shutil.copy(Path(__file__).with_name("sides_plugin.py"), only_loopback.parent)
    record = only_loopback.parent / "sides-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: sides\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[alertbot]\nsides = sides_plugin\n")
    return {"when": "sides", "body": "<{{ account }} {{ order.id }} {{ title }}>", "notify": "events"}


@pytest.fixture
def play(file, start, inbox, sides_rule):
    def told(receiver):
        return [alert for message in list(receiver.messages) for alert in re.findall("<.*?>", message.text)]

    def play(kinds):
        def faults():
            fills = [json.loads(alert[1:-1]) for alert in told(inbox)]
            return [fault for trader in traders for fault in trader.faults(fills, told(events))]

        def expect_what_is_owed():
            with suppress(TimeoutError):
                wait_until(lambda: not faults(), timeout=40)
            assert not faults(), "\n".join(faults())

        def wait_for_catch_ups(count):
            wait_until(lambda: all(bot.log.count(f" {each.name}: caught up") >= count for each in traders), timeout=60)

        with ExitStack() as stack:
            events = stack.enter_context(Receiver())
            traders = [Trader(stack.enter_context(kind())) for kind in kinds]
            file["accounts"] = {trader.name: trader.venue.account() | {"catch_up_every": "1h"} for trader in traders}
            file["channels"]["events"] = events.webhook()
            file["rules"] = [
                {"when": ["fill", "partial_cancel", "cancel"], "body": FILL, "notify": "hook"},
                {"when": ["stop_loss", "take_profit", "liquidation"], "body": EVENT, "notify": "events"},
                {"when": "triggered", "body": EVENT, "notify": "events"},
                sides_rule,
            ]
            bot = start(wait=False)
            wait_for_catch_ups(1)
            for venue in (trader.venue for trader in traders if "stop" in trader.shapes):
                wait_until(lambda venue=venue: venue.has_stop_listeners(), "the stream of stops")

            # A stop that rests now fires in the outage.
            stops = [trader.rest_stop() for trader in traders]
            for trader in traders:
                trader.play(trader.rest_stop(), late=False)
            expect_what_is_owed()

            for trader, stop in zip(traders, stops, strict=True):
                with trader.venue.unreachable():
                    trader.play(stop, late=True)
            wait_for_catch_ups(2)
            # A channel keeps its order, so nothing that the catch-up told twice comes after this.
            for trader in traders:
                trader.owe(trader.venue.fill(trader.place("sale")), late=False)
            expect_what_is_owed()
            assert (TROUBLE.findall(bot.log), inbox.containing("gap")) == ([], [])

    return play


@pytest.mark.wide
@pytest.mark.parametrize("kinds", GROUPS, ids=lambda kinds: "-".join(kind.__name__ for kind in kinds))
def test_every_proven_shape(kinds, play):
    play(kinds)


def test_the_least_usual_shapes(play):
    play([BitgetUsdcSwaps, Gate, Htx, KuCoinFutures, OkxSwaps])
