"""Speed and memory of the real process, with its durable store on, beside two usual scripts."""

import argparse
import itertools
import statistics
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from alertbot.orders.alert import Alert
from alertbot.store.database import open_for_service
from alertbot.store.folder import DATABASE
from alertbot.store.journal import Journal
from alertbot.testing import Bot
from alertbot_bybit.simulator import BybitSimulator
from benchmarks.rig import RULES, Contender, Firehose, Stopwatch, contender, order_id

Figures = dict[str, float]
ORDERS, FILL_EVERY = 10_000, 100
LONE_FILLS = 500
IDLE_SECONDS = 30
_numbers = itertools.count(10**9)


def peers() -> Figures:
    """A lone fill needs a new connection to the webhook. The next fill may find the last one still open."""
    figures: Figures = {}
    with ExitStack() as stack:
        field = {name: stack.enter_context(contender(name)) for name in ("alertbot", "pybit", "ccxt")}
        for label in ("lone fill", "next fill"):
            for each in field.values():
                each.inbox.keeps_connections = label == "next fill"
            # In turns, so that the machine's moods fall on all alike.
            turns = [[_lone_fill(each.venue, each.inbox) for each in field.values()] for _ in range(LONE_FILLS + 10)]
            for name, own in zip(field, zip(*turns[10:], strict=True), strict=True):
                figures |= {f"{measure}: {name}": value for measure, value in _percentiles(label, list(own)).items()}
        for name, each in field.items():
            figures |= {f"start s: {name}": each.seconds_to_subscribe, f"memory MB: {name}": each.megabytes()}
            figures[f"burst updates/s: {name}"], figures[f"burst fills lost: {name}"] = _burst(each)
            figures[f"memory after burst MB: {name}"] = each.megabytes()
    delays = [f"{which} fill {statistic} ms" for which in ("lone", "next") for statistic in ("median", "p99")]
    for measure in ("burst updates/s", *delays):
        best = min if measure in delays else max
        figures[f"{measure}: ratio to the faster peer"] = figures[f"{measure}: alertbot"] / best(
            figures[f"{measure}: {peer}"] for peer in ("pybit", "ccxt")
        )
    return figures | {
        f"start s: ratio to {p}": figures["start s: alertbot"] / figures[f"start s: {p}"] for p in ("pybit", "ccxt")
    }


def rules() -> Figures:
    others = [{"name": f"r{n}", "when": "fill", "where": {"symbol": f"COIN{n}/USDT"}} for n in range(1000)]
    with contender("alertbot") as few, contender("alertbot", RULES + others) as many:
        # In turns, since the machine's speed drifts by more than the difference.
        turns = [[_burst(each, turn * ORDERS)[0] for each in (few, many)] for turn in range(5)]
    return {"1,000 more rules: share of throughput": statistics.median(more / base for base, more in turns)}


def accounts(count: int = 200) -> Figures:
    with contender("alertbot") as one:
        base = one.megabytes()
    with (
        BybitSimulator() as venue,
        contender("alertbot", others={f"a{n}": venue.account() for n in range(count - 1)}) as many,
    ):
        before = many.cpu_seconds()
        time.sleep(IDLE_SECONDS)
        return {
            f"{count} accounts: MB more each": (many.megabytes() - base) / (count - 1),
            f"{count} accounts: idle CPU %": (many.cpu_seconds() - before) / IDLE_SECONDS * 100,
        }


def thousand_accounts() -> Figures:
    return accounts(1000)


def volume() -> Figures:
    figures = {}
    for updates in (100_000, 1_000_000):
        with contender("alertbot") as each:
            figures[f"{updates:,} updates: µs each"] = (
                _time_flood(each, _closing_orders(each.venue, updates)) / updates * 1e6
            )
            figures[f"{updates:,} updates: memory MB"] = each.megabytes()
    return figures | {
        f"1,000,000 against 100,000: {what}": figures[f"1,000,000 updates: {what}"]
        / figures[f"100,000 updates: {what}"]
        for what in ("µs each", "memory MB")
    }


def fairness() -> Figures:
    with Firehose() as quiet, contender("alertbot", others={"quiet": quiet.account()}) as each:
        burst = threading.Thread(target=_time_flood, args=(each, list(_closing_orders(each.venue, 200_000))))
        burst.start()
        delays = []
        while burst.is_alive():
            delays.append(_lone_fill(quiet, each.inbox))
    return _percentiles("quiet account in a burst", delays)


