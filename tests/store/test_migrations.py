import json
import sqlite3
import time
from contextlib import closing, suppress
from decimal import Decimal

import pytest

from alertbot.control.desk import Desk
from alertbot.store import database
from alertbot.store.database import open_for_service
from alertbot.store.folder import StateError
from alertbot.store.journal import Journal
from alertbot.testing import wait_until
from benchmarks.clock import SteppedClock
from tests.helpers import ROOT, cli, mentions


def contents(path):
    with closing(sqlite3.connect(path)) as db:
        return list(db.iterdump())


def restore(dump, path):
    path.parent.mkdir(exist_ok=True)
    with closing(sqlite3.connect(path)) as db:
        db.executescript((ROOT / f"tests/store/states/{dump}.sql").read_text())
    return contents(path)


def test_format_1_opens_whole_and_a_copy_of_it_is_kept(tmp_path):
    before = restore("format-1", tmp_path / "db")
    journal = Journal(open_for_service(tmp_path / "db"))
    tracker = journal.tracker_of(journal.accounts.named("main"))
    (resting,) = tracker.open_orders()
    assert (resting.filled, str(resting.fees["ETH"]), resting.average_price) == (1, "0.0002", 12000)
    assert tracker.find("spot:ETH_BRL:f55e4e01-c39b-4aa7-848b-000000000001").order.status == "filled"
    queued = journal.db.execute("SELECT title FROM deliveries JOIN alerts ON id = alert WHERE state = 'queued'")
    assert queued.fetchall() == [("Bought 2 ETH at 12,000 BRL",)]
    assert sum(entry.quantity for entry in journal.ledger.entries("main", 0, 2**40, 0)) == 3
    assert contents(tmp_path / "db.format-1") == before


def test_a_migration_that_fails_at_its_last_step_changes_nothing(tmp_path, monkeypatch):
    before = restore("format-1-busy", tmp_path / "db")
    *earlier, last = database.MIGRATIONS
    monkeypatch.setattr(database, "MIGRATIONS", (*earlier, last + "INSERT INTO nowhere VALUES (1);"))
    with pytest.raises(StateError):
        open_for_service(tmp_path / "db")
    assert contents(tmp_path / "db") == before


def test_format_2_keeps_the_mark_of_a_cancelled_order(tmp_path):
    restore("format-2-busy", tmp_path / "db")
    journal = Journal(open_for_service(tmp_path / "db"))
    tracker = journal.tracker_of(journal.accounts.named("main"))
    assert tracker.find("linear:BTCUSDT:5cf98598-39a7-459e-97bf-000000000007").ended_unfilled == "cancelled"


def with_a_loss(path, venue):
    """The dump's filled order has closed a position."""
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(
            "UPDATE ledger SET entry = CAST(json_set(CAST(entry AS TEXT), '$.profit', '-1.30') AS BLOB) WHERE id = 2"
        )
        db.execute("""UPDATE orders SET record = CAST(json_set(CAST(record AS TEXT), '$.order.realised_profit', '-1.30')
            AS BLOB) WHERE key LIKE '%05'""")
        if db.execute("PRAGMA user_version").fetchone()[0] == 1:
            db.execute("UPDATE accounts SET venue = ?", (venue,))
        else:
            db.execute("UPDATE accounts SET record = json_set(record, '$.identity.venue', ?)", (venue,))


@pytest.mark.parametrize("dump", ["format-1-busy", "format-2-busy"])
@pytest.mark.parametrize("pruned", [False, True])
@pytest.mark.parametrize(
    ("venue", "column", "net"), [("bybit", "profit_after_fees", "-1.3"), ("okx", "realised_profit", "-31.3")]
)
def test_old_trades_still_show_and_bybits_profit_is_after_fees(tmp_path, dump, pruned, venue, column, net):
    restore(dump, path := tmp_path / "alertbot.db")
    with_a_loss(path, venue)
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute("DELETE FROM orders WHERE key LIKE '%05' AND ?", (pruned,))
    with closing(open_for_service(path)) as db:
        journal = Journal(db)
        records = journal.saved_records(journal.accounts.named("main"))
    assert [getattr(each.order, column) for each in records if each.order.result] == [Decimal("-1.3")] * (not pruned)
    trades = [json.loads(line) for line in cli("trades", "--state-dir", tmp_path, "--json").stdout.splitlines()]
    figures = sorted((row["quantity"], row["price"], row["value"], row["fee"]) for row in trades)
    assert figures == [("0.5", "60000", "30000", "6"), ("2", "60000", "120000", "24")]
    (closing_trade,) = [row for row in trades if row["quantity"] == "2"]
    assert [name for name, value in closing_trade.items() if value == "-1.3"] == [column]
    report = json.loads(cli("report", "--state-dir", tmp_path, "--since", "2020-01-01", "--json").stdout)["figures"]
    assert report[column.removeprefix("realised_")]["by_coin"] == {"USDT": "-1.3"}
    assert report["net"]["by_coin"] == {"USDT": net}


