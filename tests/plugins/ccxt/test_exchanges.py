"""Every exchange that is called tested, through the real process and the real ccxt."""

import re
from contextlib import ExitStack, suppress
from decimal import Decimal

import pytest

from alertbot.testing import wait_until
from tests.plugins.ccxt.exchanges import EXCHANGES, Deribit, Htx, KrakenFutures, KuCoin
from tests.plugins.ccxt.helpers import TROUBLE

BODY = (
    "<{{ account }} {{ order.id }} {{ kind }} {{ order.side }} {{ order.filled }} at {{ order.average_price }} fee"
    "{% for coin, fee in (order.fees or {}).items() %} {{ fee }} {{ coin }}{% endfor %}>"
)
PRICE, FEE_RATE, MORE_THAN_A_PAGE = Decimal("62.5"), Decimal("0.0002"), 120
# Starting ccxt is what costs, so several exchanges share a process.
GROUPS = [EXCHANGES[first::5] for first in range(5)]


class Trader:
    """Trades at one fake exchange, and keeps the alerts that are owed for it."""

    def __init__(self, venue):
        self.venue, self.name, self.owed = venue, type(venue).__name__, []

    def place(self, quantity, side="buy"):
        return self.venue.place(side, str(Decimal(quantity) * self.venue.scale), str(PRICE))

    def fill(self, order, quantity=None):
        return self.venue.fill(order, quantity and str(Decimal(quantity) * self.venue.scale), str(FEE_RATE))

    def owe(self, kind, order_id, fee_known=True):
        order = self.venue.orders[order_id]
        fee = f" {order.fee.normalize():f} {self.venue.fee_coin}" if fee_known else ""
        self.owed.append(
            f"<{self.name} {order_id} {kind} {order.side} {order.filled.normalize():f} at {PRICE} fee{fee}>"
        )

    def trade_live(self):
        self.owe("fill", self.fill(self.fill(self.place("0.3"), "0.1")))
        self.owe("partial_cancel", self.venue.cancel(self.fill(self.place("2", "sell"), "0.5")))

    def trade_in_an_outage(self, burst):
        with self.venue.unreachable():
            self.owe("fill", self.fill(self.place("0.7", "sell")), self.venue.fee_after_outage)
            cut_short = self.venue.cancel(self.fill(self.place("2"), "0.4"))
            self.owe("partial_cancel", cut_short, self.venue.fee_after_outage)
            for _ in range(burst):
                # Spread out, since no list can be paged within one millisecond.
                self.venue.clock_skew += 0.001
                self.owe("fill", self.fill(self.place("0.1")), self.venue.fee_after_outage)


def play(kinds, file, start, inbox, burst):
    def wait_for_what_is_owed():
        owed = sorted(alert for trader in traders for alert in trader.owed)
        with suppress(TimeoutError):
            wait_until(lambda: len(alerts()) >= len(owed), timeout=60)
        assert alerts() == owed

    def alerts():
        return sorted(alert for message in list(inbox.messages) for alert in re.findall("<.*?>", message.text))

    with ExitStack() as stack:
        traders = [Trader(stack.enter_context(kind())) for kind in kinds]
        file["accounts"] = {trader.name: trader.venue.account() | {"catch_up_every": "1h"} for trader in traders}
        file["accounts"] |= {
            f"{name}-bad": each | {"api_key": "wrongKey0000000001"} for name, each in file["accounts"].items()
        }
        file["rules"] = [{"when": ["fill", "partial_cancel", "cancel"], "body": BODY}]
        bot = start(wait=False)
        for trader in traders:
            wait_until(lambda name=trader.name: f"{name}: caught up" in bot.log, f"{trader.name} to catch up", 60)
            trader.trade_live()
        wait_for_what_is_owed()
        assert not inbox.containing("Late")

        for trader in traders:
            trader.trade_in_an_outage(burst)
        wait_for_what_is_owed()

        for trader in traders:
            wait_until(lambda name=trader.name: bot.log.count(f"{name}: caught up") > 1, "another catch-up")
            trader.trade_live()
            inbox.wait_for(f"Account {trader.name}-bad was refused")
        wait_for_what_is_owed()
        troubles = TROUBLE.findall(bot.log)
        assert (troubles, inbox.containing("gap")) == ([], [])


@pytest.mark.wide
@pytest.mark.parametrize("kinds", GROUPS, ids=lambda kinds: "-".join(kind.__name__ for kind in kinds))
def test_a_live_fill_a_partial_cancel_an_outage_and_a_refused_key(kinds, file, start, inbox):
    play(kinds, file, start, inbox, MORE_THAN_A_PAGE)


def test_the_least_usual_exchanges_as_accounts_of_one_process(file, start, inbox):
    play([Deribit, Htx, KrakenFutures, KuCoin], file, start, inbox, burst=0)
