import csv
import io
import json
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from alertbot.control.desk import Desk
from alertbot.model.identity import Identity
from alertbot.model.round_trip import RoundTrip
from alertbot.model.sight import Hole, Link, Scope, Sight, Watched
from alertbot.store.database import open_for_service
from alertbot.store.day_sums import sum_past_days, tallies_between
from alertbot.store.folder import DATABASE
from alertbot.store.journal import Journal
from alertbot.store.pruning import prune
from alertbot.store.status import write_status
from alertbot.text.results import trip_lines
from alertbot.tracking.ledger import entry_for
from tests.helpers import cli, order
from tests.store.test_migrations import restore

ZONE = ZoneInfo("Asia/Kolkata")


class Books:
    """The state of a stopped service that watched `main` from noon five days ago until noon yesterday."""

    def __init__(self, folder):
        self.journal, self.desk = Journal(open_for_service(folder / DATABASE)), Desk(folder)
        self.account = self.journal.accounts.add("main", Identity("bybit"))
        self.account.sight = Sight({"": Link(self.at(-1))}, [Watched(Scope(), self.at(-5))])
        self.journal.commit()
        write_status(folder, {"timezone": ZONE.key})

    def at(self, days, hour=12):
        midnight = datetime.now(ZONE).replace(hour=0, minute=0, second=0, microsecond=0)
        return (midnight + timedelta(days, hours=hour)).timestamp()

    def book(self, moment, **fields):
        tracker, update = self.journal.tracker_of(self.account), order(**{"filled": 2} | fields)
        change = tracker.apply(update, moment)
        if change:
            record = tracker.unsaved[update.key]
            self.journal.entries.append((self.account.id, moment, entry_for(change, record)))
            self.journal.trades.note(self.account.id, update.key, record, moment, "fill" in change.events)
        self.journal.accounts.unsaved.add(self.account)
        self.journal.commit()

    def day(self, days):
        return self.desk.totals(self.at(days, 0), self.at(days + 1, 0))


@pytest.fixture
def books(tmp_path):
    books = Books(tmp_path)
    with closing(books.journal.db):
        yield books


def test_coins_are_kept_apart_and_days_end_at_the_users_midnight(books):
    books.book(books.at(-2, 0) - 1, id="1", value=100, fees={"USDT": Decimal("0.1")})
    books.book(books.at(-2, 0), id="2", value=200, fees={"BNB": Decimal("0.2")})
    books.book(books.at(-2), id="3", symbol="BTCUSDC", quote="USDC", value=300, fees={"USDC": Decimal("-0.3")})
    inverse = {"symbol": "BTCUSD", "market": "inverse", "quote": "USD", "average_price": 50_000, "fees": {}}
    books.book(books.at(-2), id="4", realised_profit=Decimal("0.004"), **inverse)
    earlier, later = (day.figures for day in books.desk.recent_days(4)[:2])
    assert (earlier.fills, earlier.volume.parts(), earlier.profit.parts()) == (1, ["100 USDT"], [])
    assert (later.fills, later.volume.parts()) == (3, ["2 USD", "300 USDC", "200 USDT"])
    assert (later.fees.parts(), later.profit.parts(with_sign=True)) == (["0.2 BNB", "-0.3 USDC"], ["+0.004 BTC"])


def test_a_sum_says_that_a_part_is_unknown_until_that_very_part_is_stated(books):
    books.book(books.at(-3), id="1", value=100)
    books.book(books.at(-2), id="1", value=100, fees={"USDT": Decimal(1)})
    books.book(books.at(-2), id="2")
    figures = books.day(-2).figures
    assert (figures.volume.parts(), figures.fees.parts()) == (["unknown"], ["1 USDT", "some unknown"])
    books.book(books.at(-2), id="2", value=50, fees={"USDT": Decimal(2)})
    figures = books.day(-2).figures
    assert (figures.fills, figures.volume.parts(), figures.fees.parts()) == (1, ["50 USDT"], ["3 USDT"])


def test_profit_is_unknown_where_an_order_may_have_closed_a_position(books):
    books.book(books.at(-2), id="1", market="linear", value=100, effect="open")
    assert books.day(-2).figures.profit.parts() == []
    books.book(books.at(-2), id="2", market="linear", value=100, realised_profit=-5)
    books.book(books.at(-2), id="3", market="linear", value=100)
    assert books.day(-2).figures.profit.parts() == ["-5 USDT", "some unknown"]


