"""Chooses a queue's next message: what is held, what goes first and what is merged."""

import logging
import time
from collections.abc import Sequence
from itertools import takewhile

from alertbot.delivery.merging import Message, merged, single
from alertbot.delivery.services.base import ServiceAdapter
from alertbot.store.mutes import Mute
from alertbot.store.outbox import Item, Outbox

log = logging.getLogger("alertbot")
LOOK_AHEAD = 300
# More waiting alerts than this are a pile, and are merged.
PILE = 3
# Holds end by the clock or by another process, and a failing store mends without a word.
LOOK_AGAIN = 1.0


class Selection:
    def __init__(self, queue: str, outbox: Outbox) -> None:
        self._queue, self._outbox = queue, outbox
        self._holds: tuple[bool, list[Mute]] | None = None
        self._unmergeable: set[int] = set()
        # What remains of each long alert of which some parts are out.
        self._begun: dict[int, Message] = {}
        self._more_to_hold = False

    def next_message(self, service: ServiceAdapter, quiet: bool) -> Message | None:
        items = self._free_items(quiet)
        if not items:
            return None
        first = items[0]
        if first.id in self._begun:
            return self._begun[first.id]
        if len(items) > PILE or first.was_held:
            pile = list(takewhile(lambda item: item.id not in self._unmergeable and item.id not in self._begun, items))
            return merged(pile or [first], service)
        return single(first, service)

    def has_urgent(self) -> bool:
        return any(item.urgent for item in self._outbox.due(self._queue, time.time(), LOOK_AHEAD, only_ahead=True))

    def idle_for(self) -> float | None:
        """Seconds until it is worth looking again, if nothing new comes."""
        if self._more_to_hold:
            return 0
        if self._outbox.behind:
            return LOOK_AGAIN
        due = self._outbox.next_due(self._queue)
        waits = [] if due is None else [max(0, due - time.time())]
        if self._holds is None or any(self._holds):
            waits.append(LOOK_AGAIN)
        return min(waits, default=None)

    def part_sent(self, message: Message) -> None:
        self._begun[message.items[0].id] = Message(message.items, message.parts[1:])

    def send_singly(self, items: Sequence[Item]) -> None:
        self._unmergeable.update(item.id for item in items)

    def merge_again(self) -> None:
        self._unmergeable.clear()

    def finish(self, items: Sequence[Item], state: str, error: str | None = None) -> None:
        self._outbox.checkpoint_now_and_then()
        self._outbox.finish(self._queue, items, state, error)
        for item in items:
            self._unmergeable.discard(item.id)
            self._begun.pop(item.id, None)

    def _free_items(self, quiet: bool) -> list[Item]:
        """Urgent alerts and health notices if there are any, and else the others."""
        now, outbox = time.time(), self._outbox
        mutes = outbox.mutes(now)
        if (quiet, mutes) != self._holds:
            self._holds = (quiet, mutes) if outbox.release(self._queue) else None
        self._more_to_hold = False
        for ahead in (True, False):
            items = outbox.due(self._queue, now, LOOK_AHEAD, only_ahead=ahead)
            held = [item for item in items if _is_held(item, quiet, mutes)]
            if held and outbox.hold(self._queue, held):
                log.info("%s: holding %d for %s", self._queue, len(held), "quiet hours" if quiet else "a mute")
                self._more_to_hold = True
            if free := [item for item in items if not _is_held(item, quiet, mutes)]:
                return free
        return []


def _is_held(item: Item, quiet: bool, mutes: Sequence[Mute]) -> bool:
    return not item.urgent and (quiet or any(mute.covers(item.account, item.rule) for mute in mutes))
