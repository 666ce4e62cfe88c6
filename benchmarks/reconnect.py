"""How soon after a reconnect the fills of the outage are told, on busy accounts at the default pace."""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from alertbot.testing import Bot, Receiver, Simulator, wait_until
from alertbot_binance.simulator import BinanceSimulator, BinanceSpotSimulator
from alertbot_bybit.simulator import BybitSimulator
from alertbot_hyperliquid.simulator import HyperliquidSimulator
from alertbot_okx.simulator import OkxSimulator
from alertbot_ripio.simulator import RipioSimulator
from benchmarks.rig import Figures

ACCOUNTS = ("first", "second", "third")
COINS = [f"C{number:03}" for number in range(200)]
# Long enough for a connection to count as steady, so that each cut is followed by the shortest back-off.
BETWEEN_CUTS = 12
CUTS = 2
PATIENCE = 180


class Setup(NamedTuple):
    """Three accounts. Where limits are counted by address they share a simulator, and so see the same orders."""

    simulators: list[Simulator]
    #: What differs from the simulator's own block. None takes a key out, so that its default holds.
    settings: list[dict[str, Any]]
    has_positions: bool
    turned_down: Callable[[], int]


def _bybit() -> Setup:
    venues = [BybitSimulator() for _ in ACCOUNTS]
    for venue in venues:
        venue.enforces_limits = True
    return Setup([*venues], [{}] * 3, True, lambda: sum(venue.rate_limited for venue in venues))


def _okx() -> Setup:
    venues = [OkxSimulator() for _ in ACCOUNTS]
    for venue in venues:
        venue.enforces_limits = True
        venue.contract_sizes |= {f"{coin}-USDT-SWAP": Decimal(1) for coin in COINS}
    return Setup([*venues], [{}] * 3, True, lambda: sum(venue.rate_limited for venue in venues))


def _ripio() -> Setup:
    class Listed(RipioSimulator):
        pairs = tuple(f"{coin}_BRL" for coin in COINS)  # type: ignore[assignment]
        least_interval = 1.0

    venues = [Listed() for _ in ACCOUNTS]
    return Setup([*venues], [{}] * 3, False, lambda: sum(venue.throttled for venue in venues))


def _binance(venue: BinanceSimulator) -> Setup:
    venue.enforces_limits = True
    return Setup([venue] * 3, [{"markets": None}] * 3, venue.market != "spot", lambda: venue.rate_limited)


def _hyperliquid() -> Setup:
    venue = HyperliquidSimulator()
    venue.weight_limit = 1200
    venue.socket_limit = 10
    venue.addresses = {"0x" + digit * 40 for digit in "123"}
    return Setup([venue] * 3, [{"address": each} for each in venue.addresses], True, lambda: venue.throttled)


SETUPS: dict[str, Callable[[], Setup]] = {
    "Bybit": _bybit,
    "Binance futures": lambda: _binance(BinanceSimulator()),
    "Binance spot": lambda: _binance(BinanceSpotSimulator()),
    "OKX": _okx,
    "Hyperliquid": _hyperliquid,
    "Ripio": _ripio,
}


def reconnect() -> Figures:
    return {label: figure for name in SETUPS for label, figure in measure(name).items()}


def measure(name: str) -> Figures:
    setup = SETUPS[name]()
    with ExitStack() as stack:
        venues = [stack.enter_context(each) for each in dict.fromkeys(setup.simulators)]
        inbox = stack.enter_context(Receiver())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bot = stack.enter_context(Bot(folder, _rules_file(setup, inbox)))
        bot.wait_until_caught_up(PATIENCE)
        for venue in venues:
            for coin in COINS:
                venue.cancel(venue.place(base=coin, price="100"))
        delays = [_after_a_cut(setup, inbox, number) for number in range(CUTS)]
    return {f"reconnect s: {name}": max(delays), f"reconnect: requests over the limit: {name}": setup.turned_down()}


def _rules_file(setup: Setup, inbox: Receiver) -> dict[str, Any]:
    blocks = [venue.account() | own for venue, own in zip(setup.simulators, setup.settings, strict=True)]
    accounts = [{key: value for key, value in block.items() if value is not None} for block in blocks]
    rules: list[dict[str, Any]] = [{"when": "fill", "where": {"account": name}, "notify": name} for name in ACCOUNTS]
    if setup.has_positions:
        # Its readings use the same limits.
        rules.append({"when": {"near_liquidation": {"within": "5%"}}})
    channels = {name: inbox.webhook(name) for name in ACCOUNTS}
    return {"accounts": dict(zip(ACCOUNTS, accounts, strict=True)), "channels": channels, "rules": rules}


def _after_a_cut(setup: Setup, inbox: Receiver, number: int) -> float:
    """Seconds from the first subscription after a cut to the last alert of a fill in it."""
    # The coins that come last, by name and by age.
    resting_in, held_in = COINS[-1 - 2 * number], COINS[-2 - 2 * number]
    venues = list(dict.fromkeys(setup.simulators))
    filled = {venue: [venue.place(base=resting_in, price="100")] for venue in venues}
    for venue in venues if setup.has_positions else ():
        venue.fill(venue.place(base=held_in, price="100"))
    time.sleep(BETWEEN_CUTS)
    with ExitStack() as outage:
        for venue, orders in filled.items():
            outage.enter_context(venue.unreachable())
            venue.fill(orders[0])
            if setup.has_positions:
                orders.append(venue.fill(venue.place("sell", base=held_in, price="101")))
    wait_until(lambda: any(venue.subscribers for venue in venues), "a new subscription", PATIENCE)
    back = time.time()
    owed = [(name, order) for name, venue in zip(ACCOUNTS, setup.simulators, strict=True) for order in filled[venue]]
    return max(_arrival(inbox, name, order) for name, order in owed) - back


def _arrival(inbox: Receiver, account: str, order: str) -> float:
    def times() -> list[float]:
        return [message.time for message in inbox.containing(order) if message.path == f"/{account}"]

    return wait_until(times, f"the fill of order {order} on account {account}", PATIENCE)[0]
