"""Empties one recipient's queue: paces, retries, and tells a bad message from a bad channel."""

import asyncio
import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from typing import Protocol

from alertbot.delivery.follow_ups import FollowUps
from alertbot.delivery.letter import Letter
from alertbot.delivery.merging import Message
from alertbot.delivery.pace import LOOK_EVERY, Deadline, Pace
from alertbot.delivery.replies import Outcome
from alertbot.delivery.selection import Selection
from alertbot.delivery.sender import Sender
from alertbot.delivery.transport import Transport
from alertbot.net import Backoff, wait_for_event
from alertbot.rules.schedule import Hours
from alertbot.store.items import Item
from alertbot.store.outbox import Outbox

log = logging.getLogger("alertbot")
# After this many server errors in a row, the message itself may be what causes them.
SUSPECT_AFTER = 6
# After this many copies that may have arrived, no further one goes out until the receiver has answered a probe.
MOST_UNANSWERED = 3
# A send that runs for longer makes its channel count as failing. It is still awaited, since it may yet arrive.
LONGEST_SEND = 60
_PROBE = ("alertbot is checking this channel", "An alert has failed here.")


@dataclass(frozen=True)
class Channel:
    name: str
    transport: Transport
    #: The transport's own, except in a dry run.
    deliver: Callable[[Letter], Outcome]
    #: Where its messages go, if that is known before the first and this is no dry run.
    address: str | None
    pace: Pace
    interval: float
    quiet_hours: Hours | None
    zone: tzinfo


class SendObserver(Protocol):
    def sent(self, channel: str, items: Sequence[Item]) -> None: ...

    def set_aside(self, channel: str, item: Item, text: str, told: bool) -> None:
        """`told` says that the channel itself already has the text."""


