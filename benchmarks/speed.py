"""Speed and memory of the real process, with its durable store on, beside two usual scripts."""

import argparse
import statistics
import sys
import time
import traceback
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from benchmarks import books, growth, prices, races, reconnect
from benchmarks.rig import Figures


class Target(NamedTuple):
    bound: Literal["at least", "at most"]
    limit: float

    def is_met_by(self, value: float) -> bool:
        return value >= self.limit if self.bound == "at least" else value <= self.limit


MUST_REACH = {
    "far webhook: ratio to the faster peer": Target("at most", 0.5),
    "cancelled: bytes of state each": Target("at most", 120),
    "cancelled: start after ten times as many": Target("at most", 1.3),
    "trades: start after ten times as many": Target("at most", 1.3),
    "1,000,000 trades: a year's report s": Target("at most", 2),
    "trades: export memory for ten times as many": Target("at most", 1.1),
    "50,000 resting: points of idle CPU over 100": Target("at most", 1),
    "burst: ratio to ccxt": Target("at least", 2),
    "slow disk burst: ratio to ccxt": Target("at least", 1.25),
    "quiet account in a burst p99 ms": Target("at most", 35),
    "memory MB: alertbot": Target("at most", 75),
    "Binance burst: ratio to ccxt": Target("at least", 1.5),
    "OKX burst: ratio to ccxt": Target("at least", 1.5),
    **{f"price to webhook on {title}, median ms": Target("at most", 100) for title in prices.VENUES},
    "500 prices a second: percent of a core": Target("at most", 3),
    "REST calls with prices, over those without": Target("at most", 0),
    "1,000 risk rules, 150 positions: ms a reading": Target("at most", 50),
    **{f"reconnect s: {name}": Target("at most", 5) for name in reconnect.SETUPS},
}
USUAL: list[Callable[[], Figures]] = [
    *(races.peers, races.far, races.slow_disk, races.binance, races.okx),
    *(growth.fairness, growth.resting, growth.cancelled, growth.rules, growth.accounts, growth.draining),
    *(prices.price_latency, prices.price_load, prices.risk_rules),
    reconnect.reconnect,
    books.books,
]
MEASURES = {measure.__name__: measure for measure in (*USUAL, growth.thousand_accounts)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=list(MEASURES), default=[each.__name__ for each in USUAL])
    options = parser.parse_args()
    samples: dict[str, list[float]] = defaultdict(list)
    failed = []
    for run in range(1, options.runs + 1):
        for name in options.only:
            print(f"run {run} of {options.runs}: {name}", end="", flush=True)
            started = time.monotonic()
            try:
                for label, value in MEASURES[name]().items():
                    samples[label].append(value)
            except Exception:
                # The other measures have taken minutes, and are still worth printing.
                traceback.print_exc()
                failed.append(name)
            print(f", {time.monotonic() - started:.0f} s", flush=True)
    _print_table({label: samples[label] for label in sorted(samples) if label not in MUST_REACH})
    _print_table({label: samples[label] for label in MUST_REACH if label in samples})
    if failed:
        sys.exit(f"could not be measured: {', '.join(failed)}")


def _print_table(samples: Mapping[str, list[float]]) -> None:
    print(f"\n{'Measure':52}{'Median':>12}{'Least':>12}{'Most':>12}")
    for label, values in samples.items():
        row = f"{label:52}" + "".join(f"{pick(values):12,.2f}" for pick in (statistics.median, min, max))
        if target := MUST_REACH.get(label):
            verdict = "met" if target.is_met_by(statistics.median(values)) else "MISSED"
            row += f"  must reach {target.bound} {target.limit:g}: {verdict}"
        print(row)


if __name__ == "__main__":
    main()
