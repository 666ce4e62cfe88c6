"""Empties one channel's queue, in order."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from typing import Protocol

from alertbot.delivery.merging import Message, merged, single
from alertbot.delivery.replies import Outcome
from alertbot.delivery.sender import Sender
from alertbot.delivery.transport import Transport
from alertbot.net import Backoff, Turnstile, wait_for_event
from alertbot.rules.schedule import Hours
from alertbot.store.mutes import Mute, active_mutes
from alertbot.store.outbox import Item, Outbox

log = logging.getLogger("alertbot")
LOOK_AHEAD = 300
# More waiting alerts than this are a pile, and are merged.
PILE = 3
# After this many server errors in a row, the message itself may be what causes them.
SUSPECT_AFTER = 6
_PROBE = ("alertbot is checking this channel", "An alert has failed here several times.")


@dataclass(frozen=True)
class Channel:
    name: str
    transport: Transport
    turnstile: Turnstile
    interval: float
    quiet_hours: Hours | None
    zone: tzinfo


class Listener(Protocol):
    def sent(self, channel: str, items: Sequence[Item]) -> None: ...

    def set_aside(self, channel: str, text: str, told: bool) -> None:
        """`told` says that the channel itself already has the text."""


class Worker:
    """Its public attributes are what health, status and metrics read."""

    def __init__(self, channel: Channel, db: sqlite3.Connection, listener: Listener) -> None:
        self.channel = channel
        self.parked = False
        self.failing_since: float | None = None
        self.last_error: str | None = None
        self.last_error_at: float | None = None
        self.last_sent: float | None = None
        self.failures = 0
        self._db, self._outbox, self._listener = db, Outbox(db), listener
        self._sender = Sender()
        self._work, self._interrupted = asyncio.Event(), asyncio.Event()
        self._passing, self._lasting = Backoff(1, 30), Backoff(20, 300)
        self._holds: tuple[bool, list[Mute]] | None = None
        self._unmergeable: set[int] = set()
        # A long message of which some parts are out, and the parts that remain.
        self._begun: Message | None = None
        self._server_errors = 0
        self._stopping = self._draining = False

    def wake(self) -> None:
        self._work.set()

    def reconfigure(self, channel: Channel) -> None:
        # The setting may have been mended, so a channel that is backing off tries at once.
        self._passing.reset()
        self._lasting.reset()
        self._interrupted.set()
        self.channel, self._stopping, self._draining = channel, False, False
        self.wake()

    def stop(self, drain: bool) -> None:
        """End after the send under way, or with `drain` when nothing more can go out at once."""
        self._stopping, self._draining = True, drain
        self._interrupted.set()
        self.wake()

    async def tell_directly(self, title: str, body: str) -> None:
        """One attempt that bypasses the outbox, for news that the outbox itself has failed."""
        await self._send(title, body)

    async def run(self) -> None:
        try:
            while self._draining or not self._stopping:
                self._work.clear()
                try:
                    await self._step()
                except sqlite3.Error as error:
                    log.error("%s: cannot use the queue: %s", self.channel.name, error)
                    await self._pause(1)
        finally:
            self._sender.close()

    async def _step(self) -> None:
        if self.channel.turnstile.wait:
            await asyncio.sleep(min(self.channel.turnstile.wait, 0.5))
            return
        if message := self._begun or self._next_message():
            await self._deliver(message)
        elif self._stopping:
            self._draining = False
        elif self._work.is_set():
            await asyncio.sleep(0)
        else:
            if not self.parked:
                # Whatever failed has been held or replaced since.
                self.failing_since = None
            # Holds end by the clock or by another process, so look again each second while there are any.
            due = self._outbox.next_due(self.channel.name)
            waits = [max(0, due - time.time())] if due is not None else []
            await wait_for_event(self._work, min(waits + [1.0] * any(self._holds or ()), default=None))

    def _next_message(self) -> Message | None:
        channel, now = self.channel, time.time()
        quiet = bool(channel.quiet_hours and channel.quiet_hours.covers(now, channel.zone))
        mutes = active_mutes(self._db, now)
        if (quiet, mutes) != self._holds:
            self._outbox.release(channel.name)
            self._holds = quiet, mutes
        items = self._outbox.due(channel.name, now, LOOK_AHEAD)
        held = [i for i in items if not i.urgent and (quiet or any(mute.covers(i.account, i.rule) for mute in mutes))]
        if held:
            log.info("%s: holding %d for %s", channel.name, len(held), "quiet hours" if quiet else "a mute")
            self._outbox.hold(channel.name, held)
            self.wake()
            return None
        if not items:
            return None
        piled = len(items) > PILE or items[0].was_held
        if piled and items[0].id not in self._unmergeable:
            return merged(items, channel.transport.size)
        return single(items[0], channel.transport.size)

    async def _deliver(self, message: Message) -> None:
        self._interrupted.clear()
        outcome = await self._send_parts(message)
        if outcome.verdict == "error":
            self._server_errors += 1
            if self._server_errors % SUSPECT_AFTER == 0 and (await self._send(*_PROBE)).verdict == "sent":
                # The service works. If it fails again on this very message, the message is the cause.
                outcome = await self._send_parts(self._begun or message)
                if outcome.verdict == "error":
                    await self._isolate(message.items, outcome, channel_works=True)
                    return
        if outcome.verdict == "sent":
            await self._finish(message.items, "sent")
            self._listener.sent(self.channel.name, message.items)
            log.info("%s: sent: %s", self.channel.name, message.parts[0][0])
        elif outcome.verdict == "refused":
            await self._isolate(message.items, outcome, channel_works=False)
        else:
            await self._back_off(outcome)

    async def _send_parts(self, message: Message) -> Outcome:
        for number, (title, body) in enumerate(message.parts):
            if number:
                self._begun = Message(message.items, message.parts[number:])
            if (outcome := await self._send(title, body)).verdict != "sent":
                self.failures += 1
                self.last_error, self.last_error_at = outcome.reason, time.time()
                break
        return outcome

    async def _isolate(self, items: Sequence[Item], refusal: Outcome, channel_works: bool) -> None:
        """Narrow a refusal down to one alert. A channel that takes no plain notice either is itself at fault."""
        if len(items) > 1:
            self._unmergeable.update(item.id for item in items)
            return
        name, number = self.channel.name, items[0].id
        text = f"Channel {name} would not take alert {number} ({refusal.reason}), so it was set aside."
        text += "\nRead it with: alertbot history --state set_aside"
        text += f"\nSend it again with: alertbot history --resend {number}"
        if not channel_works and (probe := await self._send("An alert could not be sent", text)).verdict != "sent":
            await self._back_off(Outcome("park", refusal.reason) if probe.verdict == "refused" else probe)
            return
        await self._finish(items, "set_aside", refusal.reason)
        log.error("%s: alert %s was set aside: %s", name, number, refusal.reason)
        self._listener.set_aside(name, text, told=not channel_works)

    async def _send(self, title: str, body: str) -> Outcome:
        channel = self.channel
        await channel.turnstile.enter(channel.interval)
        outcome = await self._sender.run(partial(channel.transport.send, title, body))
        # Counted from the answer too, since only then has the service surely seen the message.
        channel.turnstile.close_for(max(channel.interval, outcome.retry_after or 0))
        return outcome

    async def _finish(self, items: Sequence[Item], state: str, error: str | None = None) -> None:
        # Going on without this record would send the message again.
        while True:
            try:
                self._outbox.finish(self.channel.name, items, state, error)
                break
            except sqlite3.Error as trouble:
                log.error("%s: cannot record a send: %s", self.channel.name, trouble)
                await asyncio.sleep(1)
        self._server_errors = 0
        self._unmergeable.difference_update(item.id for item in items)
        self._begun, self.parked, self.failing_since, self.last_sent = None, False, None, time.time()
        self._passing.reset()
        self._lasting.reset()

    async def _back_off(self, failure: Outcome) -> None:
        if failure.verdict == "park":
            self.parked = True
            self._unmergeable.clear()
        self.failing_since = self.failing_since or time.time()
        delay = failure.retry_after or (self._lasting if failure.verdict == "park" else self._passing).next()
        level, word = (logging.ERROR, "parked") if failure.verdict == "park" else (logging.WARNING, "failed")
        log.log(level, "%s: %s: %s; trying again in %.1f s", self.channel.name, word, failure.reason, delay)
        await self._pause(delay)

    async def _pause(self, seconds: float) -> None:
        if not self._stopping:
            await wait_for_event(self._interrupted, seconds)
            self._interrupted.clear()
        self._draining = False
