import time
from datetime import datetime, timedelta, tzinfo

import click
import msgspec

from alertbot.cli import options
from alertbot.cli.state import moment, print_json, with_desk
from alertbot.cli.tables import print_note, print_table
from alertbot.control.accounts import MINUTE
from alertbot.control.desk import Desk
from alertbot.control.totals import Totals, midnight
from alertbot.text.tally import Figures
from alertbot.text.wording import clock

LONGEST_PERIOD = 366 * 86400
_FIGURES = ["Fills", "Volume", "Fees", "Realised"]


@click.command()
@with_desk
@click.option("--since", metavar="TIME", help="A length of time back from now (7d), or a date. Without it, today.")
@click.option("--until", metavar="TIME", help="As --since.")
@click.option("--account", metavar="NAME")
@click.option("--daily", is_flag=True, help="A row for each day, in place of one for each symbol.")
@options.as_json
def report(desk: Desk, since: str | None, until: str | None, account: str | None, daily: bool, as_json: bool) -> None:
    """Sum up fills, volume, fees and realised profit.

    \b
    Example:
      alertbot report --since 7d --daily
    """
    zone, now = desk.zone(), time.time()
    today = datetime.fromtimestamp(now, zone).date()
    start = moment(since, zone) if since else midnight(today, zone)
    end = moment(until, zone) if until else max(now, midnight(today + timedelta(1), zone))
    if not 0 < start < min(end, now):
        raise click.UsageError("--since must lie in the past, after 1970 and before --until; without it, it is today")
    if end - start > LONGEST_PERIOD and (daily or end > now + LONGEST_PERIOD):
        raise click.UsageError("that period is too long; choose one of a year or less")
    totals = desk.totals(start, end, account)
    days = desk.totals_by_day(start, end, account) if daily else []
    if as_json:
        print_json(msgspec.structs.asdict(totals) | ({"days": days} if daily else {}))
    else:
        _print(totals, days, zone)


def _print(totals: Totals, days: list[Totals], zone: tzinfo) -> None:
    period = f"{clock(totals.start, zone, MINUTE)} to {clock(min(totals.end, time.time()), zone, f'{MINUTE} %Z')}"
    if totals.counted_through and totals.counted_through < totals.end:
        period += f", seen through {clock(totals.counted_through, zone, '%d %b %H:%M:%S')}"
    print_note(period)
    click.echo()
    if days:
        rows = [[clock(day.start, zone, "%d %b"), *_period_cells(day)] for day in days]
    else:
        rows = [[f"{each.symbol} {each.market}\n{each.account}", *_cells(each.figures)] for each in totals.symbols]
    if totals.symbols:
        print_table(["Day" if days else "Symbol", *_FIGURES], [*rows, ["Total", *_period_cells(totals)]], _FIGURES)
    else:
        print_note("No fills are known." if totals.doubts else "No fills.")
    if totals.doubts:
        click.echo()
    for doubt in totals.doubts:
        print_note(f"Incomplete: {doubt}")


def _period_cells(period: Totals) -> list[str]:
    if period.doubts and not period.symbols:
        return ["?"] * len(_FIGURES)
    fills, *sums = _cells(period.figures)
    return [f"{fills} or more" if period.doubts else fills, *sums]


def _cells(figures: Figures) -> list[str]:
    sums = (figures.volume.parts(), figures.fees.parts(), figures.profit.parts(with_sign=True))
    return [f"{figures.fills:,}", *("\n".join(parts) or "-" for parts in sums)]
