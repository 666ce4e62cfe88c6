"""Chooses a queue's next message: what is held, what goes first and what is merged."""

import logging
import sqlite3
import time
from collections.abc import Sequence
from itertools import takewhile

from alertbot.delivery.merging import Message, merged, single
from alertbot.delivery.services.base import ServiceAdapter
from alertbot.store.items import Item, Ring
from alertbot.store.mutes import Mute
from alertbot.store.outbox import Ending, Outbox

log = logging.getLogger("alertbot")
LOOK_AHEAD = 300
# More waiting alerts than this are a pile, and are merged.
PILE = 3
# Holds end by the clock or by another process, a failing store mends without a word, and no timer counts a suspend.
LOOK_AGAIN = 1.0


class Selection:
    def __init__(self, queue: str, outbox: Outbox) -> None:
        self._queue, self._outbox = queue, outbox
        self._holds: tuple[bool, list[Mute]] | None = None
        self._unmergeable: set[int] = set()
        # What remains of each long alert of which some parts are out.
        self._begun: dict[int, Message] = {}
        self._more_to_hold = False
        self._ring_is_held = False
        self._has_just_rung = False
        self._tried: set[tuple[int, Ring | None]] = set()

    def next_message(self, service: ServiceAdapter, quiet: bool) -> Message | None:
        items = self._free_items(quiet)
        if not items:
            return None
        first = items[0]
        self._has_just_rung = bool(first.ring and first.ring.later)
        if first.urgent:
            self._tried.add((first.id, first.ring))
        if first.id in self._begun:
            return self._begun[first.id]
        if len(items) > PILE or first.was_held:
            pile = list(takewhile(lambda item: item.id not in self._unmergeable and item.id not in self._begun, items))
            return merged(pile or [first], service)
        return single(first, service)

    def has_urgent(self) -> bool:
        return bool(self._urgent_items())

    def has_untried_urgent(self) -> bool:
        """Each is reported once."""
        try:
            urgent = {(item.id, item.ring) for item in self._urgent_items()}
        except sqlite3.Error:
            return False  # The next message meets the same fault, and tells of it.
        untried = urgent - self._tried
        self._tried = urgent
        return bool(untried)

    def _urgent_items(self) -> list[Item]:
        now = time.time()
        items = self._outbox.due(self._queue, now, LOOK_AHEAD, only_ahead=True) + self._outbox.due_again(
            self._queue, now
        )
        return [item for item in items if item.urgent]

    def idle_for(self) -> float | None:
        """Seconds until it is worth looking again, if nothing new comes."""
        if self._more_to_hold:
            return 0
        if self._outbox.behind:
            return LOOK_AGAIN
        due = self._outbox.next_due(self._queue)
        if due is not None and not self._ring_is_held:
            return min(max(0, due - time.time()), LOOK_AGAIN)
        return LOOK_AGAIN if self._holds is None or any(self._holds) else None

    def keep_as_it_is(self, message: Message) -> None:
        """For one that may have arrived: a receiver can tell a copy only if nothing joins it."""
        self._begun[message.items[0].id] = message

    def part_sent(self, message: Message) -> None:
        self._begun[message.items[0].id] = Message(message.items, message.parts[1:])

    def send_singly(self, items: Sequence[Item]) -> None:
        self._begun.pop(items[0].id, None)
        self._unmergeable.update(item.id for item in items)

    def merge_again(self) -> None:
        self._unmergeable.clear()

    def finish(self, items: Sequence[Item], state: str, error: str | None = None) -> None:
        self._outbox.checkpoint_now_and_then()
        now = time.time()
        endings = {
            item.id: Ending(state, now, error, _next_ring(item, now) if state == "sent" else None) for item in items
        }
        self._outbox.finish(self._queue, endings)
        for item in items:
            self._tried.discard((item.id, item.ring))
            self._unmergeable.discard(item.id)
            self._begun.pop(item.id, None)

    def _free_items(self, quiet: bool) -> list[Item]:
        """Urgent alerts and health notices if there are any. Repeats take turns with the others, so neither starves."""
        now = time.time()
        mutes = self._outbox.mutes(now)
        if (quiet, mutes) != self._holds:
            self._holds = (quiet, mutes) if self._outbox.release(self._queue) else None
        self._more_to_hold = self._ring_is_held = False
        if ahead := self._first_deliveries(now, quiet, mutes, only_ahead=True):
            return ahead
        if self._has_just_rung:
            return self._first_deliveries(now, quiet, mutes) or self._rings(now, quiet, mutes)
        return self._rings(now, quiet, mutes) or self._first_deliveries(now, quiet, mutes)

    def _first_deliveries(self, now: float, quiet: bool, mutes: list[Mute], only_ahead: bool = False) -> list[Item]:
        items = self._outbox.due(self._queue, now, LOOK_AHEAD, only_ahead)
        held = [item for item in items if _is_held(item, quiet, mutes)]
        if held and self._outbox.hold(self._queue, held):
            log.info("%s: holding %d for %s", self._queue, len(held), "quiet hours" if quiet else "a mute")
            self._more_to_hold = True
        return _without_twins([item for item in items if not _is_held(item, quiet, mutes)])

    def _rings(self, now: float, quiet: bool, mutes: list[Mute]) -> list[Item]:
        items = self._outbox.due_again(self._queue, now)
        free = [item for item in items if not _is_held(item, quiet, mutes)]
        self._ring_is_held = len(free) < len(items)
        return free


def _without_twins(items: list[Item]) -> list[Item]:
    """Of those that tell the same, the one that is surest to be noticed. Sending it drops the others."""
    best: dict[str, int] = {}
    for item in sorted(items, key=lambda item: (not item.ring, not item.urgent, item.details.silent)):
        if item.twins:
            best.setdefault(item.twins, item.id)
    return [item for item in items if not item.twins or best[item.twins] == item.id]


def _next_ring(item: Item, now: float) -> float | None:
    ring = item.ring
    if not ring or not ring.every or (ring.most_repeats is not None and ring.times_sent >= ring.most_repeats):
        return None
    return now + ring.every


def _is_held(item: Item, quiet: bool, mutes: Sequence[Mute]) -> bool:
    return not item.urgent and (quiet or any(mute.covers(item.account, item.rule) for mute in mutes))
