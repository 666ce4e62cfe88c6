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
        "blind_since": {name: running.health.blind_since for name, running in accounts.items()},
        "rules": [rule.label for rule in config.rules] + [digest.name for digest in config.digests],
        "accounts": {name: _account(running) for name, running in accounts.items()},
        "channels": {name: _channel(worker) for name, worker in workers.items()},
    }


def blind_times(status: dict[str, Any]) -> dict[str, float | None]:
    """For each account of a process that has ended, the last time at which it could see."""
    return {name: since or status["time"] for name, since in status.get("blind_since", {}).items()}


def _account(running: Running) -> dict[str, Any]:
    link, trouble = running.link, running.link.stream_trouble
    state = "live" if link.is_live else "connecting" if not trouble else "refused" if trouble.refused else "down"
    latest = trouble or link.catch_up_trouble
    return {
        "venue": link.venue.name,
        "state": state,
        "last_frame": link.last_frame,
        "last_catch_up": link.last_catch_up,
        "open_orders": len(running.intake.tracker.unsettled),
        "unreadable_frames": link.unreadable,
        "error": latest and latest.text,
    }


def _channel(worker: Worker) -> dict[str, Any]:
    state = "parked" if worker.parked else "failing" if worker.failing_since else "ok"
    error = {"last_error": worker.last_error, "last_error_at": worker.last_error_at}
    return {"state": state, "last_sent": worker.last_sent, **error}