@pytest.mark.parametrize(("dump", "new_warnings"), [("format-1-busy", 1), ("format-2-busy", 0)])
def test_what_a_release_left_under_way_goes_on(file, start, bybit, inbox, tmp_path, dump, new_warnings):
    restore(dump, database_file := tmp_path / "state/alertbot.db")
    with closing(sqlite3.connect(database_file)) as db:
        (stopped,) = db.execute("SELECT max(created) FROM alerts").fetchone()
    clock = SteppedClock(tmp_path)
    clock.set(stopped + 60 - time.time())
    bybit.clock_skew, bybit.key_facts["userID"] = clock.offset, 1_000_001
    resting, half_filled = bybit.place(quantity="1", age=60), bybit.place(quantity="1", age=60)
    bybit.fill(bybit.fill(half_filled, "0.5"))
    bybit.fill(resting)
    bybit.hold(mark="60000", liquidation="57000")
    file["channels"]["phone"] = inbox.telegram("41/42")
    file["rules"] = [
        {"name": "ended", "when": "fill", "notify": "hook"},
        {"name": "quiet", "when": "cancel", "notify": "hook"},
        {"name": "budget", "when": {"fee_budget": {"above": "40 USDT", "per": "month"}}, "notify": "hook"},
        {"name": "near", "when": {"near_liquidation": {"within": "10%"}}, "notify": "hook"},
    ]
    file |= {"timezone": "UTC", "digests": {"schedule": "daily 23:00", "notify": "hook"}}
    bot = start(env=clock.env)

    for text in (resting, half_filled, "over the budget of 40 USDT"):
        inbox.wait_for(text)
    wait_until(lambda: {each.payload.get("chat_id") for each in inbox.containing("Bought 2 BTC")} >= {41, 42})
    assert not inbox.containing("Cancelled")
    assert "rule quiet" in cli("mute", "--lift", "--state-dir", bot.state).stdout
    inbox.wait_for("Cancelled: buy 2 BTC")
    bybit.clock_skew += 13 * 3600
    clock.set(bybit.clock_skew)
    assert "fees 48 USDT" in inbox.wait_for("Digest: 3 fills").body
    assert len(inbox.containing("Bought 2 BTC")) == 2
    assert mentions(inbox, "from liquidation") == new_warnings


def test_format_3_opens_with_its_books_and_its_open_alert(tmp_path):
    restore("format-3-busy", tmp_path / "alertbot.db")
    open_for_service(tmp_path / "alertbot.db").close()
    desk = Desk(tmp_path)
    totals = desk.totals(1, 2**32)
    assert [trade.spot_gain for trade in desk.trades()] == [None, None, None, 5, None]
    assert [trip.net for trip in desk.round_trips()] == [Decimal("69.98")]
    assert (totals.figures.funding.by_coin, [each.account for each in totals.equity]) == ({"USDT": -6}, ["main"])
    assert [incident.rule for incident in desk.status().incidents] == ["near"]


def test_a_large_state_starts_without_reading_its_past_and_still_has_its_orders_checked(tmp_path, monkeypatch):
    def opens_with_damage_in(table):
        restore("format-3-busy", path := tmp_path / table)
        with closing(sqlite3.connect(path)) as db:
            (page,) = db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (table,)).fetchone()
        with path.open("r+b") as file:
            file.seek((page - 1) * 4096)
            file.write(b"\xff" * 4096)
        with suppress(StateError):
            open_for_service(path).close()
            return True
        return False

    assert not opens_with_damage_in("ledger")
    monkeypatch.setattr(database, "CHECKED_WHOLE_UP_TO", 0)
    assert (opens_with_damage_in("trades"), opens_with_damage_in("orders")) == (True, False)
