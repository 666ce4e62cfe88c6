import json
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from alertbot.cli import options
from alertbot.orders.amounts import printable
from alertbot.rules.wording import span
from alertbot.service.status import read_status
from alertbot.store.database import open_for_operator
from alertbot.store.folder import DATABASE, find_folder, in_use
from alertbot.store.mutes import active_mutes
from alertbot.store.outbox import Backlog, Outbox

STALE_AFTER = 30
_TIMES = ("last_frame", "last_catch_up", "last_sent", "last_error_at", "oldest", "until")


@click.command()
@options.state_dir
@options.as_json
def status(state_dir: Path | None, as_json: bool) -> None:
    """Show how the service is doing. The exit status is 1 if it is unhealthy.

    \b
    Example:
      alertbot status --json
    """
    report = _report(find_folder(state_dir))
    if as_json:
        click.echo(json.dumps(_with_iso_times(report)))
    else:
        _print(report)
    sys.exit(not report["healthy"])


def _report(folder: Path) -> dict[str, Any]:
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
    channels |= saved.get("channels", {})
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


def _with_iso_times(value: Any, name: str = "") -> Any:
    if isinstance(value, dict):
        return {key: _with_iso_times(item, key) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_with_iso_times, value))
    return options.iso_time(value) if name in _TIMES else value


def _print(report: dict[str, Any]) -> None:
    health = "healthy" if report["healthy"] else "unhealthy"
    state = f"running (pid {report['pid']}) and {health}" if report["running"] else "not running"
    click.echo(f"alertbot is {state}. State: {report['state_dir']}\n")
    accounts = {"Venue": "venue", "State": "state", "Last frame": "last_frame", "Last catch-up": "last_catch_up"}
    _table("Account", accounts | {"Open orders": "open_orders", "Unreadable": "unreadable_frames"}, report["accounts"])
    click.echo()
    channels = {"State": "state", "Queued": "queued", "Held": "held", "Set aside": "set_aside"}
    _table(
        "Channel",
        channels | {"Last sent": "last_sent", "Last error": "last_error", "When": "last_error_at"},
        report["channels"],
    )
    if report["mutes"] or report["problems"]:
        click.echo()
    for mute in report["mutes"]:
        click.echo(f"Muted: {' '.join([mute['scope'], mute['name']]).strip()} for {span(mute['until'] - time.time())}")
    for problem in report["problems"]:
        click.echo(f"Problem: {printable(problem)}")


def _table(subject: str, columns: dict[str, str], entries: dict[str, dict[str, Any]]) -> None:
    rows = [[name, *(_cell(key, entry[key]) for key in columns.values())] for name, entry in entries.items()]
    options.print_table([subject, *columns], rows)


def _cell(key: str, value: Any) -> str:
    if value is None:
        return "-"
    return f"{span(max(0, time.time() - value))} ago" if key in _TIMES else printable(str(value))
