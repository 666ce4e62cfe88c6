"""One account that is being watched: its links, and the outages between them."""

import asyncio
from collections.abc import Callable, Iterable, Mapping

from alertbot.accounts.bookkeeper import Bookkeeper
from alertbot.accounts.clock import Clocks
from alertbot.accounts.context import Context
from alertbot.accounts.identify import Identifier
from alertbot.accounts.supervisor import Supervisor
from alertbot.model.sight import Scope
from alertbot.model.subject import Subject
from alertbot.pipeline.intake import Intake
from alertbot.pipeline.ticks import Ticker
from alertbot.venues.venue import Venue


class WatchedAccount:
    """Runs an account's links and polls."""

    def __init__(
        self,
        intake: Intake,
        parts: Mapping[str, Venue],
        scopes: Iterable[Scope],
        subjects: Iterable[type[Subject]],
        identifier: Identifier,
        warn: Callable[[str, str], None],
        record: Callable[[str, str], None] | None,
        clocks: Clocks,
    ) -> None:
        context = self._context = Context(intake, identifier, warn, record, clocks)
        self.name = intake.name
        self.intake = intake
        self.sight = intake.sight
        self.identifier = identifier
        self.clocks = clocks
        self.traffic = context.traffic
        self.polls = context.polls
        self._watch(parts, scopes)
        for subject in subjects:
            self.polls.add(subject, parts, intake)
        self.supervisors = {market: Supervisor(context, market, venue) for market, venue in parts.items()}
        self.ticker = Ticker(intake, self.hurry)
        self._bookkeeper = Bookkeeper(intake, self.polls, self.hurry, warn)
        intake.now = self.now

    async def run(self) -> None:
        """Returns only if the key turns out to be another account's."""
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(supervisor.run()) for supervisor in self.supervisors.values()]
            tasks.append(group.create_task(self.polls.run()))
            tasks.append(group.create_task(self._bookkeeper.run()))
            await self._context.mistaken.wait()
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
        self._context.follow_outages()

    def _watch(self, markets: Iterable[str], scopes: Iterable[Scope]) -> None:
        sight = self.sight
        watched = [order for order in self.intake.tracker.open_orders() if sight.watches(order.market, order.symbol)]
        sight.resume(markets)
        sight.watch(scopes, self.clocks.wall())
        for order in watched:
            if not sight.watches(order.market, order.symbol):
                self.intake.abandon(order.key)
