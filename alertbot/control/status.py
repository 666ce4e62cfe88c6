"""How the service is doing."""

import time
from contextlib import closing
from pathlib import Path
from typing import Any

from alertbot.store.database import open_for_operator
from alertbot.store.folder import DATABASE, in_use
from alertbot.store.mutes import active_mutes
from alertbot.store.outbox import Backlog, Outbox
from alertbot.store.status import read_status

STALE_AFTER = 30


def status_report(folder: Path) -> dict[str, Any]:
    saved, running, now = read_status(folder), in_use(folder), time.time()
    with closing(open_for_operator(folder / DATABASE)) as db:
        outbox = Outbox(db)
        backlogs, set_aside, mutes = outbox.backlogs(), outbox.set_aside_counts(), active_mutes(db, now)
    problems, accounts = saved.get("problems", []), saved.get("accounts", {})
    if not running:
        problems = ["the service is not running; start it with 'alertbot run' or systemctl"]
        accounts = {name: account | {"state": "stopped"} for name, account in accounts.items()}
    elif now - saved.get("time", 0) > STALE_AFTER:
        problems = ["the service has not reported lately: it is starting or stuck, or the disk is full; see its log"]
    channels = {
        name: {"state": "removed", "last_sent": None, "last_error": None, "last_error_at": None} for name in backlogs
    }
    if configured := saved.get("channels"):
        problems = [*problems, *map(_stranded, sorted(backlogs.keys() - configured.keys()))]
        channels |= configured
    return {
        "running": running,
        "healthy": not problems,
        "pid": saved.get("pid") if running else None,
        "state_dir": str(folder),
        "problems": problems,
        "accounts": accounts,
        "channels": {
            name: channel | backlogs.get(name, Backlog())._asdict() | {"set_aside": set_aside.get(name, 0)}
            for name, channel in channels.items()
        },
        "mutes": [mute._asdict() for mute in mutes],
    }


def _stranded(queue: str) -> str:
    return f"alerts wait for {queue}, which was removed; put it back, or name another channel {queue}"
