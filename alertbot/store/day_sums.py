"""Each past day's tallies, so that a long report need not read every entry.

They only save time. Triggers drop a day's when anything in it changes, and it is then read entry by entry.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta, tzinfo

import msgspec

from alertbot.model.order import order_key
from alertbot.model.round_trip import RoundTrip
from alertbot.store.ledger import read_in_steps, read_ledger
from alertbot.store.round_trips import ended_between
from alertbot.store.trades import traded_only_between
from alertbot.text.tally import Tally
from alertbot.tracking.ledger import Entry

STEP = 1000
#: By account's id, symbol and market.
Tallies = defaultdict[tuple[str, str, str], Tally]
_decode = msgspec.json.Decoder(list[tuple[tuple[str, str, str], Tally]]).decode


def midnight(day: date, zone: tzinfo) -> float:
    return datetime(day.year, day.month, day.day, tzinfo=zone).timestamp()


def tallies_between(db: sqlite3.Connection, start: float, end: float) -> Tallies:
    tallies: Tallies = defaultdict(Tally)
    query = """SELECT started, ended, tallies FROM day_sums
        WHERE ended > :start AND ended <= :end AND started >= :start AND tallies IS NOT NULL ORDER BY ended"""
    for started, ended, blob in db.execute(query, {"start": start, "end": end}):
        if start < started:
            _add(tallies, read_ledger(db, start, started), ended_between(db, start, started))
        for key, tally in _decode(blob):
            tallies[key].absorb(tally)
        start = ended
    _add(tallies, read_ledger(db, start, end), ended_between(db, start, end))
    return tallies


def sum_past_days(db: sqlite3.Connection, now: float, zone: tzinfo) -> Iterator[None]:
    """Yields between steps, each small enough not to hold up an alert."""
    oldest = db.execute("SELECT min(time) FROM ledger").fetchone()[0]
    if oldest is None:
        return
    summed = set(db.execute("SELECT started, ended FROM day_sums WHERE tallies IS NOT NULL"))
    first, today = (datetime.fromtimestamp(moment, zone).date() for moment in (oldest, now))
    for day in (first + timedelta(days) for days in range((today - first).days)):
        start, end = midnight(day, zone), midnight(day + timedelta(1), zone)
        has_entries = "SELECT 1 FROM ledger WHERE time >= ? AND time < ?"
        if (start, end) not in summed and db.execute(has_entries, (start, end)).fetchone():
            yield from _sum_day(db, start, end)


def _sum_day(db: sqlite3.Connection, start: float, end: float) -> Iterator[None]:
    db.execute("DELETE FROM day_sums WHERE ended > ? AND started < ?", (start, end))  # Of another time zone.
    # Should the day change meanwhile, this row goes, and nothing is stored.
    db.execute("INSERT INTO day_sums (started, ended) VALUES (?, ?)", (start, end))
    tallies: Tallies = defaultdict(Tally)
    for entries in read_in_steps(db, start, end, STEP):
        _add(tallies, entries, ())
        yield
    _add(tallies, (), ended_between(db, start, end))
    of_this_day = traded_only_between(db, start, end)
    for (account, symbol, market), tally in tallies.items():
        tally.forget_ids({each for each in tally.orders if (account, order_key(market, symbol, each)) in of_this_day})
        yield
    db.execute("UPDATE day_sums SET tallies = ? WHERE ended = ?", (msgspec.json.encode(list(tallies.items())), end))


def _add(tallies: Tallies, entries: Iterable[tuple[str, Entry]], trips: Iterable[tuple[str, RoundTrip]]) -> None:
    for account, entry in entries:
        tallies[account, entry.symbol, entry.market].add(entry)
    for account, trip in trips:
        tallies[account, trip.symbol, trip.market].add_round_trip(trip)
