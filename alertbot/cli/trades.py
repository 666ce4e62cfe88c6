import math
from collections.abc import Iterator
from datetime import tzinfo
from itertools import chain, islice

import click
from msgspec.structs import astuple

from alertbot.cli import options
from alertbot.cli.export import print_csv, print_json_lines
from alertbot.cli.state import moment, with_desk
from alertbot.cli.tables import print_note, print_table
from alertbot.control import rows as say
from alertbot.control.accounts import MINUTE
from alertbot.control.desk import Desk
from alertbot.control.selection import Selection
from alertbot.control.trades import TradeRow, TripRow
from alertbot.text.wording import clock, symbol_name

SHOWN = 50
_TRADES = ["Time\nAccount", "Trade", "Price\nValue", "Fee", "Result"]
_TRIPS = ["Ended\nAccount", "Round trip", "Entry\nExit", "Profit\nFees\nFunding", "Net"]


@click.command()
@with_desk
@click.option("--since", metavar="TIME", help="A length of time back from now (7d), or a date. Without it, all.")
@click.option("--until", metavar="TIME", help="As --since.")
@click.option("--account", metavar="NAME")
@click.option("--round-trips", is_flag=True, help="A row for each position from flat to flat.")
@options.csv_or_json()
def trades(
    desk: Desk,
    since: str | None,
    until: str | None,
    account: str | None,
    round_trips: bool,
    as_csv: bool,
    as_json: bool,
) -> None:
    """List each order that traded, whether a rule matched it or not.

    \b
    Example:
      alertbot trades --since 2026-01-01 --csv > trades.csv
    """
    zone = desk.zone()
    start = moment(since, zone) if since else 0
    end = moment(until, zone) if until else math.inf
    if start >= end:
        raise click.UsageError("--since must lie before --until")
    read = desk.round_trips if round_trips else desk.trades
    found: Iterator[TradeRow | TripRow] = read(start, end, Selection(account), None if as_csv or as_json else SHOWN + 1)
    if as_csv or as_json:
        # Whatever is wrong with the request shows before anything is printed.
        first = list(islice(found, 1))
        columns = (TripRow if round_trips else TradeRow).__struct_fields__
        (print_csv if as_csv else print_json_lines)(columns, map(astuple, chain(first, found)))
    else:
        _print(list(found), round_trips, zone)


def _print(newest: list[TradeRow | TripRow], round_trips: bool, zone: tzinfo) -> None:
    if not newest:
        print_note(f"No {'round trips' if round_trips else 'trades'} are on record.")
        return
    headings = _TRIPS if round_trips else _TRADES
    print_table(headings, [_cells(row, zone) for row in reversed(newest[:SHOWN])], numbers=headings[2:])
    if len(newest) > SHOWN:
        click.echo()
        print_note(f"These are the last {SHOWN}. With --csv or --json you get them all.")


def _cells(row: TradeRow | TripRow, zone: tzinfo) -> list[str]:
    when = f"{clock(row.time, zone, MINUTE)}\n{row.account}"
    what = f"{symbol_name(row)} {row.market}\n{row.side} {say.size(row)}"
    if isinstance(row, TradeRow):
        prices = f"{say.price(row.price)}\n{say.amount(row.value, row.quote, with_sign=False)}"
        return [when, what, prices, say.fee(row), say.result(row) or "-"]
    prices = f"{say.price(row.entry_price)}\n{say.price(row.exit_price)}"
    parts = (say.amount(row.profit, row.coin), say.amount(row.fees, row.coin, False), say.amount(row.funding, row.coin))
    return [when, f"{what}\n{say.course(row)}", prices, "\n".join(parts), say.amount(row.net, row.coin)]