class Worker:
    """Its public attributes are what health, status and metrics read."""

    def __init__(self, channel: Channel, outbox: Outbox, listener: SendObserver) -> None:
        self.channel = channel
        self.parked = False
        self.failing_since: float | None = None
        self.last_error: str | None = None
        self.last_error_at: float | None = None
        self.last_sent: float | None = None
        self.failures = 0
        self._queue, self._listener = Selection(channel.name, outbox), listener
        self._sender = Sender()
        self._follow_ups = FollowUps(outbox, self._sender.start)
        self._work, self._interrupted = asyncio.Event(), asyncio.Event()
        self._passing, self._lasting = Backoff(1, 30), Backoff(20, 300)
        self._server_errors = 0
        # By alert: the copies that may have arrived.
        self._unanswered: Counter[int] = Counter()
        self._stopping = False
        self._draining = False

    def wake(self) -> None:
        self._work.set()

    def has_urgent(self) -> bool:
        """Whether an urgent alert is about to be sent."""
        return not self.failing_since and self._queue.has_urgent()

    def reconfigure(self, channel: Channel) -> None:
        # The setting may have been mended, so a channel that is backing off tries at once.
        self._passing.reset()
        self._lasting.reset()
        self._interrupted.set()
        if channel.transport.destination != self.channel.transport.destination:
            self._unanswered.clear()
        self.channel = channel
        self._queue.queue = channel.name
        self._stopping = False
        self._draining = False
        self._sender.prepare(channel.address)
        self.wake()

    def stop(self, drain: bool) -> None:
        """End after the send under way, or with `drain` when nothing more can go out at once."""
        self._stopping, self._draining = True, drain
        self._interrupted.set()
        self.wake()

    async def run(self) -> None:
        self._sender.prepare(self.channel.address)
        try:
            while self._draining or not self._stopping:
                self._work.clear()
                await self._step()
        finally:
            self._sender.close()

    async def _step(self) -> None:
        channel = self.channel
        if channel.pace.wait or channel.pace.answer_waits:
            await asyncio.sleep(min(channel.pace.wait or 0.05, 0.5))
            return
        quiet = bool(channel.quiet_hours and channel.quiet_hours.covers(time.time(), channel.zone))
        try:
            if channel.transport.service.pages and not self._queue.has_urgent():
                await self._follow_ups.make_one(channel.name, channel.transport)
            message = self._queue.next_message(channel.transport.service, quiet)
            wait = None if message else self._queue.idle_for()
        except sqlite3.Error as error:
            log.error("%s: cannot use the queue: %s", channel.name, error)
            message, wait = None, 1.0
        if message:
            await self._deliver(message)
            return
        if self._stopping:
            self._draining = False
            return
        if not self.parked:
            # Whatever failed has been held or replaced since.
            self.failing_since = None
        if self._follow_ups.pending:
            wait = LOOK_EVERY if wait is None else min(wait, LOOK_EVERY)
        await wait_for_event(self._work, wait)

    async def _deliver(self, message: Message) -> None:
        self._interrupted.clear()
        if not self.channel.transport.service.carries(message.parts[0]):
            self._queue.finish(message.items, "cancelled", Outcome("refused", "this service cannot say it quietly"))
            return
        took_probe = False
        if self._has_had_enough(message):
            probe = await self._attempt(Letter(*_PROBE))
            took_probe = probe.verdict == "sent"
            if not took_probe:
                await self._back_off(probe, lasting=True)
                return
        outcome = await self._send_copy(message)
        if outcome.verdict == "refused" and len(message.items) == 1:
            # Services turn a good message down now and then, in words that no list foresees.
            await self._pause(self._passing.next())
            outcome = await self._send_copy(message)
        elif outcome.verdict == "error":
            self._server_errors += 1
            took_probe = self._server_errors % SUSPECT_AFTER == 0 and await self._takes(Letter(*_PROBE))
            if took_probe:
                outcome = await self._send_copy(message)
        if outcome.verdict == "sent":
            self._note_sent(message, outcome)
        elif outcome.verdict == "refused" or (took_probe and outcome.verdict in ("error", "unanswered")):
            # A service that has just taken a probe works, so the message is the cause.
            await self._isolate(message.items, outcome, channel_works=took_probe)
        else:
            await self._back_off(outcome, lasting=self._has_had_enough(message))

    def _has_had_enough(self, message: Message) -> bool:
        return any(self._unanswered[item.id] >= MOST_UNANSWERED for item in message.items)

    async def _send_copy(self, message: Message) -> Outcome:
        outcome = await self._attempt(message.parts[0])
        if doubtful := outcome.stray_copies + (outcome.verdict == "unanswered"):
            self._queue.may_have_arrived(message, outcome)
            self._unanswered.update({item.id: doubtful for item in message.items})
            first = message.items[0].id
            log.warning("%s: a copy of alert %s may have arrived, so it may come twice", self.channel.name, first)
        return outcome

    def _note_sent(self, message: Message, outcome: Outcome) -> None:
        self._note_working(message.items)
        if len(message.parts) > 1:
            self._queue.part_sent(message, outcome)
            return
        self._queue.finish(message.items, "sent", outcome)
        self._listener.sent(self.channel.name, message.items)
        title = message.items[0].title if len(message.items) == 1 else message.parts[0].title
        log.info("%s: sent: %s", self.channel.name, title)

    async def _isolate(self, items: Sequence[Item], refusal: Outcome, channel_works: bool) -> None:
        """Narrow a refusal down to one alert. A channel that takes no plain notice either is itself at fault."""
        if len(items) > 1:
            self._queue.send_singly(items)
            return
        name, number = self.channel.name, items[0].id
        text = f"Channel {name} would not take alert {number} ({refusal.reason}), so it was set aside."
        text += "\nRead it with: alertbot history --state set_aside"
        text += f"\nSend it again with: alertbot history --resend {number}"
        told = False
        if not channel_works:
            probe = await self._send(Letter("An alert could not be sent", text))
            told = probe.verdict == "sent"
            if probe.verdict == "refused":
                # The reason may quote the very words that were refused.
                probe = await self._send(Letter(*_PROBE))
            if probe.verdict != "sent":
                await self._back_off(_all_refused(refusal) if probe.verdict == "refused" else probe)
                return
        self._queue.finish(items, "set_aside", refusal)
        self._note_working(items)
        log.error("%s: alert %s was set aside: %s", name, number, refusal.reason)
        self._listener.set_aside(name, items[0], text, told)

    async def _takes(self, letter: Letter) -> bool:
        return (await self._send(letter)).verdict == "sent"

    async def _attempt(self, letter: Letter) -> Outcome:
        outcome = await self._send(letter)
        if outcome.verdict != "sent":
            self._note_failure(outcome.reason)
        return outcome

    async def _send(self, letter: Letter) -> Outcome:
        channel = self.channel
        await channel.pace.enter(channel.interval)
        sending = self._sender.start(partial(channel.deliver, letter))
        while not (await asyncio.wait([sending], timeout=LONGEST_SEND))[0]:
            reason = f"no full answer within {LONGEST_SEND} s; check the receiver"
            if self.channel.transport.destination != channel.transport.destination:
                self._sender.close()  # The next attempt goes elsewhere, so it repeats nothing.
                return Outcome("retry", reason)
            self._note_failure(reason)
            self.failing_since = self.failing_since or time.time()
        outcome = sending.result()
        # Counted from the answer too, since only then has the service surely seen the message.
        channel.pace.close_for(max(channel.interval, outcome.retry_after or 0))
        return outcome

    def _note_failure(self, reason: str) -> None:
        self.failures += 1
        self.last_error, self.last_error_at = reason, time.time()

    def _note_working(self, items: Sequence[Item]) -> None:
        for item in items:
            del self._unanswered[item.id]
        self._server_errors = 0
        self.parked, self.failing_since, self.last_sent = False, None, time.time()
        self._passing.reset()
        self._lasting.reset()

    async def _back_off(self, failure: Outcome, lasting: bool = False) -> None:
        if failure.verdict == "park":
            self.parked = True
            self._queue.merge_again()
        self.failing_since = self.failing_since or time.time()
        lasting = lasting or failure.verdict == "park"
        delay = failure.retry_after or (self._lasting if lasting else self._passing).next()
        level, word = (logging.ERROR, "parked") if failure.verdict == "park" else (logging.WARNING, "failed")
        log.log(level, "%s: %s: %s; trying again in %.1f s", self.channel.name, word, failure.reason, delay)
        await self._pause(delay)
        self._draining = False

    async def _pause(self, seconds: float) -> None:
        """An urgent alert that has not been tried cuts it short."""
        end = Deadline(seconds)
        while not self._stopping and (left := end.left):
            await wait_for_event(self._interrupted, min(left, LOOK_EVERY))
            if self._interrupted.is_set() or self._queue.has_untried_urgent():
                break
        self._interrupted.clear()


def _all_refused(refusal: Outcome) -> Outcome:
    return Outcome("park", f"{refusal.reason}; it takes no message at all, so check its URL")
