import json
import time
from contextlib import closing
from datetime import datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from alertbot.control.desk import Desk
from alertbot.model.identity import Identity
from alertbot.model.sight import Hole, Link, Scope, Sight, Watched
from alertbot.store.database import open_for_service
from alertbot.store.folder import DATABASE
from alertbot.store.journal import Journal
from alertbot.store.status import write_status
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
        self.journal.entries.append((self.account.id, moment, entry_for(change, tracker.unsaved[update.key])))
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
