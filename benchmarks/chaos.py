"""Trades on every simulator under random faults, and compares what the receivers got with what happened."""

import argparse
import random
import re
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from decimal import Decimal
from importlib import import_module
from pathlib import Path

from alertbot.testing import Bot, Receiver, SimulatedOrder, Simulator, wait_until
from alertbot.testing.receiver import Message

SIMULATORS = {
    "bybit": "alertbot_bybit.simulator:BybitSimulator",
    "bybit-v3": "alertbot_bybit.simulator:BybitV3Simulator",
    "binance-spot": "alertbot_binance.simulator:BinanceSpotSimulator",
    "binance-linear": "alertbot_binance.simulator:BinanceSimulator",
    "binance-inverse": "alertbot_binance.simulator:BinanceInverseSimulator",
    "okx": "alertbot_okx.simulator:OkxSimulator",
    "hyperliquid": "alertbot_hyperliquid.simulator:HyperliquidSimulator",
    "bitmart": "alertbot_bitmart.simulator:BitMartSimulator",
    "loopring": "alertbot_loopring.simulator:LoopringSimulator",
    "ripio": "alertbot_ripio.simulator:RipioSimulator",
    "ccxt-bybit": "alertbot_ccxt.simulator:CcxtBybitSimulator",
    "ccxt-binance": "alertbot_ccxt.simulator:CcxtBinanceSimulator",
}
FAULTS = ("kill -9", "cut socket", "half-open socket", "pongs but no data", "REST errors", "429", "500", "hang")
SEND_TIMEOUT = 1
# A message counts as in flight at a kill if its answer left the receiver no longer than this before it.
IN_FLIGHT = 0.1
_ENDED = "<{{ kind }} {{ account }} {{ order.id }} {{ order.filled }} {{ order.average_price }}>"
_RULES = [
    {"name": "ended", "when": ["fill", "partial_cancel", "cancel"], "title": _ENDED},
    {"name": "fee", "when": {"fee_threshold": {"above": "0.2%"}}, "title": "<fee {{ account }} {{ order.id }}>"},
]


@dataclass
class Result:
    faults: Counter[str]
    expected: int
    lost: list[str]
    repeated: list[str]
    wrong: list[str]
    repeated_in_flight: int


class _Inbox(Receiver):
    """Notes which of the messages that it took may rightly come again."""

    def __init__(self) -> None:
        super().__init__()
        self.status: int | None = None
        self.excused: list[Message] = []
        self.refuse = self._judge

    def _judge(self, message: Message) -> int | None:
        if not self.status and self.delay > SEND_TIMEOUT:
            self.excused.append(message)
        return self.status

    def note_kill(self, moment: float) -> None:
        last = self.messages[-1] if self.messages else None
        if last and last.time > moment - IN_FLIGHT and not any(each is last for each in self.excused):
            self.excused.append(last)


class _Storm:
    def __init__(self, dice: random.Random, venues: dict[str, Simulator], inboxes: list[_Inbox], bot: Bot) -> None:
        self.counts: Counter[str] = Counter()
        self._dice, self._venues, self._inboxes, self._bot = dice, list(venues.values()), inboxes, bot
        self._endings: list[tuple[float, Callable[[], None]]] = []

    def strike(self, fault: str) -> None:
        dice, inbox = self._dice, self._dice.choice(self._inboxes)
        venue = dice.choice([venue for venue in self._venues if venue.subscribers] or self._venues)
        self.counts[fault] += 1
        if fault == "kill -9":
            moment = time.time()
            self._bot.kill()
            time.sleep(dice.uniform(0.05, 0.3))
            for each in self._inboxes:
                each.note_kill(moment)
            self._bot.start()
        elif fault == "cut socket":
            venue.cut()
        elif fault == "half-open socket":
            venue.freeze()
        elif fault == "pongs but no data":
            self._for_a_while(venue, "dropping_data", True, False)
        elif fault == "REST errors":
            flaky = random.Random(dice.random())
            self._for_a_while(venue, "rest_status", lambda _: flaky.choice([500, 503, None]), lambda _: None)
        elif fault == "hang":
            self._for_a_while(inbox, "delay", 3 * SEND_TIMEOUT, 0)
        else:
            self._for_a_while(inbox, "status", int(fault), None)

    def ease(self, now: float) -> None:
        for ending in [ending for ending in self._endings if ending[0] <= now]:
            self._endings.remove(ending)
            ending[1]()

    def _for_a_while(self, target: object, name: str, broken: object, mended: object) -> None:
        setattr(target, name, broken)
        self._endings.append((time.time() + self._dice.uniform(0.5, 2.5), lambda: setattr(target, name, mended)))


