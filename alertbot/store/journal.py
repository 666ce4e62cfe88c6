"""Gathers what has changed and commits it as one transaction: order state, alerts and cursors together."""

import sqlite3
import time
from functools import partial

from msgspec.structs import replace

from alertbot.model.alert import Alert
from alertbot.model.identity import StoredAccount
from alertbot.model.order import Order
from alertbot.store.accounts import AccountTable
from alertbot.store.causes import Causes
from alertbot.store.damage import DamageGuard
from alertbot.store.database import transaction
from alertbot.store.equity import EquityTable
from alertbot.store.folder import StateError
from alertbot.store.incidents import standing_causes
from alertbot.store.ledger import Ledger
from alertbot.store.notes import Notes, Records, Value, read_notes, write_notes
from alertbot.store.orders import OrderTable
from alertbot.store.outbox import Outbox
from alertbot.store.pruned import was_pruned
from alertbot.store.queueing import enqueue
from alertbot.store.renames import Rename, rename_queues
from alertbot.store.round_trips import RoundTripTable
from alertbot.store.spare import Spare
from alertbot.store.trades import TradeTable
from alertbot.tracking.ledger import Entry
from alertbot.tracking.tracker import Record, Tracker

SAMPLE_SIZE = 3
QUEUE_NAMES = "queues"
# While the database fails: how many ended orders, ledger entries and alerts are kept in memory.
MOST_UNSAVED = 40_000


