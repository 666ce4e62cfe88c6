"""alertbot alone, as its rules, accounts, orders and queue grow."""

import statistics
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from alertbot.accounts.passes import routine_interval
from alertbot.model.alert import Alert
from alertbot.store.database import open_for_service
from alertbot.store.folder import DATABASE
from alertbot.store.journal import Journal
from alertbot.testing import Bot, wait_until
from alertbot_bybit.simulator import BybitSimulator
from alertbot_bybit.venue import Bybit
from benchmarks.firehose import BybitFirehose, CrowdedBybit
from benchmarks.loads import burst, lone_fill, percentiles, quoting, time_flood
from benchmarks.rig import RULES, Contender, Figures, contender
from benchmarks.stopwatch import Stopwatch

IDLE_SECONDS = 15
FEW_ORDERS, MANY_ORDERS = 100_000, 1_000_000
RESTARTS = 5


def rules() -> Figures:
    others = [{"name": f"r{n}", "when": "fill", "where": {"symbol": f"COIN{n}/USDT"}} for n in range(1000)]
    with contender("alertbot") as few, contender("alertbot", rules=RULES + others) as many:
        # In turns, since the machine's speed drifts by more than the difference.
        turns = [[burst(each, turn).updates_per_second for each in (few, many)] for turn in range(3)]
    return {"1,000 more rules: share of throughput": statistics.median(more / base for base, more in turns)}


def accounts(count: int = 200) -> Figures:
    with contender("alertbot") as one:
        base = one.megabytes()
    with (
        BybitSimulator() as venue,
        contender("alertbot", others={f"a{n}": venue.account() for n in range(count - 1)}) as many,
    ):
        (idle,) = _idle_percent(many)
        return {
            f"{count} accounts: MB more each": (many.megabytes() - base) / (count - 1),
            f"{count} accounts: idle CPU %": idle,
        }


def thousand_accounts() -> Figures:
    return accounts(1000)


def cancelled() -> Figures:
    """Measured straight after the flood, when nothing of it can have been forgotten yet."""
    figures: Figures = {}
    with contender("alertbot") as few, contender("alertbot") as many:
        for orders, each in ((FEW_ORDERS, few), (MANY_ORDERS, many)):
            seconds = time_flood(each, quoting(each.venue, range(orders), fill_every=None))
            figures[f"{orders:,} cancelled: µs an update"] = seconds / (2 * orders) * 1e6
            figures[f"{orders:,} cancelled: memory MB"] = each.megabytes()
        starts = [(few.restart(), many.restart()) for _ in range(RESTARTS)]
        many.bot.wait_until_caught_up()
        figures[f"{MANY_ORDERS:,} cancelled: first fill after a start ms"] = lone_fill(many.venue, many.inbox)
        many.bot.stop()
        size = sum(file.stat().st_size for file in many.bot.state.iterdir())
    return figures | {
        "cancelled: bytes of state each": size / MANY_ORDERS,
        f"{FEW_ORDERS:,} cancelled: start s": statistics.median(short for short, _ in starts),
        f"{MANY_ORDERS:,} cancelled: start s": statistics.median(long for _, long in starts),
        "cancelled: start after ten times as many": statistics.median(long / short for short, long in starts),
    }


class _Unhurried(CrowdedBybit):
    """No routine catch-up falls into the idle time, and one that is asked for is not paced."""

    def account(self) -> dict[str, Any]:
        return super().account() | {"catch_up_every": "1d", "requests_per_second": 1000}


def resting() -> Figures:
    """Routine catch-ups can be minutes apart, so one is measured by itself and spread over their interval."""
    stale = [*RULES, {"when": {"stale": {"after": "1d"}}}]
    figures: Figures = {}
    with (
        contender("alertbot", _Unhurried(100), rules=stale) as few,
        contender("alertbot", _Unhurried(50_000), rules=stale) as many,
    ):
        time.sleep(2)  # Until the timed rule has noted every order.
        totals = []
        for count, each, between in zip((100, 50_000), (few, many), _idle_percent(few, many), strict=True):
            catch_up = _cpu_of_a_catch_up(each)
            totals.append(between + catch_up / routine_interval(Bybit.catch_up_every, count) * 100)
            figures[f"{count:,} resting: CPU % between catch-ups"] = between
            figures[f"{count:,} resting: CPU s of a catch-up"] = catch_up
    return figures | {"50,000 resting: points of idle CPU over 100": totals[1] - totals[0]}


def fairness() -> Figures:
    with BybitFirehose() as quiet, contender("alertbot", others={"quiet": quiet.account()}) as each:
        flood = threading.Thread(target=time_flood, args=(each, list(quoting(each.venue, range(100_000)))))
        flood.start()
        delays = []
        while flood.is_alive():
            delays.append(lone_fill(quiet, each.inbox))
    return percentiles("quiet account in a burst", delays)


def draining() -> Figures:
    seconds = {f"draining {size:,}: s": _drain(size) for size in (10_000, 100_000)}
    return seconds | {"draining 100,000 against 10,000": seconds["draining 100,000: s"] / seconds["draining 10,000: s"]}


def _idle_percent(*field: Contender) -> list[float]:
    before = [each.cpu_seconds() for each in field]
    time.sleep(IDLE_SECONDS)
    return [(each.cpu_seconds() - start) / IDLE_SECONDS * 100 for each, start in zip(field, before, strict=True)]


def _cpu_of_a_catch_up(each: Contender) -> float:
    passes, before = each.bot.log.count("caught up"), each.cpu_seconds()
    each.venue.cut()
    wait_until(lambda: each.bot.log.count("caught up") > passes, "a catch-up", 300)
    time.sleep(1.5)  # What it leaves for the timed rule counts too.
    return each.cpu_seconds() - before


def _drain(size: int) -> float:
    with BybitFirehose() as venue, Stopwatch() as inbox, tempfile.TemporaryDirectory() as folder:
        file = {"accounts": {"main": venue.account()}, "channels": {"hook": inbox.webhook()}, "rules": RULES}
        bot = Bot(Path(folder), file)
        bot.state.mkdir()
        with closing(open_for_service(bot.state / DATABASE)) as db:
            journal = Journal(db)
            for number in range(size):
                text = f"Bought 0.2 BTC at 60,000 USDT · main · order {venue.order_id(number)}"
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
