"""An order that was cancelled unfilled is kept whole, then as a mark, then not at all. None of that may show."""

from decimal import Decimal

import pytest

from alertbot.model.identity import Identity
from alertbot.model.order import Trade
from alertbot.model.sight import OVERLAP, Link
from alertbot.store.database import open_for_service
from alertbot.store.journal import Journal
from tests.helpers import order

PLACED, ENDED = 1000.0, 1010.0
RESTING = order(created=PLACED, updated=PLACED)
CANCELLED = order(status="cancelled", created=PLACED, updated=ENDED)


class Store:
    def __init__(self, path):
        self.db = open_for_service(path)
        self.restart()

    def restart(self):
        self.journal = Journal(self.db)
        self.account = self.journal.accounts.named("a") or self.journal.accounts.add("a", Identity("v"))
        self.tracker = self.journal.tracker_of(self.account)

    def take(self, *updates, listed=False):
        """The events of the last update."""
        changes = [self.tracker.apply(update, 5000.0, history_before=float(listed)) for update in updates]
        self.journal.trackers.add(self.tracker)
        self.journal.commit()
        return changes[-1] and changes[-1].events

    def see_through(self, moment, **more):
        self.account.sight.links[""] = Link(seen_through=moment, **more)
        self.journal.accounts.unsaved.add(self.account)
        self.journal.commit()

    def rows(self, table):
        return self.db.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "db")


@pytest.fixture(params=["whole", "mark", "forgotten", "forgotten before a restart"])
def after_cancel(request, store):
    store.take(RESTING)
    store.take(CANCELLED)
    if request.param.startswith("forgotten"):
        store.see_through(ENDED + OVERLAP + 1)
    if request.param in ("mark", "forgotten before a restart"):
        store.restart()
    assert (store.rows("orders"), store.rows("marks")) == (0, not request.param.startswith("forgotten"))
    return store


def test_a_catch_up_by_a_clock_that_jumped_ahead_hides_no_cancel_that_was_missed(store):
    store.take(RESTING, CANCELLED)
    store.see_through(ENDED + 3 * 86400, last_sure=PLACED, leapt=True)
    missed = order(id="missed", status="cancelled", created=PLACED + 1, updated=ENDED)
    assert store.take(missed, listed=True) == ("new", "close")


def test_stragglers_and_repeats_say_nothing_and_reopen_nothing(after_cancel):
    touched_again = order(status="cancelled", created=PLACED, updated=ENDED + 9000)
    for update, listed in ((RESTING, False), (CANCELLED, False), (CANCELLED, True), (touched_again, True)):
        assert after_cancel.take(update, listed=listed) is None
        assert not after_cancel.tracker.unsettled


@pytest.mark.parametrize("status", ["open", "cancelled"])
def test_a_fill_that_is_reported_after_the_cancel_is_news_once(after_cancel, status):
    fill = order(status=status, filled=1, created=PLACED, updated=ENDED - 1)
    assert "fill" in after_cancel.take(fill)
    after_cancel.restart()
    assert after_cancel.take(fill) is None


def test_a_trade_that_trails_the_cancel_is_news_at_once_or_when_its_order_is_fetched(after_cancel):
    trade = Trade(id="t", order_id="1", symbol="BTCUSDT", quantity=Decimal(1), time=ENDED - 1, counts=True)
    if not (events := after_cancel.take(trade)):
        assert list(after_cancel.tracker.unsettled) == [trade.key]
        events = after_cancel.take(CANCELLED, listed=True)
    assert "fill" in events
    assert not after_cancel.tracker.unsettled


def test_a_mark_keeps_how_the_order_ended(store):
    store.take(order(status="expired", updated=ENDED))
    store.restart()
    assert store.take(order(filled=1, updated=PLACED)) == ("fill",)
    assert store.tracker.find(RESTING.key).order.status == "expired"


def test_other_orders_are_still_news_and_an_old_open_one_is_learned_from_a_list(after_cancel):
    assert after_cancel.take(order(id="2", status="cancelled", created=ENDED + 1)) == ("new", "close")
    after_cancel.take(order(id="3", created=PLACED), listed=True)
    assert [each.id for each in after_cancel.tracker.open_orders()] == ["3"]


def test_a_mark_stays_while_a_catch_up_may_still_read_its_time(store):
    store.take(CANCELLED)
    store.see_through(ENDED + OVERLAP - 1)
    store.see_through(ENDED + 9000, reread_from=ENDED)
    assert (store.rows("marks"), store.account.unfilled_through) == (1, 0)


def test_an_order_that_raised_an_alert_or_bears_no_time_is_kept_whole(store):
    store.take(RESTING)
    store.tracker.mark_fired(RESTING.key, "placed")
    store.take(CANCELLED, order(id="2", status="cancelled"))
    store.restart()
    assert (store.rows("orders"), store.tracker.has_fired(RESTING.key, "placed")) == (2, True)


def test_a_cancelled_order_takes_less_than_twenty_bytes(store):
    def size():
        return store.db.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").fetchone()[0]

    before = size()
    for batch in range(20):
        store.take(*(order(id=f"{batch} {n}", status="cancelled", updated=ENDED) for n in range(500)))
    assert size() - before < 20 * 10_000
    store.restart()
    assert store.take(order(id="7 7", updated=PLACED)) is None


def test_an_open_order_whose_end_was_dropped_unsaved_is_found_again(store, monkeypatch):
    monkeypatch.setattr("alertbot.store.journal.MOST_UNSAVED", 0)
    store.take(RESTING)
    store.tracker.apply(order(filled=2), 1.0)
    store.journal.trackers.add(store.tracker)
    store.journal.queue_in_memory()
    store.journal.commit()
    assert store.take(order(filled=2)) == ("fill", "close")
    assert store.rows("orders") == 1