class Journal:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        self.accounts = AccountTable(db)
        self.trackers: set[Tracker] = set()
        self.alerts: list[Alert] = []
        self.entries: list[tuple[str, float, Entry]] = []
        self.outages: list[tuple[str, float, float]] = []
        self.causes = Causes(standing_causes(db), self.add)
        self.outbox = Outbox(db, self.causes.fresh_text)
        self.ledger = Ledger(db)
        self.trades = TradeTable(db, self.ledger)
        self.round_trips = RoundTripTable(db)
        self.equity = EquityTable(db)
        self._books = (self.trades, self.round_trips, self.equity)
        #: Holds the queues for as long as the database cannot be written.
        self.spare: Spare | None = None
        #: Why the file is not to be written, although SQLite would do so.
        self.file_fault: str | None = None
        self.outbox.with_renames = self._write_queue_names
        self._last_alert: int = db.execute("SELECT coalesce(max(id), 0) FROM alerts").fetchone()[0]
        self._orders = OrderTable(db)
        self._damage = DamageGuard()
        # Kept for the life of the process, since a tracker may hold changes that are not saved yet.
        self._opened: dict[str, Tracker] = {}
        self._unsaved_notes: dict[tuple[str, str], str | None] = {}
        self._notes: dict[str, Notes] = {}

    @property
    def pending(self) -> bool:
        unsaved = (self.trackers, self.alerts, self.entries, self.accounts.unsaved, self.outages, self._unsaved_notes)
        is_failing = self.spare is not None or self.file_fault is not None or self._damage.found is not None
        return any(unsaved) or any(table.pending for table in self._books) or is_failing

    def add(self, alert: Alert) -> None:
        self.causes.note(alert)
        self.alerts.append(alert)

    def rename_queue(self, rename: Rename) -> None:
        """It holds from now on, and is saved when the database can be written."""
        for alert in self.alerts:
            alert.channels = tuple(map(rename.of, alert.channels))
            if alert.ringing:
                alert.ringing = replace(alert.ringing, escalate_to=tuple(map(rename.of, alert.ringing.escalate_to)))
        if self.spare is not None:
            self.spare.renames.append(rename)
        self.outbox.rename(rename)

    def _write_queue_names(self, db: sqlite3.Connection) -> None:
        write_notes(db, {key: value for key, value in self._unsaved_notes.items() if key[0] == QUEUE_NAMES})

    def notes(self, topic: str) -> Notes:
        if topic not in self._notes:
            saved = self._damage.rows(partial(read_notes, self.db, topic))
            self._notes[topic] = Notes(topic, saved, self._unsaved_notes)
        return self._notes[topic]

    def records(self, topic: str, kind: type[Value]) -> Records[Value]:
        return Records(self.notes(topic), kind)

    def tracker_of(self, account: StoredAccount) -> Tracker:
        if account.id not in self._opened:
            unsettled = self._damage.rows(partial(self._orders.unsettled, account.id))
            load = self._damage.lookup(partial(self._orders.load, account.id), instead=None)
            is_pruned = self._damage.lookup(partial(was_pruned, self.db, account.id), instead=False)
            self._opened[account.id] = Tracker(account.id, unsettled, load, is_pruned)
        tracker = self._opened[account.id]
        tracker.account, tracker.pruned_through = account.name, account.pruned_through
        tracker.unfilled_through = account.unfilled_through
        return tracker

    def sample_orders(self, account: StoredAccount) -> list[Order]:
        """A few orders that the venue should still know: the newest, open ones first."""
        return list(self._damage.rows(partial(self._orders.newest, account.id, SAMPLE_SIZE)))

    def saved_records(self, account: StoredAccount) -> list[Record]:
        return list(self._damage.rows(partial(self._orders.records, account.id)))

    def commit(self) -> list[Alert]:
        """Returns the alerts that are now safe to send. If it raises, everything stays pending."""
        if self.file_fault:
            raise StateError(self.file_fault)
        if self._damage.found:
            raise sqlite3.DatabaseError(self._damage.found)
        db = self.db
        with transaction(db):
            for stored in self.accounts.unsaved:
                self._forget_tombstones(stored)
            self.accounts.write()
            self._orders.write(self.trackers, time.time())
            if self.spare is not None:
                self.spare.copy_back(db)
            rename_queues(db, self.outbox.renames)
            enqueue(db, self.alerts)
            last_alert = db.execute("SELECT coalesce(max(id), 0) FROM alerts").fetchone()[0]
            self.ledger.write(self.entries, self.outages)
            for table in self._books:
                table.write()
            write_notes(db, self._unsaved_notes)
        self._orders.committed()
        self.accounts.committed()
        for table in self._books:
            table.committed()
        self._last_alert = last_alert
        self.outbox.renames.clear()
        if self.spare is not None:
            self.outbox.move_to(db)
            self.spare.db.close()
            self.spare = None
        for tracker in self.trackers:
            tracker.unsaved.clear()
        alerts, self.alerts = self.alerts, []
        for saved in (self.trackers, self.entries, self.outages, self._unsaved_notes):
            saved.clear()
        return alerts

    def _forget_tombstones(self, account: StoredAccount) -> None:
        self._orders.forget_tombstones(account)
        if tracker := self._opened.get(account.id):
            tracker.unfilled_through = account.unfilled_through

    def queue_in_memory(self) -> list[Alert]:
        """For when `commit` keeps failing. Returns the alerts that can now be sent, though nothing is saved."""
        if self.spare is None:
            self.spare = Spare(self.db, self._last_alert, self.outbox.renames)
            self.outbox.move_to(self.spare.db)
        alerts, self.alerts = self.alerts, []
        enqueue(self.spare.db, alerts)
        held = len(self.spare) + len(self.entries) + sum(len(tracker.unsaved) for tracker in self.trackers)
        if held > MOST_UNSAVED + sum(len(tracker.unsettled) for tracker in self.trackers):
            self._shed(self.spare)
        return alerts

    def _shed(self, spare: Spare) -> None:
        """Forget the orders that have ended. Once the database works, a catch-up finds them again."""
        spare.keep_newest(MOST_UNSAVED // 4)
        still_open = set()
        for tracker in self.trackers:
            for key, record in list(tracker.unsaved.items()):
                if record.settled:
                    del tracker.unsaved[key]
                    self._orders.drop_unsaved(tracker.account_id, key, record)
                elif record.order:
                    still_open.add((tracker.account_id, record.order.id))
            self.accounts.ask_for_rereading(tracker.account_id)
        self.entries = [each for each in self.entries if each[2].funding or (each[0], each[2].order_id) in still_open]
        self.trades.forget_ended()
