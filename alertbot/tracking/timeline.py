"""One instrument's recent fills, funding and corrections, folded in the venue's order whatever order they came in."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from decimal import localcontext
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from alertbot.model.money import Funding
from alertbot.tracking.fills import ARITHMETIC, Fill, FilledOrder
from alertbot.tracking.holdings import Correction, Held, Step, after_correction, after_fill, after_funding

_time = attrgetter("time")


class _Entry(NamedTuple):
    time: float
    #: Within one instant: funding, then fills by their order's age, then a correction.
    place: tuple[object, ...]
    what: Fill | Funding | Correction
    order: FilledOrder | None = None


class Timeline:
    """Only what comes after a change is folded again, so a fill that is the latest costs one step."""

    def __init__(self, market: str, start: Held) -> None:
        self._market = market
        self._start = start
        self._entries: list[_Entry] = []
        self._steps: list[Step] = []
        self._notable: list[Step] = []
        self._changed_at = math.inf
        # While this is the last step, its whole instant is known to be one sweep.
        self._last_of_sweep: Step | None = None

    @property
    def start(self) -> Held:
        return self._start

    @start.setter
    def start(self, held: Held) -> None:
        if held != self._start:
            self._start = held
            self._changed_at = -math.inf

    @property
    def steps(self) -> list[Step]:
        if self._changed_at < math.inf:
            self._fold()
        return self._steps

    @property
    def held(self) -> Held:
        return self.steps[-1].held if self._entries else self._start

    def fills(self) -> Iterator[tuple[FilledOrder, Fill]]:
        return ((each.order, each.what) for each in self._entries if each.order and isinstance(each.what, Fill))

    def add_fills(self, order: FilledOrder, fills: Iterable[Fill]) -> None:
        for fill in fills:
            self._add(_Entry(fill.time, (1, order.created, len(order.id), order.id, fill.start), fill, order))

    def remove_fills(self, order: FilledOrder, fills: Iterable[Fill]) -> None:
        for fill in fills:
            index = bisect_left(self._entries, fill.time, key=_time)
            while self._entries[index].order is not order:
                index += 1
            del self._entries[index]
            self._changed_at = min(self._changed_at, fill.time)

    def add_funding(self, funding: Funding) -> None:
        self._add(_Entry(funding.time, (0, funding.id), funding))

    def add_correction(self, correction: Correction) -> None:
        self._add(_Entry(correction.time, (2,), correction))

    def since(self, moment: float) -> list[Step]:
        return self.steps[bisect_left(self.steps, moment, key=_time) :]

    def notable_since(self, moment: float) -> list[Step]:
        """Those that open, close or contradict. They are few, so asking after each fill costs little."""
        if self._changed_at < math.inf:
            self._fold()
        return self._notable[bisect_left(self._notable, moment, key=_time) :]

    def held_before(self, moment: float) -> Held:
        index = bisect_left(self.steps, moment, key=_time)
        return self.steps[index - 1].held if index else self._start

    def forget_before(self, moment: float) -> None:
        """What is older becomes part of the start."""
        self._start = self.held_before(moment)
        index = bisect_left(self._entries, moment, key=_time)
        del self._entries[:index], self._steps[:index]
        self._notable = self.notable_since(moment)

    def _add(self, entry: _Entry) -> None:
        index = bisect_right(self._entries, entry[:2], key=lambda each: each[:2])
        self._entries.insert(index, entry)
        if step := self._as_last_of_a_sweep(entry, index):
            self._steps.append(step)
        else:
            self._changed_at = min(self._changed_at, entry.time)

    def _as_last_of_a_sweep(self, entry: _Entry, index: int) -> Step | None:
        """One taker can fill many orders in an instant. While all add, or all reduce, any order gives the same end."""
        if self._changed_at < math.inf or not self._steps or self._steps[-1].time != entry.time:
            return None
        with localcontext(ARITHMETIC):
            step = self._after(self._steps[-1].held, entry)
        begins = bisect_left(self._steps, entry.time, key=_time)
        first = self._steps[begins]
        others = [step] if self._steps[-1] is self._last_of_sweep else [*self._steps[begins + 1 :], step]
        # The first may have opened the position, which is then named after it.
        moves_a_turn = any(each.turns for each in others) or (first.turns and index == begins)
        work = _work_of(first)
        if not work or moves_a_turn or any(_work_of(each) != work for each in others):
            return None
        self._last_of_sweep = step
        return step

    def _fold(self) -> None:
        for steps in (self._steps, self._notable):
            del steps[bisect_left(steps, self._changed_at, key=_time) :]
        self._changed_at = math.inf
        with localcontext(ARITHMETIC):
            for _, entries in groupby(self._entries[len(self._steps) :], key=_time):
                self._fold_instant(list(entries))

    def _fold_instant(self, entries: list[_Entry]) -> None:
        """Where the venue's times do not tell which order came first, what it says of each fill may."""
        while entries:
            held = self._steps[-1].held if self._steps else self._start
            chosen, step = 0, self._after(held, entries[0])
            if step.contradicts:
                chosen, step = next(self._that_fit(held, entries), (0, step))
            del entries[chosen]
            self._steps.append(step)
            if step.turns or step.contradicts:
                self._notable.append(step)

    def _that_fit(self, held: Held, entries: list[_Entry]) -> Iterator[tuple[int, Step]]:
        for index in range(1, len(entries)):
            is_next_of_its_order = entries[index].order and entries[index].order is not entries[index - 1].order
            if is_next_of_its_order and not (step := self._after(held, entries[index])).contradicts:
                yield index, step

    def _after(self, held: Held, entry: _Entry) -> Step:
        if isinstance(entry.what, Funding):
            return after_funding(held, entry.what)
        if isinstance(entry.what, Correction):
            return after_correction(self._market, held, entry.what)
        assert entry.order
        return after_fill(self._market, held, entry.order, entry.what)


def _work_of(step: Step) -> tuple[str, str | None, str | None] | None:
    """What a fill did, if that is sure."""
    if step.order is None or step.contradicts or step.profit is None:
        return None
    return step.order.side, step.order.position_side, step.reduced
