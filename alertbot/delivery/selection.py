"""Chooses a queue's next message: what is held, what goes first and what is merged."""

import logging
import sqlite3
import time
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from alertbot.delivery.batching import batch
from alertbot.delivery.merging import Message, single, subject_of, with_its_close
from alertbot.delivery.replies import Outcome
from alertbot.delivery.services.base import ServiceAdapter
from alertbot.store.items import Item, Ring
from alertbot.store.mutes import Mute
from alertbot.store.outbox import Ending, Outbox

log = logging.getLogger("alertbot")
LOOK_AHEAD = 300
LARGEST_BATCH = 5000
# More waiting alerts than this are a pile, and are merged.
PILE = 3
# Holds end by the clock or by another process, a failing store mends without a word, and no timer counts a suspend.
LOOK_AGAIN = 1.0


class Selection:
    """One queue, as its worker sees it."""

    def __init__(self, queue: str, outbox: Outbox) -> None:
        self.queue = queue
        self._outbox = outbox
        self._holds: tuple[bool, list[Mute]] | None = None
        self._unmergeable: set[int] = set()
        # By its first alert: each message of a batch that is under way, and what remains of one in parts.
        self._planned: dict[int, Message] = {}
        self._more_to_hold = False
        self._ring_is_held = False
        self._has_just_rung = False
        self._tried: set[tuple[int, Ring | None]] = set()

    def next_message(self, service: ServiceAdapter, quiet: bool) -> Message | None:
        items = self._free_items(quiet, LOOK_AHEAD)
        if not items:
            self._planned.clear()
            return None
        message = self._as_planned(items)
        if not message and len(items) > LOOK_AHEAD // 3:
            # There may be more than was looked at, of which twins and holds can have taken a part.
            items = self._free_items(quiet, LARGEST_BATCH) or items
            message = self._as_planned(items)
        message = message or self._plan(items, service)
        self._has_just_rung = _is_later(items[0])
        self._tried.update((item.id, item.ring) for item in message.items if item.urgent)
        return message

    def _as_planned(self, items: Sequence[Item]) -> Message | None:
        """Unless one of its alerts has been held, replaced or answered since."""
        planned = self._planned.get(items[0].id)
        free = {(item.id, item.ring) for item in items}
        return planned if planned and all((item.id, item.ring) in free for item in planned.items) else None

    def _plan(self, items: Sequence[Item], service: ServiceAdapter) -> Message:
        first = items[0]
        self._planned.pop(first.id, None)
        if not self._can_merge(first, service):
            return single(first, service)
        if not (len(items) > PILE or first.was_held):
            closes = [item for item in items[1:] if _is_close_of(item, first) and self._can_merge(item, service)]
            return with_its_close(first, closes, service) if closes else single(first, service)
        pile = list(takewhile(lambda item: self._can_merge(item, service), items))
        summed = [item for item in pile if item.details.summary]
        messages = batch(pile, service, self._outbox.told_apart(self.queue, summed) if summed else ())
        if not _is_later(first):  # A repeat is made when its turn comes, with the figures of then.
            self._planned |= {message.items[0].id: message for message in messages}
        return messages[0]

    def _can_merge(self, item: Item, service: ServiceAdapter) -> bool:
        is_paged = service.pages and (item.details.all_clear or subject_of(item) is not None)
        return (
            item.line is not None and not is_paged and item.id not in self._unmergeable and item.id not in self._planned
        )

    def has_urgent(self) -> bool:
        return bool(self._urgent_items())

    def has_untried_urgent(self) -> bool:
        """Each is reported once."""
        urgent = {(item.id, item.ring) for item in self._urgent_items()}
        untried = urgent - self._tried
        self._tried = urgent
        return bool(untried)

    def _urgent_items(self) -> list[Item]:
        now = time.time()
        try:
            items = self._outbox.due(self.queue, now, LOOK_AHEAD, only_ahead=True)
            items += self._outbox.due_again(self.queue, now)
        except sqlite3.Error:
            return []  # The next message meets the same fault, and tells of it.
        return [item for item in items if item.urgent]

    def idle_for(self) -> float | None:
        """Seconds until it is worth looking again, if nothing new comes."""
        if self._more_to_hold:
            return 0
        if self._outbox.behind:
            return LOOK_AGAIN
        due = self._outbox.next_due(self.queue)
        if due is not None and not self._ring_is_held:
            return min(max(0, due - time.time()), LOOK_AGAIN)
        return LOOK_AGAIN if self._holds is None or any(self._holds) else None

    def may_have_arrived(self, message: Message, outcome: Outcome) -> None:
        # A receiver can tell a copy only if nothing has joined it.
        self._planned[message.items[0].id] = message
        self._note_handle(message, outcome)

    def _note_handle(self, message: Message, outcome: Outcome) -> None:
        if outcome.handle:
            self._outbox.set_handle(self.queue, message.items[0].id, outcome.handle)

    def part_sent(self, message: Message, outcome: Outcome) -> None:
        self._note_handle(message, outcome)
        self._planned[message.items[0].id] = Message(message.items, message.parts[1:])

    def send_singly(self, items: Sequence[Item]) -> None:
        self._planned.pop(items[0].id, None)
        self._unmergeable.update(item.id for item in items)

    def merge_again(self) -> None:
        self._unmergeable.clear()

    def finish(self, items: Sequence[Item], state: str, outcome: Outcome) -> None:
        self._outbox.checkpoint_now_and_then()
        now, endings = time.time(), {}
        for item in items:
            ring_at = _next_ring(item.ring, now, outcome.rings_for) if state == "sent" else None
            endings[item.id] = Ending(state, now, outcome.reason or None, ring_at, outcome.handle)
        self._outbox.finish(self.queue, endings)
        for item in items:
            self._tried.discard((item.id, item.ring))
            self._unmergeable.discard(item.id)
            self._planned.pop(item.id, None)

    def _free_items(self, quiet: bool, limit: int) -> list[Item]:
        """Urgent alerts and health notices if there are any. Repeats take turns with the others, so neither starves."""
        now = time.time()
        mutes = self._outbox.mutes(now)
        if (quiet, mutes) != self._holds:
            self._holds = (quiet, mutes) if self._outbox.release(self.queue) else None
        self._more_to_hold = self._ring_is_held = False
        if ahead := self._first_deliveries(now, quiet, mutes, limit, only_ahead=True):
            return ahead
        if self._has_just_rung:
            return self._first_deliveries(now, quiet, mutes, limit) or self._rings(now, quiet, mutes)
        return self._rings(now, quiet, mutes) or self._first_deliveries(now, quiet, mutes, limit)

    def _first_deliveries(
        self, now: float, quiet: bool, mutes: list[Mute], limit: int, only_ahead: bool = False
    ) -> list[Item]:
        items = self._outbox.due(self.queue, now, limit, only_ahead)
        held = [item for item in items if _is_held(item, quiet, mutes)]
        if held and self._outbox.hold(self.queue, held):
            log.info("%s: holding %d for %s", self.queue, len(held), "quiet hours" if quiet else "a mute")
            self._more_to_hold = True
        return _without_twins([item for item in items if not _is_held(item, quiet, mutes)])

    def _rings(self, now: float, quiet: bool, mutes: list[Mute]) -> list[Item]:
        items = self._outbox.due_again(self.queue, now)
        free = [item for item in items if not _is_held(item, quiet, mutes)]
        self._ring_is_held = len(free) < len(items)
        return free


