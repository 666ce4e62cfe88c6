import csv
import json
import sys
import time
from contextlib import closing, suppress
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

import click

from alertbot.cli import options
from alertbot.orders.amounts import printable
from alertbot.rules.wording import clock
from alertbot.settings import parse_duration
from alertbot.store.database import open_for_operator
from alertbot.store.folder import DATABASE, find_folder
from alertbot.store.history import past_alerts
from alertbot.store.outbox import Outbox
from alertbot.store.status import read_status

TABLE_ROWS = 50
_STATES = ("queued", "held", "sent", "merged", "set_aside")
_CSV_ALERT = ("id", "time", "account", "rule", "kind", "order_id", "title", "body")
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


@click.command()
@options.state_dir
@click.option("--since", metavar="TIME", help="A length of time back from now (2h), or a date and time.")
@click.option("--until", metavar="TIME", help="As --since.")
@click.option("--account", metavar="NAME")
@click.option("--rule", metavar="NAME")
@click.option("--order", metavar="ID", help="An order's id, or its start.")
@click.option("--state", type=click.Choice(_STATES), help="Only alerts in this state on some channel.")
@click.option(
    "--limit", type=click.IntRange(1, 10**9), metavar="N", help=f"Only the newest N. The table shows {TABLE_ROWS}."
)
@options.as_json
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, one row for each alert and channel.")
@click.option("--resend", type=click.IntRange(1, 2**62), metavar="ID", help="Queue a set-aside alert again.")
def history(
    state_dir: Path | None,
    since: str | None,
    until: str | None,
    limit: int | None,
    as_json: bool,
    as_csv: bool,
    resend: int | None,
    **filters: str | None,
) -> None:
    """List past alerts and what became of them.

    \b
    Example:
      alertbot history --since 1d --account main --csv > alerts.csv
    """
    if as_json and as_csv:
        raise click.UsageError("choose --json or --csv")
    folder = find_folder(state_dir)
    zone = options.service_zone(read_status(folder))
    with closing(open_for_operator(folder / DATABASE)) as db:
        if resend:
            if not (channels := Outbox(db).resend(resend)):
                raise click.ClickException(f"alert {resend} is not set aside; see: alertbot history --state set_aside")
            click.echo(f"Alert {resend} is queued again for {', '.join(channels)}")
            return
        limit = limit or (None if as_json or as_csv else TABLE_ROWS)
        alerts = past_alerts(db, limit, since=_moment(since, zone), until=_moment(until, zone), **filters)
    if as_json:
        for alert in alerts:
            deliveries = [each | {"time": options.iso_time(each["time"])} for each in alert["deliveries"]]
            click.echo(json.dumps(alert | {"time": options.iso_time(alert["time"]), "deliveries": deliveries}))
    elif as_csv:
        _print_csv(alerts)
    elif alerts:
        headings = ["Id", "Time", "Account", "Rule", "Order", "Alert", "Delivery"]
        options.print_table(headings, [_table_row(alert, zone) for alert in alerts])
    else:
        click.echo("No alerts match.", err=True)


def _moment(text: str | None, zone: tzinfo) -> float | None:
    if text is None:
        return None
    with suppress(ValueError):
        return time.time() - parse_duration(text)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(f"'{text}' is not a time; write 2h, 2026-12-20 or '2026-12-20 18:00'") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


def _table_row(alert: dict[str, Any], zone: tzinfo) -> list[str]:
    states = ", ".join(f"{each['channel']}: {each['state']}" for each in alert["deliveries"])
    names = (printable(alert[key] or "-") for key in ("account", "rule", "order_id", "title"))
    return [str(alert["id"]), clock(alert["time"], zone, "%d %b %H:%M:%S"), *names, states or "-"]


def _print_csv(alerts: list[dict[str, Any]]) -> None:
    # Every cell is quoted, so that a spreadsheet that splits at semicolons cannot start a formula inside one.
    writer = csv.writer(sys.stdout, quoting=csv.QUOTE_ALL)
    writer.writerow([*_CSV_ALERT, "channel", "state", "finished", "error"])
    for alert in alerts:
        head = [options.iso_time(alert[key]) if key == "time" else alert[key] for key in _CSV_ALERT]
        for each in alert["deliveries"] or [{}]:
            tail = [each.get("channel"), each.get("state"), options.iso_time(each.get("time")), each.get("error")]
            writer.writerow(map(_as_text, [*head, *tail]))


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if is_formula else cell
