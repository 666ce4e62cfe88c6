"""What a contender is put through: one fill, a burst, or orders without end."""

import itertools
import statistics
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from benchmarks.firehose import Firehose
from benchmarks.rig import Contender, Figures
from benchmarks.stopwatch import Stopwatch

ORDERS, FILL_EVERY = 10_000, 100
OPEN_AT_ONCE = 500
_numbers = itertools.count(10**9)


class Burst(NamedTuple):
    updates_per_second: float
    fills_lost: int
    cpu_microseconds_each: float


def lone_fill(venue: Firehose, inbox: Stopwatch) -> float:
    """Milliseconds from frame to webhook."""
    time.sleep(0.01)
    number = next(_numbers)
    sent = venue.flood([venue.frame(number, "filled")])
    return ((inbox.arrival(number, 5) or float("inf")) - sent) * 1000


def percentiles(name: str, delays: list[float]) -> Figures:
    p99 = statistics.quantiles(delays, n=100, method="inclusive")[98]
    return {f"{name} median ms": statistics.median(delays), f"{name} p99 ms": p99}


def burst(each: Contender, turn: int = 0) -> Burst:
    """Every order is placed, and then every order ends."""
    orders = range(turn * ORDERS, (turn + 1) * ORDERS)
    frames = [each.venue.frame(n, "new") for n in orders] + [_ending(each.venue, n, FILL_EVERY) for n in orders]
    cpu_before = each.cpu_seconds()
    seconds = time_flood(each, [b"".join(frames[n : n + 500]) for n in range(0, len(frames), 500)])
    cpu = each.cpu_seconds() - cpu_before
    deadline = time.monotonic() + 1
    lost = sum(not each.inbox.arrival(n, deadline - time.monotonic()) for n in orders[::FILL_EVERY])
    time.sleep(0.1)
    return Burst(len(frames) / seconds, lost, cpu / len(frames) * 1e6)


def quoting(venue: Firehose, orders: range, fill_every: int | None = FILL_EVERY) -> Iterator[bytes]:
    """Orders are placed and cancelled, a few hundred at a time."""
    for first in orders[::OPEN_AT_ONCE]:
        batch = range(first, first + OPEN_AT_ONCE)
        yield b"".join([*(venue.frame(n, "new") for n in batch), *(_ending(venue, n, fill_every) for n in batch)])


def time_flood(each: Contender, chunks: Iterable[bytes]) -> float:
    """Until a fill behind the flood is announced. It is repeated, since ccxt may withhold it until the next frame."""
    started, marker = each.venue.flood(chunks), next(_numbers)
    for _ in range(6000):
        each.venue.flood([each.venue.frame(marker, "filled")])
        if arrived := each.inbox.arrival(marker, 0.02):
            return arrived - started
    raise TimeoutError("the end of the flood was never announced")


def _ending(venue: Firehose, number: int, fill_every: int | None) -> bytes:
    return venue.frame(number, "filled" if fill_every and number % fill_every == 0 else "cancelled")
