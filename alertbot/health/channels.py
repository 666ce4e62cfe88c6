"""Decides when the user has to be told about a channel."""

from alertbot.delivery.worker import Worker
from alertbot.health.notices import Notices


def check_channel(worker: Worker, notices: Notices, now: float) -> None:
    name, key = worker.channel.name, f"channel {worker.channel.name}"
    if worker.parked:
        body = f"{worker.last_error}\nIts alerts are kept. They go out when that is mended."
        notices.begin(key, f"Channel {name} is parked", body, avoid=name)
    elif worker.failing_since and now - worker.failing_since >= notices.config.health.unreachable_after:
        notices.begin(key, f"Channel {name} is failing", f"{worker.last_error}\nIts alerts are kept.", avoid=name)
    elif worker.last_sent and not worker.failing_since:
        notices.end(key, f"Channel {name} works again", "The alerts that were kept are going out.", avoid=name)


def channel_problem(worker: Worker) -> str | None:
    if worker.parked:
        return f"channel {worker.channel.name} is parked: {worker.last_error}"
    return f"channel {worker.channel.name} is failing: {worker.last_error}" if worker.failing_since else None
