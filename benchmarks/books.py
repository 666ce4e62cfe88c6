"""A year of books: the start, a report and an export, with 100,000 trades and with 1,000,000."""

import re
import statistics
import subprocess
import sys
import time
import uuid
from contextlib import closing
from datetime import UTC
from decimal import Decimal
from pathlib import Path

import msgspec

from alertbot.model.alert import Alert
from alertbot.model.order import Order
from alertbot.model.round_trip import RoundTrip
from alertbot.store.database import open_for_service
from alertbot.store.day_sums import sum_past_days
from alertbot.store.folder import DATABASE
from alertbot.store.journal import Journal
from alertbot.store.pruning import DAY, KEEP_HISTORY, KEEP_ORDERS
from alertbot.tracking.ledger import whole_entry
from alertbot.tracking.tracker import Record
from benchmarks.rig import Contender, Figures, contender

FEW, MANY = 100_000, 1_000_000
SYMBOLS = 20
DAYS = 364
RESTARTS = 5
COMMIT_EVERY = 20_000


def books() -> Figures:
    figures: Figures = {}
    with contender("alertbot") as few, contender("alertbot") as many:
        for count, each in ((FEW, few), (MANY, many)):
            each.bot.stop()
            _trade_for_a_year(each.bot.state, count)
            figures[f"{count:,} trades: a year's report s"] = statistics.median(_report(each, count) for _ in range(3))
            figures[f"{count:,} trades: export s"], figures[f"{count:,} trades: export MB"] = _export(each, count)
            each.bot.start()
        for each in (few, many):
            each.bot.wait_until_caught_up()
        starts = [(few.restart(), many.restart()) for _ in range(RESTARTS)]
        size = (many.bot.state / DATABASE).stat().st_size
    return figures | {
        "trades: bytes of state each": size / MANY,
        f"{FEW:,} trades: start s": statistics.median(short for short, _ in starts),
        f"{MANY:,} trades: start s": statistics.median(long for _, long in starts),
        "trades: start after ten times as many": statistics.median(long / short for short, long in starts),
        "trades: export memory for ten times as many": figures[f"{MANY:,} trades: export MB"]
        / figures[f"{FEW:,} trades: export MB"],
    }


def _trade_for_a_year(state: Path, count: int) -> None:
    """Leaves what the service would: every trade and round trip, and the orders and alerts that are not yet pruned."""
    now = time.time()
    with closing(open_for_service(state / DATABASE)) as db:
        journal = Journal(db)
        (account,) = journal.accounts.all.values()
        tracker = journal.tracker_of(account)
        for number in range(count):
            moment = now - DAYS * DAY * (1 - number / count)
            order = _order(number, moment)
            journal.entries.append((account.id, moment, whole_entry(order)))
            journal.trades.note(account.id, order.key, Record(moment, order), moment, has_filled=True)
            if order.side == "sell":
                journal.round_trips.replace_since(account.id, order.market, order.symbol, moment, [_round_trip(order)])
            if moment > now - KEEP_ORDERS:
                tracker.apply(order, moment)
            if moment > now - KEEP_HISTORY:
                text = f"Bought 0.2 BTC at 60,000 USDT · main · order {order.id}"
                alert = Alert(
                    rule="fill", kind="fill", title=text, body=text, line=text, channels=("hook",), created=moment
                )
                journal.alerts.append(alert)
            if (number + 1) % COMMIT_EVERY == 0:
                journal.trackers.add(tracker)
                journal.commit()
        db.execute("UPDATE deliveries SET state = 'sent', finished = ?", (now,))
        for _ in sum_past_days(db, now, UTC):
            pass


def _order(number: int, moment: float) -> Order:
    coin, closes = f"C{number // 2 % SYMBOLS}", bool(number % 2)
    value = Decimal(1_200_000 + number % 997) / 100
    return Order(
        id=str(uuid.uuid4()),
        symbol=f"{coin}USDT",
        market="linear",
        base=coin,
        quote="USDT",
        side="sell" if closes else "buy",
        status="filled",
        quantity=Decimal("0.2"),
        filled=Decimal("0.2"),
        value=value,
        fees={"USDT": value / 5000},
        realised_profit=Decimal(number % 23 - 5 if closes else 0),
        created=moment,
        updated=moment,
    )


def _round_trip(close: Order) -> RoundTrip:
    return RoundTrip(
        id=close.key,
        symbol=close.symbol,
        market=close.market,
        base=close.base,
        quote=close.quote,
        side="long",
        size=close.filled,
        exit_price=close.average_price,
        profit=close.realised_profit,
        fees=Decimal("4.8"),
        closed=close.updated,
        ended_by="order",
    )


def _command(each: Contender, *arguments: str) -> list[str]:
    return [sys.executable, "-m", "alertbot", *arguments, "--state-dir", str(each.bot.state)]


def _report(each: Contender, count: int) -> float:
    started = time.monotonic()
    printed = subprocess.run(_command(each, "report", "--since", "365d", "--json"), capture_output=True, check=True)
    seconds, figures = time.monotonic() - started, msgspec.json.decode(printed.stdout)["figures"]
    if (figures["fills"], figures["round_trips"]["count"]) != (count, count // 2):
        raise RuntimeError(f"the report counted {figures['fills']} of {count} trades")
    return seconds


def _export(each: Contender, count: int) -> tuple[float, float]:
    """Seconds, and the most memory that it has held shortly before its end."""
    started, peak, rows = time.monotonic(), 0.0, 0
    with subprocess.Popen(_command(each, "trades", "--csv"), stdout=subprocess.PIPE) as export:
        for rows, _ in enumerate(export.stdout or ()):
            # The pipe holds far fewer rows than are left, so the process is still there.
            if rows == count - 5000:
                status = Path(f"/proc/{export.pid}/status").read_text()
                peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
    if rows != count:
        raise RuntimeError(f"the export had {rows} of {count} trades")
    return time.monotonic() - started, peak
