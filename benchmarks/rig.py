"""What the speed measurements share: a Bybit that can flood, a receiver that times, and the contenders."""

import asyncio
import json
import os
import re
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from aiohttp import web

from alertbot.testing import Bot, Client, Receiver, SimulatedFill, SimulatedOrder, wait_until
from alertbot.testing.receiver import Message
from alertbot_ccxt.simulator import CcxtBybitSimulator

RULES: list[dict[str, Any]] = [
    {"when": "fill"},
    {"when": "partial_cancel"},
    {"when": {"fee_threshold": {"above": "0.2%"}}},
]
_ID_MARK = "#" * 36


class Firehose(CcxtBybitSimulator):
    """Writes ready-made frames straight to the socket, so that the sender is never what is measured."""

    def __init__(self) -> None:
        super().__init__()
        self.subscribed_at = 0.0
        now = self.now() + 3_600_000
        order = SimulatedOrder(_ID_MARK, *self.pair, "buy", Decimal("0.2"), Decimal(60000), now, now)
        fill = SimulatedFill("1", order.quantity, order.price, Decimal("0.0002"), now)
        ended = replace(order, updated=now + 5)
        states = {"new": order, "cancelled": replace(ended, cancelled=True), "filled": replace(ended, fills=(fill,))}
        self._templates = {state: self._wire(each).split(_ID_MARK.encode()) for state, each in states.items()}

    def account(self) -> dict[str, Any]:
        return {name: value for name, value in super().account().items() if name != "exchange"} | {"venue": "bybit"}

    def receive(self, client: Client, text: str) -> None:
        super().receive(client, text)
        if client.topics and not self.subscribed_at:
            self.subscribed_at = time.time()

    def frame(self, number: int, state: str) -> bytes:
        return order_id(number).encode().join(self._templates[state])

    def flood(self, chunks: Iterable[bytes]) -> float:
        """Returns when the first byte was written."""
        return self._run(self._flood(chunks))

    async def _flood(self, chunks: Iterable[bytes]) -> float:
        transport, started = self.subscribers[0].request.transport, time.time()
        assert transport
        for chunk in chunks:
            while transport.get_write_buffer_size() > 1_000_000:
                await asyncio.sleep(0.005)
            transport.write(chunk)
        return started

    def _wire(self, order: SimulatedOrder) -> bytes:
        frame = {
            "id": "m",
            "topic": "order",
            "creationTime": order.updated,
            "data": [self.row(order) | {"category": "linear"}],
        }
        payload = json.dumps(frame, separators=(",", ":")).encode()
        return struct.pack("!BBH", 0x81, 126, len(payload)) + payload


def order_id(number: int) -> str:
    # Scattered like real UUIDs, since ids in sequence would flatter a B-tree.
    return f"{number * 2654435761 % 2**32:08x}-39a7-459e-97bf-{number:012d}"


class Stopwatch(Receiver):
    """Notes when each order is first named."""

    def __init__(self) -> None:
        super().__init__()
        self.arrivals: dict[int, float] = {}
        self._news = threading.Condition()
        self.refuse = self._note
        self.keeps_connections = True

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        response = await super().handle(request)
        if not self.keeps_connections:
            response.force_close()
        return response

    def arrival(self, number: int, timeout: float) -> float | None:
        with self._news:
            self._news.wait_for(lambda: number in self.arrivals, timeout)
        return self.arrivals.get(number)

    def _note(self, message: Message) -> None:
        with self._news:
            for number in re.findall(r"97bf-(\d{12})", message.body):
                self.arrivals.setdefault(int(number), message.time)
            self._news.notify_all()


@dataclass
class Contender:
    venue: Firehose
    inbox: Stopwatch
    pid: int
    seconds_to_subscribe: float

    def megabytes(self) -> float:
        return int(Path(f"/proc/{self.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def contender(
    name: str, rules: list[dict[str, Any]] = RULES, others: dict[str, dict[str, Any]] | None = None
) -> Iterator[Contender]:
    """`alertbot`, `pybit` or `ccxt`, subscribed and at rest. `others` are further accounts for alertbot."""
    with Firehose() as venue, Stopwatch() as inbox, tempfile.TemporaryDirectory() as folder:
        account = venue.account()
        file = {"accounts": {"main": account, **(others or {})}, "channels": {"hook": inbox.webhook()}, "rules": rules}
        bot, started = Bot(Path(folder), file), time.time()
        if name == "alertbot":
            bot.start()
        else:
            arguments = [account[key] for key in ("ws_url", "rest_url", "api_key", "api_secret")] + [inbox.webhook()]
            script = str(Path(__file__).with_name(f"peer_{name}.py"))
            bot.process = subprocess.Popen(
                [sys.executable, script, *arguments], env=os.environ | {"no_proxy": "127.0.0.1"}
            )
        try:
            subscribed = wait_until(lambda: venue.subscribed_at, f"{name} to subscribe")
            if name == "alertbot":
                bot.wait_until_caught_up(600)
            time.sleep(0.5)
            yield Contender(venue, inbox, bot.process.pid, subscribed - started)
        except Exception as error:
            error.add_note(f"while measuring {name}\n{bot.log[-2000:] if name == 'alertbot' else ''}")
            raise
        finally:
            bot.kill()
