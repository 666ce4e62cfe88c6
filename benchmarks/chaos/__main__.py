"""Runs the parts, two at a time, and adds up their figures. The folder of a part that fails is kept."""

import argparse
import logging
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.chaos.part import run_part
from benchmarks.chaos.venues import NATIVE, SIMULATORS
from benchmarks.chaos.verdict import Verdict

# ccxt is slow to start, so only the parts whose seed is a multiple of this have it.
CCXT_EVERY = 3


def _run(options: argparse.Namespace, seed: int) -> Verdict:
    venues = options.venues or list(NATIVE if seed % CCXT_EVERY else SIMULATORS)
    folder = Path(tempfile.mkdtemp(prefix=f"chaos-{seed}-"))
    try:
        verdict = run_part(folder, venues, options.orders, options.faults, options.seconds, seed)
    except (TimeoutError, ChildProcessError) as error:
        verdict = Verdict(lost=[f"seed {seed} did not finish, so nothing was compared: {error}"])
    if verdict.failed:
        print(f"Seed {seed} failed; its log and state are in {folder}\n{verdict}", flush=True)
    else:
        print(f"Seed {seed} passed, on {len(venues)} accounts", flush=True)
        shutil.rmtree(folder)
    return verdict


def _is_no_reset(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], ConnectionError))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("orders", 5000), ("faults", 252), ("seconds", 130)):
        parser.add_argument(f"--{name}", type=int, default=default, help="in each part")
    parser.add_argument("--seeds", nargs="+", type=int, default=range(1, 5), help="one for each part")
    parser.add_argument("--venues", nargs="+", choices=list(SIMULATORS))
    # A simulator complains of each request that a kill cuts short.
    logging.getLogger("aiohttp.server").addFilter(_is_no_reset)
    options, total = parser.parse_args(), Verdict()
    with ProcessPoolExecutor(2) as pool:
        for verdict in pool.map(partial(_run, options), options.seeds):
            total.add(verdict)
    print(f"\n{total}")
    sys.exit(total.failed)


if __name__ == "__main__":
    main()
