"""The service's account of itself, left in the state folder for `alertbot status`."""

import os
import time
from collections.abc import Mapping
from typing import Any

from alertbot.config.model import Config
from alertbot.delivery.worker import Worker
from alertbot.sight.running import Running


def snapshot(
    config: Config, accounts: Mapping[str, Running], workers: Mapping[str, Worker], problems: list[str]
) -> dict[str, Any]:
    return {
        "time": time.time(),
        "pid": os.getpid(),
        "timezone": getattr(config.zone, "key", None),
        "problems": problems,
        "rules": [rule.label for rule in config.rules] + [digest.name for digest in config.digests],
        "accounts": {
            name: {"venue": account.venue.name} | (_account(accounts[name]) if name in accounts else _NOT_RUNNING)
            for name, account in config.accounts.items()
        },
        "channels": {name: _channel(worker) for name, worker in workers.items()},
    }


_NOT_RUNNING: dict[str, Any] = {
    "state": "connecting",
    "seen_through": None,
    "last_frame": None,
    "last_catch_up": None,
    "open_orders": 0,
    "unreadable_frames": 0,
    "error": None,
    "risk": {},
}


def _account(running: Running) -> dict[str, Any]:
    sight = running.sight
    return {
        "state": sight.state,
        "seen_through": sight.seen_through,
        "last_frame": running.traffic.last_frame,
        "last_catch_up": running.last_catch_up,
        "open_orders": len(running.intake.tracker.unsettled),
        "unreadable_frames": running.traffic.unreadable,
        "error": sight.trouble and sight.trouble.text,
        "risk": running.risk.readings,
    }


def _channel(worker: Worker) -> dict[str, Any]:
    state = "parked" if worker.parked else "failing" if worker.failing_since else "ok"
    error = {"last_error": worker.last_error, "last_error_at": worker.last_error_at}
    return {"state": state, "last_sent": worker.last_sent, **error}
