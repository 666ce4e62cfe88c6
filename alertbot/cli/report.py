import time
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo

import click
import msgspec

from alertbot.cli import options
from alertbot.cli.export import Cell, print_csv
from alertbot.cli.state import moment, print_json, with_desk
from alertbot.cli.tables import print_note, print_table
from alertbot.control.accounts import MINUTE
from alertbot.control.desk import Desk
from alertbot.control.selection import Selection
from alertbot.control.totals import Totals, closing_lines
from alertbot.model.amounts import ZERO
from alertbot.store.day_sums import midnight
from alertbot.text.results import as_sentence, result_parts
from alertbot.text.tally import Figures
from alertbot.text.wording import clock, symbol_name

LONGEST_PERIOD = 366 * 86400
_FIGURES = ["Fills", "Volume", "Fees", "Realised"]
_CSV_COLUMNS = (
    *("start", "end", "account", "symbol", "market", "coin", "fills"),
    *("volume", "fees", "realised_profit", "profit_after_fees", "funding", "net", "spot_gain"),
    *("round_trips", "wins", "losses", "complete", "base", "quote"),
)


@click.command()
@with_desk
@click.option("--since", metavar="TIME", help="A length of time back from now (7d), or a date. Without it, today.")
@click.option("--until", metavar="TIME", help="As --since.")
@click.option("--account", metavar="NAME")
@click.option("--daily", is_flag=True, help="A row for each day, in place of one for each symbol.")
@options.csv_or_json()
def report(
    desk: Desk, since: str | None, until: str | None, account: str | None, daily: bool, as_csv: bool, as_json: bool
) -> None:
    """Sum up fills, fees, profit, funding and round trips.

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
    days = desk.totals_by_day(start, end, Selection(account)) if daily else []
    if as_csv:
        periods = days or [desk.totals(start, end, Selection(account))]
        rows = (row for each in periods for row in _csv_rows(each))
        print_csv(_CSV_COLUMNS, ([row[column] for column in _CSV_COLUMNS] for row in rows))
        return
    totals = desk.totals(start, end, Selection(account))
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
    with_net = totals.figures.has_net
    if days:
        rows = [[clock(day.start, zone, "%d %b"), *_period_cells(day, with_net)] for day in days]
    else:
        rows = [[f"{symbol_name(s)} {s.market}\n{s.account}", *_cells(s.figures, with_net)] for s in totals.symbols]
    if totals.symbols:
        headings = [*_FIGURES, "Net"] if with_net else _FIGURES
        print_table(
            ["Day" if days else "Symbol", *headings], [*rows, ["Total", *_period_cells(totals, with_net)]], headings
        )
    else:
        print_note("No fills are known." if totals.doubts else "No fills.")
    if notes := list(_notes(totals, zone)):
        click.echo()
    for note in notes:
        print_note(note)


def _notes(totals: Totals, zone: tzinfo) -> Iterator[str]:
    if totals.figures.has_net or totals.figures.spot_gain.by_coin:
        yield from map(as_sentence, result_parts(totals.figures))
    yield from closing_lines(totals, zone)
    for doubt in totals.doubts:
        yield f"Incomplete: {doubt}"


def _period_cells(period: Totals, with_net: bool) -> list[str]:
    fills, *sums = _cells(period.figures, with_net)
    if period.doubts and not period.symbols:
        return ["?"] * (1 + len(sums))
    return [f"{fills} or more" if period.doubts else fills, *sums]


def _cells(figures: Figures, with_net: bool) -> list[str]:
    gain = [f"gain {part}" for part in figures.spot_gain.known(with_sign=True)]
    sums = [figures.volume.parts(), figures.fees.parts(), figures.realised() + gain]
    if with_net:
        net = figures.net.parts(with_sign=True)
        sums.append([*net, "(fees only)"] if net and not figures.has_net else net)
    return [f"{figures.fills:,}", *("\n".join(parts) or "-" for parts in sums)]


def _csv_rows(period: Totals) -> Iterator[dict[str, Cell]]:
    """One for each symbol and coin. A symbol's counts stand only in its first, so that a column can be added up."""
    for each in period.symbols:
        figures, trips = each.figures, each.figures.round_trips
        sums = {
            "volume": figures.volume,
            "fees": figures.fees,
            "realised_profit": figures.profit,
            "profit_after_fees": figures.profit_after_fees,
            "funding": figures.funding,
            "net": figures.net,
            "spot_gain": figures.spot_gain,
        }
        counts = {"fills": figures.fills, "round_trips": trips.count, "wins": trips.wins, "losses": trips.losses}
        coins = dict.fromkeys(coin for one in sums.values() for coin in one.by_coin)
        for place, coin in enumerate(coins or [""]):
            yield {
                "start": period.start,
                "end": period.end,
                "account": each.account,
                "symbol": each.symbol,
                "market": each.market,
                "base": each.base,
                "quote": each.quote,
                "coin": coin,
                "complete": not period.doubts and all(one.complete for one in sums.values()),
                **{column: one.by_coin.get(coin, ZERO if one.complete else None) for column, one in sums.items()},
                **(dict.fromkeys(counts, 0) if place else counts),
            }