def run(folder: Path, names: list[str], orders: int, faults: int, seconds: float, seed: int) -> Result:
    dice = random.Random(seed)
    with ExitStack() as stack:
        venues = {name: stack.enter_context(_simulator(name)) for name in names}
        hook, phone = inboxes = [stack.enter_context(_Inbox()) for _ in range(2)]
        brisk = {"catch_up_every": "2s", "heartbeat": "1s", "requests_per_second": 200}
        rules = {
            "accounts": {name: venue.account() | brisk for name, venue in venues.items()},
            "channels": {
                "hook": f"{hook.webhook()}?rto={SEND_TIMEOUT}",
                "phone": phone.telegram(f"42?rto={SEND_TIMEOUT}"),
            },
            "rules": _RULES,
        }
        # A tenth of the orders have rested for a month when the run begins.
        resting = [_place(dice, venues, age=30 * 86400) for _ in range(orders // 10)]
        bot = stack.enter_context(Bot(folder, rules))
        bot.wait_until_caught_up(60)
        storm = _Storm(dice, venues, inboxes, bot)
        plan = [FAULTS[number % len(FAULTS)] for number in range(faults)]
        dice.shuffle(plan)
        to_place, started = orders - len(resting), time.time()
        while resting or to_place or plan:
            progress = (time.time() - started) / seconds
            storm.ease(time.time())
            if plan and faults - len(plan) < progress * faults:
                storm.strike(plan.pop())
            if to_place and to_place > orders * 0.9 * (1 - progress):
                resting.append(_place(dice, venues))
                to_place -= 1
            elif resting and len(resting) > orders / 10 * (1 - progress):
                _trade(dice, resting)
            else:
                time.sleep(0.005)
        storm.ease(float("inf"))
        expected = {
            text for name, venue in venues.items() for order in venue.orders.values() for text in _owed(name, order)
        }
        with suppress(TimeoutError):
            wait_until(lambda: all(expected <= _alerts(inbox.messages).keys() for inbox in inboxes), timeout=90)
        # One clean restart and catch-up more, to bring out anything that would be said again.
        bot.wait_until_caught_up(60)
        bot.stop()
        bot.start()
        bot.wait_until_caught_up(60)
        bot.stop()
    return _compare(storm.counts, expected, inboxes)


def _simulator(name: str) -> Simulator:
    module, _, kind = SIMULATORS[name].partition(":")
    simulator: Simulator = getattr(import_module(module), kind)()
    return simulator


def _place(dice: random.Random, venues: dict[str, Simulator], age: float = 0) -> tuple[Simulator, str]:
    venue = dice.choice(list(venues.values()))
    return venue, venue.place(dice.choice(["buy", "sell"]), str(dice.randint(1, 4)), dice.choice(["2000", "2500"]), age)


def _trade(dice: random.Random, resting: list[tuple[Simulator, str]]) -> None:
    venue, order = entry = dice.choice(resting)
    # One fee rate for each order, so that what it is owed does not depend on which of its frames were seen.
    fee_rate, step = "0.003" if order.endswith("7") else "0.001", dice.random()
    if step < 0.2:
        venue.cancel(order)
    else:
        venue.fill(order, "0.5" if step < 0.6 else None, fee_rate)
    if dice.random() < 0.1:
        venue.repeat()
    if not venue.orders[order].open:
        resting.remove(entry)


def _owed(account: str, order: SimulatedOrder) -> list[str]:
    kind = order.pick("", "", "fill", "cancel", "partial_cancel")
    ended = f"{kind} {account} {order.id} {order.filled.normalize():f} {order.price if order.fills else 'unknown'}"
    return [ended, *([f"fee {account} {order.id}"] if order.fee > order.value * Decimal("0.002") else [])]


def _alerts(messages: list[Message]) -> Counter[str]:
    return Counter(found for message in list(messages) for found in re.findall("<([^<>]+)>", message.text))


def _compare(faults: Counter[str], expected: set[str], inboxes: list[_Inbox]) -> Result:
    result = Result(faults, len(expected) * len(inboxes), [], [], [], 0)
    for inbox in inboxes:
        got, excused = _alerts(inbox.messages), _alerts(inbox.excused)
        result.lost += expected - got.keys()
        result.wrong += got.keys() - expected
        result.repeated += [text for text, count in got.items() if count - 1 > excused[text]]
        result.repeated_in_flight += sum(min(count - 1, excused[text]) for text, count in got.items())
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("orders", 2000), ("faults", 120), ("seconds", 180), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--venues", nargs="+", choices=list(SIMULATORS), default=list(SIMULATORS))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        result = run(Path(folder), options.venues, options.orders, options.faults, options.seconds, options.seed)
        failed = bool(result.lost or result.repeated or result.wrong)
        if failed:
            print(Path(folder, "log.txt").read_text(), file=sys.stderr)
    print(f"{options.orders} orders on {', '.join(options.venues)}; seed {options.seed}")
    print(f"{result.faults.total()} faults: {', '.join(f'{count} {name}' for name, count in result.faults.items())}")
    print(f"Alerts owed, over two channels: {result.expected}")
    for label, found in (("Lost", result.lost), ("Repeated", result.repeated), ("Wrong", result.wrong)):
        print(f"{label}: {len(found)}", *found[:10], sep="\n  ")
    print(f"Repeated because their message was in flight at a kill or a timeout: {result.repeated_in_flight}")
    sys.exit(failed)


if __name__ == "__main__":
    main()
