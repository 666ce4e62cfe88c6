"""alertbot beside the usual scripts. They take turns, so that the machine's moods fall on all alike."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from benchmarks.firehose import BinanceFirehose, BybitFirehose, Firehose, OkxFirehose
from benchmarks.loads import burst, lone_fill, percentiles
from benchmarks.rig import PEERS, Contender, Figures, contender
from benchmarks.stopwatch import FarStopwatch, make_certificate

EVERYONE = ("alertbot", *PEERS)
LONE_FILLS, WARM_UP = 200, 10
BURSTS = 3
QUIET_SECONDS, FAR_COPIES = 30, 3


def peers() -> Figures:
    figures: Figures = {}
    with ExitStack() as stack:
        field = {name: stack.enter_context(contender(name)) for name in EVERYONE}
        for name, each in field.items():
            figures |= {f"start s: {name}": each.seconds_to_subscribe}
        figures |= _delays("lone fill", field, keeps_connections=False)
        figures |= _delays("next fill", field, keeps_connections=True)
        figures |= {f"memory MB: {name}": each.megabytes() for name, each in field.items()}
        figures |= _bursts("burst", field)
        figures |= {f"memory after bursts MB: {name}": each.megabytes() for name, each in field.items()}
    return figures


def far() -> Figures:
    """Several copies of each contender wait out the quiet time together."""
    with ExitStack() as stack:
        certificate = make_certificate(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        trust = {"REQUESTS_CA_BUNDLE": str(certificate)}
        field = [
            (name, stack.enter_context(contender(name, inbox=FarStopwatch(certificate), env=trust)))
            for name in EVERYONE * FAR_COPIES
        ]
        for _, each in field:
            lone_fill(each.venue, each.inbox)
        time.sleep(QUIET_SECONDS)
        delays = [(name, lone_fill(each.venue, each.inbox)) for name, each in field]
    medians = {name: statistics.median(delay for who, delay in delays if who == name) for name in EVERYONE}
    ratio = medians["alertbot"] / min(medians[peer] for peer in PEERS)
    figures = {f"far webhook ms: {name}": delay for name, delay in medians.items()}
    return figures | {"far webhook: ratio to the faster peer": ratio}


def slow_disk() -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        shim = Path(folder) / "slow_sync.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", shim, Path(__file__).with_name("slow_sync.c")], check=True)
        return _against_ccxt("slow disk burst", BybitFirehose, {"LD_PRELOAD": str(shim)})


def binance() -> Figures:
    return _against_ccxt("Binance burst", BinanceFirehose)


def okx() -> Figures:
    return _against_ccxt("OKX burst", OkxFirehose)


def _against_ccxt(label: str, venue: type[Firehose], env: Mapping[str, str] | None = None) -> Figures:
    with contender("alertbot", venue(), env=env) as ours, contender("ccxt", venue(), env=env) as theirs:
        return _bursts(label, {"alertbot": ours, "ccxt": theirs})


def _bursts(label: str, field: Mapping[str, Contender]) -> Figures:
    turns = [{name: burst(each, turn) for name, each in field.items()} for turn in range(BURSTS)]
    ratios = [turn["alertbot"].updates_per_second / turn["ccxt"].updates_per_second for turn in turns]
    figures = {f"{label}: ratio to ccxt": statistics.median(ratios)}
    for name in field:
        own = [turn[name] for turn in turns]
        figures[f"{label} updates/s: {name}"] = statistics.median(each.updates_per_second for each in own)
        figures[f"{label} CPU µs each: {name}"] = statistics.median(each.cpu_microseconds_each for each in own)
        figures[f"{label} fills lost: {name}"] = sum(each.fills_lost for each in own)
    return figures


def _delays(label: str, field: Mapping[str, Contender], keeps_connections: bool) -> Figures:
    for each in field.values():
        each.inbox.keeps_connections = keeps_connections
    turns = [
        {name: lone_fill(each.venue, each.inbox) for name, each in field.items()} for _ in range(WARM_UP + LONE_FILLS)
    ]
    results = {name: percentiles(label, [turn[name] for turn in turns[WARM_UP:]]) for name in field}
    figures = {f"{measure}: {name}": value for name, own in results.items() for measure, value in own.items()}
    for measure, ours in results["alertbot"].items():
        figures[f"{measure}: ratio to the faster peer"] = ours / min(results[peer][measure] for peer in PEERS)
    return figures
