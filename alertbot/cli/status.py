import json
import sys
import time
from pathlib import Path
from typing import Any

import click

from alertbot.cli import options
from alertbot.control.status import status_report
from alertbot.orders.amounts import printable
from alertbot.rules.wording import span
from alertbot.store.folder import find_folder

_TIMES = ("seen_through", "last_frame", "last_catch_up", "last_sent", "last_error_at", "oldest", "until")


@click.command()
@options.state_dir
@options.as_json
def status(state_dir: Path | None, as_json: bool) -> None:
    """Show how the service is doing. The exit status is 1 if it is unhealthy.

    \b
    Example:
      alertbot status --json
    """
    report = status_report(find_folder(state_dir))
    if as_json:
        click.echo(json.dumps(_with_iso_times(report)))
    else:
        _print(report)
    sys.exit(not report["healthy"])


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
    accounts = {"Venue": "venue", "State": "state", "Last frame": "last_frame", "Seen through": "seen_through"}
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
