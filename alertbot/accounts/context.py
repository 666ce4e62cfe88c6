"""What all links of an account share, and what each does for the whole before and after a catch-up."""

import asyncio
from collections.abc import Callable
from functools import partial

from alertbot.accounts.clock import Clocks
from alertbot.accounts.feed import Traffic
from alertbot.accounts.identify import Identifier, OtherAccount
from alertbot.accounts.polling import Polls
from alertbot.pipeline.intake import Intake


class Context:
    """One account, as its links see it."""

    def __init__(
        self,
        intake: Intake,
        identifier: Identifier,
        warn: Callable[[str, str], None],
        record: Callable[[str, str], None] | None,
        clocks: Clocks,
    ) -> None:
        """`warn` and `record` take the account's name and a text."""
        self.name = intake.name
        self.intake = intake
        self.warn = warn
        self.record = record
        self.clocks = clocks
        self.traffic = Traffic()
        self.polls = Polls(partial(warn, intake.name))
        #: Set when the key turns out to be another account's.
        self.mistaken = asyncio.Event()
        self._identifier = identifier
        self._last_sighted: float | None = None

    def label(self, market: str) -> str:
        return f"{self.name}: {market}" if market else self.name

    async def check_key(self, after_outage: bool) -> None:
        try:
            await self._identifier.check(self.intake.account, after_outage)
        except OtherAccount:
            self.mistaken.set()
            # No catch-up may mix that account's orders with this one's.
            await asyncio.Future()
        if self._identifier.answered:
            self.intake.stop_guessing()

    def caught_up(self) -> None:
        self._identifier.stamp(self.intake.account)
        self.polls.caught_up()
        self.intake.positions.changed.set()
        self.follow_outages()
        # At once: the first catch-up fixes the account's start on the venue's clock, which cannot be worked out later.
        self.intake.sight_changed(at_once=True)

    def follow_outages(self) -> None:
        """An outage begins when any link is lost, and ends when all have caught up."""
        sight = self.intake.sight
        if not all(link.live for link in sight.links.values()):
            if self._last_sighted and not sight.blind_since:
                sight.blind_since = self._last_sighted
                self.intake.sight_changed()
        elif not sight.blind_since or all(link.current for link in sight.links.values()):
            self._last_sighted = self.intake.now()
            self.intake.end_outage(self._last_sighted)
