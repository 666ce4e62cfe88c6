"""Gets an account's position books what they need of the venue: readings, funding, and a catch-up when in doubt."""

import asyncio
import time
from collections.abc import Callable

from alertbot.accounts.polling import EventPoll, Polls, ReadingPoll
from alertbot.model.money import Funding
from alertbot.model.risk import Position
from alertbot.model.round_trip import RoundTrip
from alertbot.model.sight import OVERLAP
from alertbot.net import wait_for_event
from alertbot.pipeline.funding import FUNDING_EVERY, FUNDING_LAG
from alertbot.pipeline.intake import Intake
from alertbot.tracking.book import HISTORY_LAG

# While something is held or has just traded. A rule about round trips has positions read at their usual pace.
CHECK_EVERY = 300.0
RETRY_FIRST_READING = 30.0
TELL_UNSEEDED_AFTER = 120.0
SETTLE_EVERY = 60.0
# How often it looks: in a burst, while it waits for something, and otherwise.
BRISK, WAITING, AT_REST = 0.02, 0.5, 15.0


class Bookkeeper:
    """Of one account."""

    def __init__(
        self, intake: Intake, polls: Polls, hurry: Callable[[str], None], warn: Callable[[str, str], None]
    ) -> None:
        """`hurry` asks for an early catch-up of a link."""
        self._intake = intake
        self._positions = intake.positions
        self._hurry = hurry
        self._warn = warn
        self._readings = {poll.market: poll for poll in polls.readings(Position)}
        self._funding = {each.market: each for each in polls if isinstance(each, EventPoll) and each.subject is Funding}
        self._began = self._settled_at = time.monotonic()
        for link, poll in self._funding.items():
            poll.keep_log()
            self._positions.funding.lists[link] = poll

    async def run(self) -> None:
        while True:
            self._positions.changed.clear()
            await wait_for_event(self._positions.changed, self._look())
            await asyncio.sleep(BRISK)

    def _look(self) -> float:
        """Returns how long it may rest."""
        positions, sight = self._positions, self._intake.sight
        doubts = {link: positions.doubts(link) for link in sight.links}
        waiting = {book.page.instrument.market for book in positions.tell()}
        rest = AT_REST
        for link in sight.links:
            is_waiting = bool(waiting and link in ("", *waiting))
            # Once a catch-up has passed a doubt, only a reading can clear it.
            if doubts[link] and max(doubts[link]) + HISTORY_LAG > (sight.links[link].seen_through or 0):
                self._hurry(link)
            if is_waiting or doubts[link]:
                rest = min(rest, WAITING)
            if link in self._readings:
                rest = min(rest, self._read_positions(self._readings[link], in_haste=is_waiting or bool(doubts[link])))
            if link in self._funding:
                rest = min(rest, self._read_funding(self._funding[link], in_haste=is_waiting))
        if time.monotonic() - self._settled_at >= SETTLE_EVERY:
            self._settle()
        return rest

    def _read_positions(self, poll: ReadingPoll, in_haste: bool) -> float:
        positions, is_wanted = self._positions, self._intake.door.wants(RoundTrip.subject)
        # A reading is placed among the fills by the venue's clock, which is known after the first catch-up.
        if not poll.knows_clock:
            return AT_REST
        if not positions.is_seeded(poll.market):
            every = min(RETRY_FIRST_READING, 3 * poll.every) if poll.trouble else 0
            if is_wanted and poll.trouble and time.monotonic() - self._began > TELL_UNSEEDED_AFTER:
                self._warn(
                    self._intake.name, f"Its positions cannot be read, so no round trip is told: {poll.trouble.text}"
                )
        elif in_haste:
            every = 0
        elif is_wanted:
            every = poll.every
        elif positions.busy_contracts(poll.market):
            every = CHECK_EVERY
        else:
            return AT_REST
        return max(WAITING, poll.ask_every(every))

    def _read_funding(self, poll: EventPoll, in_haste: bool) -> float:
        if not self._positions.busy_contracts(poll.market):
            return AT_REST
        now = self._intake.now()
        last_payment = now - now % FUNDING_EVERY
        is_owed = not poll.trouble and (poll.log.read_through or 0) < last_payment + FUNDING_LAG <= now
        if is_owed or (in_haste and self._positions.news.awaits_funding):
            return max(WAITING, poll.ask_every(0))
        return max(WAITING, poll.ask_every(poll.chosen_every or CHECK_EVERY))

    def _settle(self) -> None:
        self._settled_at = time.monotonic()
        settled = self._intake.sight.never_read_again_before
        for link in self._intake.sight.links:
            moment, poll = settled, self._funding.get(link)
            if poll and self._positions.busy_contracts(link):
                # Funding that cannot be read must not make the books grow for ever.
                moment = settled if poll.trouble else min(settled, (poll.log.read_through or 0) - OVERLAP)
            elif (
                poll and self._positions.is_seeded(link) and 0 < (poll.log.read_through or 0) < settled - FUNDING_EVERY
            ):
                poll.log.advance(settled)  # Nothing was held, so nothing was paid.
            self._positions.settle(link, moment)