def test_nothing_is_claimed_about_a_time_that_was_not_seen(books, tmp_path):
    def date(days):
        return datetime.fromtimestamp(books.at(days), ZONE).strftime("%d %b").lstrip("0")

    before, first, whole, *_, last, today = books.desk.recent_days(7)
    assert before.doubts == first.doubts == [f"main: counted only from {date(-5)} 12:00"]
    assert last.doubts == today.doubts == [f"main: not seen since {date(-1)} 12:00"]
    assert (whole.doubts, whole.counted_from, whole.counted_through) == ([], whole.start, whole.end)
    assert (before.counted_from, first.counted_from) == (None, books.at(-5))
    assert (last.counted_through, today.counted_through) == (books.at(-1), None)
    assert "No fills are known" in cli("report", "--state-dir", tmp_path).stdout

    books.account.sight.watched.append(Watched(Scope("linear"), books.at(-3)))
    books.account.sight.links[""].holes["key"] = Hole("order 7", books.at(-3))
    books.book(books.at(-3), value=100)
    assert books.day(-3).doubts == [f"main: linear counted only from {date(-3)} 12:00", "main: not known: order 7"]
    rows = cli("report", "--state-dir", tmp_path, "--since", "6d", "--daily").stdout.splitlines()[1:]
    assert next(row for row in rows if row.startswith(date(-6))).split()[2:] == ["?"] * 4
    assert "1 or more" in next(row for row in rows if row.startswith(date(-3)))


def test_an_order_in_doubt_leaves_the_days_before_it_whole(books):
    books.account.sight.links[""].holes["key"] = Hole("order 7", books.at(-2))
    books.book(books.at(-3), value=100)
    assert (books.day(-3).doubts, books.day(-2).doubts) == ([], ["main: not known: order 7"])


def test_an_account_that_left_the_rules_file_is_named_and_keeps_its_trades(books, tmp_path):
    books.book(books.at(-3), value=100)
    write_status(tmp_path, {"timezone": ZONE.key, "accounts": {"other": {}}})
    assert (books.day(-3).figures.fills, books.day(-3).left_out, books.day(-2).left_out) == (0, ["main"], [])
    assert [trade.account for trade in books.desk.trades()] == ["main"]


OPENING = {"id": "in", "effect": "open", "realised_profit": 0, "fees": {"USDT": Decimal("1.65")}}
CLOSING = {"id": "out", "side": "sell", "effect": "close", "fees": {"USDT": Decimal("1.65")}}


@pytest.mark.parametrize(
    ("closes", "realised", "net"),
    [
        ([{"realised_profit": 2}], ["+2 USDT"], "-1.3"),
        ([{"profit_after_fees": Decimal("-1.3")}], ["-1.3 USDT after fees"], "-1.3"),
        ([{"profit_after_fees": Decimal("-1.3")}, {"realised_profit": 2}], ["+2 USDT"], "-1.3"),
    ],
)
def test_no_fee_is_taken_off_twice(books, closes, realised, net):
    for fields in (OPENING, *(CLOSING | close for close in closes)):
        books.book(books.at(-2), market="linear", value=100, **fields)
    figures = books.day(-2).figures
    assert (figures.realised(), figures.fees.parts()) == (realised, ["3.3 USDT"])
    assert figures.net.by_coin == {"USDT": Decimal(net)}


def trip(closed, profit, **fields):
    names = {"id": str(closed), "symbol": "BTCUSDT", "market": "linear", "side": "long", "quote": "USDT"}
    amounts = {"size": Decimal(1), "profit": Decimal(profit), "fees": Decimal(1), "funding": Decimal(-1)}
    return RoundTrip(**names, **amounts | fields, closed=closed)


def test_round_trips_are_judged_by_their_net_and_can_be_rewritten(books):
    noon, table = books.at(-2), books.journal.round_trips
    trips = [trip(noon, 32), trip(noon + 1, 1), trip(noon + 2, 500, fees=None), trip(noon + 3, -999)]
    table.replace_since("main", "linear", "BTCUSDT", 0, trips)
    books.journal.commit()
    table.replace_since("main", "linear", "BTCUSDT", noon + 4, [trip(noon + 4, -999)])
    table.replace_since("main", "linear", "BTCUSDT", noon + 3, [trip(noon + 5, 12), trip(noon + 6, -17)])
    books.journal.commit()
    assert list(trip_lines(books.day(-2).figures.round_trips)) == [
        "5 round trips: 2 won, 2 lost, 1 with an unknown result, win rate 50%",
        "Average win +20 USDT · average loss -10 USDT · profit factor 2",
    ]