def draining() -> Figures:
    seconds = {f"draining {size:,}: s": _drain(size) for size in (10_000, 100_000)}
    return seconds | {"draining 100,000 against 10,000": seconds["draining 100,000: s"] / seconds["draining 10,000: s"]}


def _lone_fill(venue: Firehose, inbox: Stopwatch) -> float:
    time.sleep(0.01)
    number = next(_numbers)
    sent = venue.flood([venue.frame(number, "filled")])
    return ((inbox.arrival(number, 5) or float("inf")) - sent) * 1000


def _percentiles(name: str, delays: list[float]) -> Figures:
    return {f"{name} median ms": statistics.median(delays), f"{name} p99 ms": statistics.quantiles(delays, n=100)[98]}


def _ending(venue: Firehose, number: int) -> bytes:
    return venue.frame(number, "cancelled" if number % FILL_EVERY else "filled")


def _burst(each: Contender, first: int = 0) -> tuple[float, float]:
    """Every order is placed, and then every order ends."""
    orders = range(first, first + ORDERS)
    frames = [each.venue.frame(n, "new") for n in orders] + [_ending(each.venue, n) for n in orders]
    seconds = _time_flood(each, [b"".join(frames[n : n + 500]) for n in range(0, len(frames), 500)])
    time.sleep(1)
    return len(frames) / seconds, sum(n not in each.inbox.arrivals for n in orders[::FILL_EVERY])


def _closing_orders(venue: Firehose, updates: int) -> Iterator[bytes]:
    """Five hundred orders are open at a time."""
    for first in range(0, updates // 2, 500):
        batch = range(first, first + 500)
        yield b"".join([*(venue.frame(n, "new") for n in batch), *(_ending(venue, n) for n in batch)])


def _time_flood(each: Contender, chunks: Iterable[bytes]) -> float:
    """Until a fill behind the flood is announced. It is repeated, since ccxt may withhold it until the next frame."""
    started, marker = each.venue.flood(chunks), next(_numbers)
    for _ in range(6000):
        each.venue.flood([each.venue.frame(marker, "filled")])
        if arrived := each.inbox.arrival(marker, 0.02):
            return arrived - started
    raise TimeoutError("the end of the flood was never announced")


def _drain(size: int) -> float:
    with Firehose() as venue, Stopwatch() as inbox, tempfile.TemporaryDirectory() as folder:
        bot = Bot(
            Path(folder), {"accounts": {"main": venue.account()}, "channels": {"hook": inbox.webhook()}, "rules": RULES}
        )
        bot.state.mkdir()
        with closing(open_for_service(bot.state / DATABASE)) as db:
            journal = Journal(db)
            for number in range(size):
                text = f"Bought 0.2 BTC at 60,000 USDT · main · order {order_id(number)}"
                alert = Alert(
                    rule="fill",
                    kind="fill",
                    title="Fill",
                    body=text,
                    line=text,
                    channels=("hook",),
                    created=time.time(),
                )
                journal.alerts.append(alert)
            journal.commit()
        with bot:
            last = inbox.arrival(size - 1, 600)
        if last is None or len(inbox.arrivals) != size:
            raise RuntimeError(f"only {len(inbox.arrivals)} of {size} alerts were delivered")
        return last - inbox.arrivals[0]


MEASURES: dict[str, Callable[[], Figures]] = {
    measure.__name__: measure for measure in (peers, rules, accounts, volume, fairness, draining, thousand_accounts)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=list(MEASURES), default=list(MEASURES)[:-1])
    options = parser.parse_args()
    samples: dict[str, list[float]] = defaultdict(list)
    for run in range(1, options.runs + 1):
        for name in options.only:
            print(f"run {run} of {options.runs}: {name}", flush=True)
            for label, value in MEASURES[name]().items():
                samples[label].append(value)
    print(f"\n{'Measure':56}{'Median':>12}{'Least':>12}{'Most':>12}")
    for label, values in sorted(samples.items()):
        print(f"{label:56}" + "".join(f"{pick(values):12,.2f}" for pick in (statistics.median, min, max)))


if __name__ == "__main__":
    main()
