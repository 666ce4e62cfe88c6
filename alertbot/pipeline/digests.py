"""Sends each digest once for each period, and only when its accounts have been seen through the period's end."""

import time
from collections.abc import Iterator, Mapping
from datetime import tzinfo
from typing import Protocol

import msgspec

from alertbot.config.model import Config, DigestSettings
from alertbot.model.alert import Alert
from alertbot.model.identity import StoredAccount
from alertbot.model.sight import Sight
from alertbot.net import uptime
from alertbot.pipeline.commits import Pipeline
from alertbot.pipeline.intake import Intake
from alertbot.store.equity import equity_between
from alertbot.store.ledger import knows_funding
from alertbot.store.round_trips import read_round_trips
from alertbot.store.trades import Wanted
from alertbot.text.digest import Standing, Summary, digest_table, digest_text, summarise
from alertbot.text.wording import clock, count

# After a longer stop, the oldest periods are sent as one.
MOST_MISSED_PERIODS = 7
# A digest waits this long for a catch-up that is only slow, and `unreachable_after` for one that fails.
LONGEST_WAIT = 900.0
# A period that begins further ahead than this was set by a clock that has since been put back.
FURTHEST_AHEAD = 86400.0
# An account and a digest that were added together start a moment apart.
SAME_START = 10.0
# The most by which the clocks of two venues are taken to differ.
CLOCKS_DIFFER_BY = 60.0
# After an outage, funding is read a moment after the orders.
FUNDING_WAIT = 10.0
_LAYOUT = "%d %b %H:%M"


class PeriodStart(msgspec.Struct, frozen=True):
    """Where a digest's present period begins. The store keeps it as JSON."""

    start: float
    #: The last ledger entry that had been written by then. Later ones count even if they are older.
    last_entry: int
    schedule: str
    #: A new schedule owes nothing for the times before it was set.
    scheduled_at: float = 0


class Source(Protocol):
    intake: Intake

    def hurry(self) -> None: ...


