"""What guarding positions costs: the way from a mark price to its warning, REST calls, CPU, and many rules."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import msgspec

from alertbot import Position, PositionChange
from alertbot.config.load import load
from alertbot.config.matching import build_matcher
from alertbot.registry import Registry
from alertbot.testing import Bot, Receiver, Simulator, wait_until
from alertbot.tracking.tracker import Tracker
from benchmarks.rig import Figures, cpu_seconds

VENUES = {"Bybit": "bybit", "Binance": "binance", "OKX": "okx", "Hyperliquid": "hyperliquid"}
CUSHION = {"when": {"near_liquidation": {"cushion": ["50%", "25%", "10%"]}}}
CROSSINGS = 20
POSITIONS = 50
PRICES_A_SECOND = 10
# One round of the routine catch-up, so that both runs hold the same calls.
CPU_SECONDS = 30
# For the work of a start to end.
SETTLE = 5


def price_latency() -> Figures:
    figures = {}
    for title, name in VENUES.items():
        with Registry().venue(name).simulator() as venue:
            venue.hold("long", "1", mark="60000", liquidation="57000")
            with _guarding(venue, [CUSHION]) as (_, inbox):
                delays = [_time_a_crossing(venue, inbox) for _ in range(CROSSINGS)]
        figures[f"price to webhook on {title}, median ms"] = statistics.median(delays)
        figures[f"price to webhook on {title}, worst ms"] = max(delays)
    return figures


def _time_a_crossing(venue: Simulator, inbox: Receiver) -> float:
    venue.move_mark("60000")
    time.sleep(0.1)
    earlier, sent = len(inbox.messages), time.time()
    venue.move_mark("58000")
    return (wait_until(lambda: inbox.messages[earlier:], "a warning")[0].time - sent) * 1000


def price_load() -> Figures:
    """The same account twice: with its prices streamed, and with them only polled."""
    cpu, calls = {}, {}
    for is_streamed in (True, False):
        with Registry().venue("bybit").simulator() as venue:
            for number in range(POSITIONS):
                venue.hold("long", "1", mark="60000", liquidation="57000", base=f"COIN{number}")
            with _guarding(venue, [CUSHION]) as (bot, _):
                if not is_streamed:
                    _cut_off_prices(venue)
                began, cpu_before, calls_before = time.monotonic(), cpu_seconds(bot), len(venue.requests)
                _send_prices(venue)
                cpu[is_streamed] = 100 * (cpu_seconds(bot) - cpu_before) / (time.monotonic() - began)
                calls[is_streamed] = len(venue.requests) - calls_before
    return {
        "500 prices a second: percent of a core": cpu[True],
        "no prices: percent of a core": cpu[False],
        "REST calls with prices, over those without": calls[True] - calls[False],
    }


def _cut_off_prices(venue: Simulator) -> None:
    venue.refusing_sockets = True
    for client in venue.price_subscribers:
        venue._loop.call_soon_threadsafe(client.close)


def _send_prices(venue: Simulator) -> None:
    """Each price differs from the last and comes by itself, evenly spread, which is the costliest way."""
    began, rate = time.monotonic(), POSITIONS * PRICES_A_SECOND
    for number in range(CPU_SECONDS * rate):
        time.sleep(max(0, began + number / rate - time.monotonic()))
        held = replace(venue.positions[number % POSITIONS], mark=Decimal(60000 + number % 397))
        for client in venue.price_subscribers:
            for frame in venue.price_frames(client, held):
                venue._loop.call_soon_threadsafe(client.send, frame)


def risk_rules() -> Figures:
    """In this process. Half of the rules name a symbol, and every figure moves between two readings."""
    rules: list[dict[str, Any]] = []
    for number in range(1000):
        level = f"{1 + number / 100}%"
        kinds: list[Any] = [{"near_liquidation": {"cushion": level}}, {"near_liquidation": {"within": level}}]
        kinds.append({"open_loss": {"above": [level, f"{1000 + number} USDT"]}})
        rules.append({"when": kinds[number % 3]} | ({"where": {"base": f"COIN{number % 150}"}} if number % 2 else {}))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rules.yaml")
        account = {"venue": "bybit", "api_key": "key", "api_secret": "secret"}
        file = {"accounts": {"main": account}, "channels": {"hook": "json://127.0.0.1:9/"}, "rules": rules}
        path.write_bytes(msgspec.json.encode(file))
        matcher = build_matcher(load(path, Registry(), need_secrets=True).config, lambda topic: {}, print)
    tracker, costs = Tracker("main"), []
    for reading in range(21):
        changes = [_reading_of(number, reading) for number in range(150)]
        began = time.process_time()
        alerts = [alert for change in changes for alert in matcher.match(change, tracker)]
        costs.append((time.process_time() - began) * 1000)
        assert not alerts
    return {
        "1,000 risk rules, 150 positions: first reading ms": costs[0],
        "1,000 risk rules, 150 positions: ms a reading": statistics.mean(costs[1:]),
    }


def _reading_of(number: int, reading: int) -> PositionChange:
    position = Position(
        symbol=f"COIN{number}USDT",
        base=f"COIN{number}",
        quote="USDT",
        market="linear",
        side="long",
        size=Decimal(1),
        entry_price=Decimal(60000),
        mark_price=Decimal(60000 - reading),
        liquidation_price=Decimal(40000 + reading),
        unrealised_profit=Decimal(-reading),
    )
    return PositionChange(account="main", account_id="main", now=10.0 * reading, position=position)


@contextmanager
def _guarding(venue: Simulator, rules: list[dict[str, Any]]) -> Iterator[tuple[Bot, Receiver]]:
    with Receiver() as inbox, tempfile.TemporaryDirectory() as folder:
        file = {"accounts": {"main": venue.account()}, "channels": {"hook": inbox.webhook()}, "rules": rules}
        with Bot(Path(folder), file, env={"no_proxy": "127.0.0.1"}) as bot:
            bot.wait_until_caught_up(120)
            wait_until(lambda: venue.price_subscribers, "the price stream")
            time.sleep(SETTLE)
            yield bot, inbox