def test_summing_days_ahead_changes_no_figure_even_when_more_is_found_meanwhile(books):
    def reports():
        return [books.desk.totals(books.at(-5, hour), books.at(0, hour)) for hour in (0, 5)], books.desk.recent_days(6)

    def summed_days():
        return db.execute("SELECT count(tallies) FROM day_sums").fetchone()[0]

    db = books.journal.db
    books.book(books.at(-4), id="over three days", filled=1, quantity=3)
    list(sum_past_days(db, time.time(), ZONE))
    (summed,) = tallies_between(db, books.at(-4, 0), books.at(-3, 0)).values()
    assert (summed.orders, summed.other_orders) == (set(), 1)
    books.book(books.at(-3), id="over three days", filled=3, quantity=3, value=300)
    books.book(books.at(-2), id="over three days", filled=3, quantity=3, value=300, fees={"BNB": Decimal(1)})
    books.journal.round_trips.replace_since("main", "linear", "BTCUSDT", 0, [trip(books.at(-3), 5)])
    books.journal.commit()
    unsummed = reports()
    assert (unsummed[0][0].figures.fills, unsummed[0][0].figures.fees.parts()) == (1, ["1 BNB"])
    for zone in (UTC, ZONE):
        list(sum_past_days(db, time.time(), zone))
        assert (summed_days(), reports()) == (3, unsummed)
    books.book(books.at(-3), id="late", value=7)
    books.journal.round_trips.replace_since("main", "linear", "BTCUSDT", 0, [trip(books.at(-2), 5)])
    for _ in sum_past_days(db, time.time(), ZONE):
        books.book(books.at(-3, 1), id="later still", value=9)
    assert summed_days() == 1
    assert books.day(-3).figures.volume.known() == ["316 USDT"]
    assert [books.day(days).figures.round_trips.count for days in (-3, -2)] == [0, 1]


@pytest.mark.parametrize(("keep", "kept"), [((), ["399", "100"]), ((200 * 86400,), ["100"])])
def test_the_books_are_kept_for_400_days_or_as_long_as_is_set(books, keep, kept):
    books.account.sight.watched[0].since = books.at(-500)
    for days in (401, 399, 100):
        books.book(books.at(-days), id=str(days), value=1)
        books.journal.round_trips.replace_since("main", "linear", str(days), 0, [trip(books.at(-days), 5)])
    books.journal.commit()
    list(sum_past_days(books.journal.db, time.time(), ZONE))
    list(prune(books.journal, time.time(), *keep))
    totals = books.desk.totals(books.at(-450), books.at(-2))
    assert [trade.order_id for trade in books.desk.trades()] == kept
    assert totals.figures.fills == totals.figures.round_trips.count == len(kept)
    assert "counted only from" in totals.doubts[0]


def test_a_csv_keeps_numbers_as_numbers_and_text_as_text(books, tmp_path):
    ids = ["123456789012345", "1234567890123456789", "007", "1e5", "12-10", "5cf98598-39a7"]
    for number, order_id in enumerate(ids):
        fees = {"BNB": Decimal("1e-9"), "USDT": Decimal("-0.50")}
        books.book(books.at(-2) + number, id=order_id, client_id='=1+1,"x"\n', value=Decimal("1E+7"), fees=fees)
    rows = list(csv.DictReader(io.StringIO(cli("trades", "--state-dir", tmp_path, "--csv").stdout)))
    assert [row["order_id"] for row in rows] == [ids[0], *(f"'{each}" for each in ids[1:-1]), ids[-1]]
    names = ("client_id", "value", "price", "fee", "fee_coin", "other_fees", "realised_profit")
    assert [rows[0][name] for name in names] == [
        '\'=1+1,"x" ',
        "10000000",
        "5000000",
        "-0.5",
        "USDT",
        "0.000000001 BNB",
        "",
    ]
    listed = map(json.loads, cli("trades", "--state-dir", tmp_path, "--json").stdout.splitlines())
    assert [row["order_id"] for row in listed] == ids
    refused = cli("trades", "--state-dir", tmp_path, "--csv", "--account", "mian")
    assert (refused.exit_code, refused.stdout, "did you mean 'main'" in refused.stderr) == (1, "", True)


@pytest.mark.parametrize("command", ["history", "report", "trades"])
def test_csv_and_json_together_are_refused(books, tmp_path, command):
    refused = cli(command, "--state-dir", tmp_path, "--csv", "--json")
    assert (refused.exit_code, refused.stdout, "give either --csv or --json" in refused.stderr) == (2, "", True)


def test_figures_from_before_the_upgrade_are_not_taken_for_whole(tmp_path):
    restore("format-1", tmp_path / DATABASE)
    upgraded = int(time.time())
    with closing(open_for_service(tmp_path / DATABASE)) as db:
        assert Journal(db).accounts.named("main").ledger_since >= upgraded
    report = json.loads(cli("report", "--state-dir", tmp_path, "--since", "2020-01-01", "--json").stdout)
    assert report["figures"]["volume"]["by_coin"] == {"BRL": "36000"}
    assert report["doubts"][0].startswith("main: counted only from ")


@pytest.mark.parametrize(
    ("flags", "status", "said"),
    [
        (["--since", "soon"], 2, "not a time"),
        (["--since", "1h", "--until", "2h"], 2, "before --until"),
        (["--since", "0001-01-01"], 2, "after 1970"),
        (["--until", "9999-12-31"], 2, "too long"),
        (["--since", "2001-01-01", "--daily"], 2, "too long"),
        (["--account", "mian"], 1, "did you mean 'main'"),
    ],
)
def test_a_report_that_cannot_be_made_says_why(books, tmp_path, flags, status, said):
    result = cli("report", "--state-dir", tmp_path, *flags)
    assert (result.exit_code, said in result.output) == (status, True), result.output