class Digests:
    def __init__(self, pipeline: Pipeline, sources: Mapping[str, Source]) -> None:
        self._pipeline, self._journal, self._sources = pipeline, pipeline.journal, sources
        self._periods = pipeline.journal.records("digest marks", PeriodStart)
        # For periods that were set by the machine's clock and wait for the true time: when, and whether they are new.
        self._unsettled: dict[str, tuple[float, bool]] = {}
        self._next_due: dict[str, float] = {}
        self._waiting_since: dict[str, float] = {}

    def configure(self, config: Config) -> None:
        self._config = config
        self._next_due.clear()
        for name in self._periods.keys() - {digest.name for digest in config.digests}:
            del self._periods[name]
        for digest in config.digests:
            name, schedule = digest.name, f"{digest.schedule.cron} {config.zone}"
            if (current := self._periods.get(name)) is None:
                self._periods[name] = PeriodStart(time.time(), self._journal.ledger.last_entry(), schedule)
                self._unsettled[name] = uptime(), True
            elif current.schedule != schedule:
                self._periods[name] = PeriodStart(current.start, current.last_entry, schedule, time.time())
                self._unsettled.setdefault(name, (uptime(), False))

    def learn_time(self, true_time: float, at_uptime: float) -> None:
        """Put right the periods that were set by the machine's clock."""
        for name, (set_at, is_new) in self._unsettled.items():
            if current := self._periods.get(name):
                moment = true_time - (at_uptime - set_at)
                self._begin_period(
                    name, PeriodStart(moment if is_new else current.start, current.last_entry, current.schedule, moment)
                )
        self._unsettled.clear()

    def send_due(self, now: float) -> None:
        """`now` is the true time."""
        self.learn_time(now, uptime())
        for digest in self._config.digests:
            self._correct_period(digest, now)
            if now < self._due(digest):
                self._waiting_since.pop(digest.name, None)
            elif ends := self._ends_to_send(digest, now):
                self._send(digest, ends, now)

    def _due(self, digest: DigestSettings) -> float:
        if digest.name not in self._next_due:
            current = self._periods[digest.name]
            after = max(current.start, current.scheduled_at)
            self._next_due[digest.name] = digest.schedule.next_after(after, self._config.zone)
        return self._next_due[digest.name]

    def _begin_period(self, name: str, current: PeriodStart) -> None:
        self._periods[name] = current
        self._next_due.pop(name, None)

    def _correct_period(self, digest: DigestSettings, now: float) -> None:
        name, current, zone = digest.name, self._periods[digest.name], self._config.zone
        if (ahead := max(current.start, current.scheduled_at)) > now:
            # After a small step back the digest that has just gone out must not come twice, so one may be skipped.
            second = digest.schedule.next_after(digest.schedule.next_after(now, zone), zone)
            if second <= ahead or ahead - now > FURTHEST_AHEAD:
                self._journal.ledger.forget_the_future(now)
                self._begin_period(
                    name, PeriodStart(min(current.start, now), current.last_entry, current.schedule, now)
                )

    def _ends_to_send(self, digest: DigestSettings, now: float) -> list[float]:
        """The ends of the periods that are over, or nothing while it is worth waiting for a catch-up."""
        due, sources = self._due(digest), [self._sources.get(name) for name in self._names(digest)]
        seen_through = min((source and source.intake.sight.seen_through) or 0 for source in sources)
        if seen_through < due:
            lagging = [each for each in sources if not each or (each.intake.sight.seen_through or 0) < due]
            if self._waited(digest) < max(map(self._worth_waiting, lagging)):
                for source in filter(None, lagging):
                    source.hurry()
                return []
        lacks_funding = any(source and source.intake.positions.lacks_funding_before(due) for source in sources)
        if lacks_funding and self._waited(digest) < FUNDING_WAIT:
            return []
        through = now if seen_through < due else min(now, seen_through)
        latest = digest.schedule.latest(through, self._config.zone, MOST_MISSED_PERIODS)
        return [end for end in latest if end >= due]

    def _waited(self, digest: DigestSettings) -> float:
        return time.monotonic() - self._waiting_since.setdefault(digest.name, time.monotonic())

    def _worth_waiting(self, source: Source | None) -> float:
        links = source.intake.sight.links.values() if source else ()
        if links and all(link.live and not link.catch_up_trouble and not link.holes for link in links):
            return LONGEST_WAIT
        return min(self._config.health.unreachable_after, LONGEST_WAIT)

    def _names(self, digest: DigestSettings) -> list[str]:
        return digest.account or list(self._config.accounts)

    def _send(self, digest: DigestSettings, ends: list[float], now: float) -> None:
        self._pipeline.commit()
        if self._pipeline.store_error:
            return
        # A fill with no time of its own takes ours, which may have just jumped ahead. It belongs to this digest.
        self._journal.ledger.redate_entries(later_than=now + CLOCKS_DIFFER_BY, to=ends[-1] - 1)
        current, last_entry = self._periods[digest.name], self._journal.ledger.last_entry()
        for end in ends:
            self._pipeline.send([self._alert(digest, current, end)])
            current = PeriodStart(end, last_entry, current.schedule)
            self._begin_period(digest.name, current)
        self._waiting_since.pop(digest.name, None)

    def _alert(self, digest: DigestSettings, current: PeriodStart, end: float) -> Alert:
        zone, start = self._config.zone, current.start
        period = f"{clock(start, zone, _LAYOUT)} to {clock(end, zone, f'{_LAYOUT} %Z')}"
        whole, accounts = True, dict[str, Summary]()
        for name in self._names(digest):
            source = self._sources.get(name)
            account = source.intake.account if source else self._journal.accounts.named(name)
            if account is None:
                whole, accounts[name] = False, Summary([], ["Not seen at all"])
                continue
            sight = account.sight
            outages = self._journal.ledger.outages_between(account.id, start, end)
            if sight.blind_since and sight.blind_since < end:
                outages.append((max(sight.blind_since, start), end))
            vanished = {key for link in sight.links.values() for key in link.holes}
            open_orders = [o for o in self._journal.tracker_of(account).open_orders() if o.key not in vanished]
            doubts = list(_doubts(sight, start, end, zone))
            entries = self._journal.ledger.entries(account.id, start, end, current.last_entry)
            accounts[name] = summarise(entries, open_orders, outages, doubts, zone, self._standing(account, start, end))
            whole = whole and not doubts
        fills = sum(each.fills for each in accounts.values())
        summary = count(fills, "fill")
        if not whole:
            summary = f"{summary}, incomplete" if fills else "incomplete"
        return Alert(
            rule=digest.name,
            kind="digest",
            title=f"{digest.name[:1].upper()}{digest.name[1:]}: {summary}",
            body=digest_text(period, accounts),
            table=digest_table(period, accounts),
            line=None,
            channels=self._config.recipients(digest.notify),
            created=time.time(),
        )

    def _standing(self, account: StoredAccount, start: float, end: float) -> Standing:
        db = self._journal.db
        return Standing(
            round_trips=(trip for _, trip in read_round_trips(db, Wanted([account.id], start, end))),
            equity=equity_between(db, account.id, start, end),
            knows_funding=lambda market: knows_funding(db, account.id, market, max(start, account.sight.started), end),
        )


def _doubts(sight: Sight, start: float, end: float, zone: tzinfo) -> Iterator[str]:
    if sight.seen_through and sight.started > start + SAME_START:
        yield f"Not watched before {clock(sight.started, zone, _LAYOUT)}"
    for market, link in sight.links.items():
        if not link.has_seen(end):
            since = f"since {clock(link.seen_through, zone, _LAYOUT)}" if link.seen_through else "yet"
            yield f"Not seen {since}{f' on {market}' if market else ''}; what is found later goes into the next digest"
        for hole in link.holes.values():
            yield f"Not known: {hole.what}"
