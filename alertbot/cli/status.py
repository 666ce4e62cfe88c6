import sys
import time

import click

from alertbot.cli import options
from alertbot.cli.state import print_json, with_desk
from alertbot.cli.tables import print_note, print_table
from alertbot.control.desk import Desk
from alertbot.control.status import Status, price_notes
from alertbot.text.cells import ago
from alertbot.text.wording import span


@click.command()
@with_desk
@options.as_json
def status(desk: Desk, as_json: bool) -> None:
    """Show how the service is doing. The exit status is 1 if it is unhealthy.

    \b
    Example:
      alertbot status --json
    """
    report = desk.status()
    if as_json:
        print_json(report)
    else:
        _print(report)
    sys.exit(not report.healthy)


def _print(report: Status) -> None:
    health = "healthy" if report.healthy else "unhealthy"
    if report.healthy and report.incidents:
        health = "waits for an answer"
    elif report.healthy and report.standing:
        health = "a warning still stands"
    state = f"running (pid {report.pid}) and {health}" if report.running else "not running"
    print_note(f"alertbot is {state}. State: {report.state_dir}")
    for incident in report.incidents:
        print_note(f"Open: {incident.title} ({ago(incident.time)}; acknowledge with: alertbot ack {incident.alert})")
    for warning in report.standing:
        print_note(f"{warning.state}: {warning.title} ({warning.account})")
    click.echo()
    accounts = [
        [name, a.venue, a.state, ago(a.last_frame), ago(a.seen_through), f"{a.open_orders:,}", str(a.unreadable_frames)]
        for name, a in report.accounts.items()
    ]
    print_table(["Account", "Venue", "State", "Last frame", "Seen through", "Open orders", "Unreadable"], accounts)
    click.echo()
    channels = [
        [name, each.state, f"{each.queued:,}", f"{each.held:,}", f"{each.set_aside:,}", ago(each.last_sent)]
        for name, each in report.channels.items()
    ]
    print_table(["Channel", "State", "Queued", "Held", "Set aside", "Last sent"], channels)
    notes = [
        f"Last error of {name}, {ago(each.last_error_at)}: {each.last_error}"
        for name, each in report.channels.items()
        if each.last_error
    ]
    notes += price_notes(report)
    for mute in report.mutes:
        notes.append(f"Muted: {mute.subject} for {span(mute.until - time.time())}")
    notes += [f"Problem: {problem}" for problem in report.problems]
    if notes:
        click.echo()
    for note in notes:
        print_note(note)