def _without_twins(items: list[Item]) -> list[Item]:
    """Of those that tell the same, the one that is surest to be noticed. Sending it drops the others."""
    groups: dict[str, list[Item]] = defaultdict(list)
    for item in items:
        if item.twins:
            groups[item.twins].append(item)
    chosen = []
    for item in items:
        if not item.twins:
            chosen.append(item)
        elif item is min(groups[item.twins], key=lambda each: (not each.ring, not each.urgent, each.details.silent)):
            chosen.append(item._replace(covers=_other_kinds(item, groups[item.twins])))
    return chosen


def _other_kinds(chosen: Item, twins: list[Item]) -> tuple[dict[str, Any], ...]:
    """A program that waits for one kind must not miss it because another told the story."""
    by_kind = {item.kind: item for item in reversed(twins) if item.kind != chosen.kind}
    return tuple(item.as_json() for item in by_kind.values())


def _is_close_of(item: Item, fill: Item) -> bool:
    is_a_pair = fill.details.traded is not None and item.details.traded is None and not _is_later(fill)
    return is_a_pair and fill.details.close_of is not None and item.details.close_of == fill.details.close_of


def _is_later(item: Item) -> bool:
    return bool(item.ring and item.ring.later)


def _next_ring(ring: Ring | None, now: float, rings_for: float) -> float | None:
    """A service that rings by itself makes the repeats of that time, and all of them where they are few."""
    if not ring or not ring.every:
        return None
    if ring.most_repeats is not None and (rings_for or ring.times_sent >= ring.most_repeats):
        return None
    return now + max(ring.every, rings_for)


def _is_held(item: Item, quiet: bool, mutes: Sequence[Mute]) -> bool:
    is_muted = any(mute.covers(item.account, item.rule, item.details.symbol) for mute in mutes)
    return not item.urgent and (quiet or is_muted)
