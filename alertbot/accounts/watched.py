"""One account that is being watched: its links, and the outages between them."""

import asyncio
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from alertbot.accounts.feed import Traffic
from alertbot.accounts.identify import Identifier, OtherAccount
from alertbot.accounts.polling import Polls
from alertbot.accounts.supervisor import Context, Supervisor
from alertbot.model.sight import Scope
from alertbot.model.subject import Subject
from alertbot.pipeline.intake import Intake
from alertbot.pipeline.ticks import Ticker
from alertbot.venues.venue import Venue


class WatchedAccount:
    def __init__(
        self,
        intake: Intake,
        parts: Mapping[str, Venue],
        scopes: Iterable[Scope],
        subjects: Iterable[type[Subject]],
        identifier: Identifier,
        warn: Callable[[str, str], None],
        record: Callable[[str, str], None] | None,
    ) -> None:
        self.name, self.intake, self.sight, self.identifier = intake.name, intake, intake.sight, identifier
        self.traffic = Traffic()
        self._watch(parts, scopes)
        self.polls = Polls()
        for subject in subjects:
            self.polls.add(subject, parts, intake)
        context = Context(
            name=self.name,
            to=intake,
            traffic=self.traffic,
            check_key=self._check_key,
            caught_up=self._caught_up,
            blind_spot=partial(warn, self.name),
            record=record and partial(record, self.name),
            polls=self.polls,
        )
        self.supervisors = {market: Supervisor(context, market, venue) for market, venue in parts.items()}
        self.ticker = Ticker(intake, self.hurry)
        self._mistaken = asyncio.Event()
        self._last_sighted: float | None = None
        intake.now = self.now

    async def run(self) -> None:
        """Returns only if the key turns out to be another account's."""
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(supervisor.run()) for supervisor in self.supervisors.values()]
            tasks.append(group.create_task(self.polls.run()))
            await self._mistaken.wait()
            for task in tasks:
                task.cancel()

    def now(self) -> float:
        """The time on the venue's clock."""
        supervisors = list(self.supervisors.values())
        return next((each for each in supervisors if each.knows_clock), supervisors[0]).venue.now()

    @property
    def last_catch_up(self) -> float | None:
        times = [supervisor.last_catch_up or 0 for supervisor in self.supervisors.values()]
        return min(times) or None

    @property
    def is_live(self) -> bool:
        return all(link.live for link in self.sight.links.values())

    def hurry(self, market: str | None = None) -> None:
        for name, supervisor in self.supervisors.items():
            if market is None or name in (market, ""):
                supervisor.hurry()

    def start_over(self, reason: str) -> None:
        for supervisor in self.supervisors.values():
            supervisor.start_over(reason)
        for poll in self.polls:
            poll.start_over()
        self.follow_outages()

    def stopped(self) -> None:
        for link in self.sight.links.values():
            link.live = False
        self.follow_outages()

    def follow_outages(self) -> None:
        """An outage begins when any link is lost, and ends when all have caught up."""
        sight = self.sight
        if not self.is_live:
            if self._last_sighted and not sight.blind_since:
                sight.blind_since = self._last_sighted
                self.intake.sight_changed()
        elif not sight.blind_since or all(link.current for link in sight.links.values()):
            self._last_sighted = self.now()
            self.intake.end_outage(self._last_sighted)

    async def _check_key(self, after_outage: bool) -> None:
        try:
            await self.identifier.check(self.intake.account, after_outage)
        except OtherAccount:
            self._mistaken.set()
            # No catch-up may mix that account's orders with this one's.
            await asyncio.Future()
        if self.identifier.answered:
            self.intake.stop_guessing()

    def _caught_up(self) -> None:
        self.identifier.stamp(self.intake.account)
        self.polls.caught_up()
        self.follow_outages()
        # At once: the first catch-up fixes the account's start on the venue's clock, which cannot be worked out later.
        self.intake.sight_changed(at_once=True)

    def _watch(self, markets: Iterable[str], scopes: Iterable[Scope]) -> None:
        sight = self.sight
        watched = [order for order in self.intake.tracker.open_orders() if sight.watches(order.market, order.symbol)]
        sight.resume(markets)
        sight.watch(scopes, time.time())
        for order in watched:
            if not sight.watches(order.market, order.symbol):
                self.intake.abandon(order.key)
