"""Starts a contender against a venue and a webhook of its own, and reads what it uses."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from alertbot.testing import Bot, wait_until
from benchmarks.firehose import BybitFirehose, Firehose
from benchmarks.stopwatch import Stopwatch

Figures = dict[str, float]
PEERS = ("pybit", "ccxt")
RULES: list[dict[str, Any]] = [
    {"when": "fill"},
    {"when": "partial_cancel"},
    {"when": {"fee_threshold": {"above": "0.2%"}}},
]


def cpu_seconds(bot: Bot) -> float:
    fields = Path(f"/proc/{bot.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@dataclass
class Contender:
    venue: Firehose
    inbox: Stopwatch
    bot: Bot
    seconds_to_subscribe: float

    def megabytes(self) -> float:
        pages = int(Path(f"/proc/{self.bot.process.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20

    def cpu_seconds(self) -> float:
        return cpu_seconds(self.bot)

    def restart(self) -> float:
        """Seconds from starting alertbot again to its subscription."""
        self.bot.stop()
        self.venue.subscribed_at, started = 0, time.time()
        self.bot.start()
        return wait_until(lambda: self.venue.subscribed_at, "alertbot to subscribe again") - started


@contextmanager
def contender(
    name: str,
    venue: Firehose | None = None,
    inbox: Stopwatch | None = None,
    rules: list[dict[str, Any]] = RULES,
    others: Mapping[str, dict[str, Any]] | None = None,
    env: Mapping[str, str] | None = None,
) -> Iterator[Contender]:
    """`alertbot`, `pybit` or `ccxt`, subscribed and at rest. `others` are further accounts for alertbot."""
    venue, inbox, env = venue or BybitFirehose(), inbox or Stopwatch(), {"no_proxy": "127.0.0.1", **(env or {})}
    with venue, inbox, tempfile.TemporaryDirectory() as folder:
        account = venue.account()
        file = {"accounts": {"main": account, **(others or {})}, "channels": {"hook": inbox.webhook()}, "rules": rules}
        bot, started = Bot(Path(folder), file, env=env), time.time()
        if name == "alertbot":
            bot.start()
        else:
            command = [sys.executable, str(Path(__file__).with_name(f"peer_{name}.py")), json.dumps(account)]
            bot.process = subprocess.Popen([*command, inbox.webhook()], env={**os.environ, **env})
        try:
            subscribed = wait_until(lambda: venue.subscribed_at, f"{name} to subscribe", 120)
            if name == "alertbot":
                bot.wait_until_caught_up(600)
            time.sleep(0.5)
            yield Contender(venue, inbox, bot, subscribed - started)
        except Exception as error:
            error.add_note(f"while measuring {name}\n{bot.log[-2000:] if name == 'alertbot' else ''}")
            raise
        finally:
            bot.kill()
