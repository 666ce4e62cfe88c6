import csv
import sys
from datetime import tzinfo

import click

from alertbot.cli import options
from alertbot.cli.export import FORMULA_STARTS
from alertbot.cli.state import iso_time, moment, print_json, with_desk
from alertbot.cli.tables import print_table
from alertbot.control.desk import Desk
from alertbot.control.history import Delivery, PastAlert
from alertbot.model.amounts import printable
from alertbot.text.wording import clock

TABLE_ROWS = 50
_STATES = ("queued", "held", "sent", "merged", "set_aside", "planned", "cancelled")
_CSV_ALERT = ("id", "time", "account", "rule", "kind", "order_id", "title", "body")


@click.command()
@with_desk
@click.option("--since", metavar="TIME", help="A length of time back from now (2h), or a date and time.")
@click.option("--until", metavar="TIME", help="As --since.")
@click.option("--account", metavar="NAME")
@click.option("--rule", metavar="NAME")
@click.option("--order", metavar="ID", help="An order's id, or its start.")
@click.option("--state", type=click.Choice(_STATES), help="Only alerts in this state on some channel.")
@click.option(
    "--limit", type=click.IntRange(1, 10**9), metavar="N", help=f"Only the newest N. The table shows {TABLE_ROWS}."
)
@options.csv_or_json("Print CSV, one row for each alert and channel.")
@click.option("--resend", type=click.IntRange(1, 2**62), metavar="ID", help="Queue a set-aside alert again.")
def history(
    desk: Desk,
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
    if resend:
        click.echo(f"Alert {resend} is queued again for {', '.join(desk.resend(resend))}")
        return
    zone, limit = desk.zone(), limit or (None if as_json or as_csv else TABLE_ROWS)
    start, end = (None if text is None else moment(text, zone) for text in (since, until))
    alerts = desk.history(limit, since=start, until=end, **filters)
    if as_json:
        for alert in alerts:
            print_json(alert)
    elif as_csv:
        _print_csv(alerts)
    elif alerts:
        print_table(["Id", "Time", "Alert", "Delivery"], [_table_row(alert, zone) for alert in alerts])
    else:
        click.echo("No alerts match.", err=True)


def _table_row(alert: PastAlert, zone: tzinfo) -> list[str]:
    source = ", ".join(filter(None, (alert.account, alert.rule, alert.order_id and f"order {alert.order_id}")))
    states = "\n".join(map(_what_became_of, alert.deliveries))
    text = f"{printable(alert.title)}\n{printable(source)}"
    return [str(alert.id), clock(alert.time, zone, "%d %b\n%H:%M:%S"), text, states or "-"]


def _what_became_of(delivery: Delivery) -> str:
    reason = f" ({delivery.error})" if delivery.state == "merged" and delivery.error else ""
    return f"{delivery.channel}: {delivery.state}{reason}"


def _print_csv(alerts: list[PastAlert]) -> None:
    # Every cell is quoted, so that a spreadsheet that splits at semicolons cannot start a formula inside one.
    writer = csv.writer(sys.stdout, quoting=csv.QUOTE_ALL)
    writer.writerow([*_CSV_ALERT, "channel", "state", "finished", "error"])
    for alert in alerts:
        head = [iso_time(alert.time) if key == "time" else getattr(alert, key) for key in _CSV_ALERT]
        tails: list[tuple[str | None, ...]]
        tails = [(each.channel, each.state, iso_time(each.time), each.error) for each in alert.deliveries]
        for tail in tails or [(None,) * 4]:
            writer.writerow(map(_as_text, [*head, *tail]))


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and (cell.lstrip().startswith(FORMULA_STARTS) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if is_formula else cell
