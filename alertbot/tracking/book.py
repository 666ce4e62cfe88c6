"""The position book of one instrument. Fills make it, readings seed and check it, and it says what is news."""

import math
from collections.abc import Collection, Iterator
from decimal import Decimal, localcontext
from itertools import takewhile

from msgspec import Struct

from alertbot.model.amounts import ZERO
from alertbot.model.money import Funding
from alertbot.model.order import Order, Trade
from alertbot.model.round_trip import Outcome, RoundTrip, Side
from alertbot.tracking.fills import ARITHMETIC, HISTORY, Fill, FilledOrder, filled_order, history_of
from alertbot.tracking.holdings import Correction, Held, Step, Turn, after_funding
from alertbot.tracking.round_trips import Instrument, outcome_of, round_trip_of
from alertbot.tracking.seeding import CLOCK_LAG, LIST_LAG, Snapshot, held_at_first
from alertbot.tracking.timeline import Timeline

# A reading wins only when a catch-up has reached this far past it, since a venue's history lags too.
HISTORY_LAG = 2.0
# A list that shows what was held this lately may only be stale, so it casts doubt and does not win.
STALE_LIST = 30.0


class Page(Struct, omit_defaults=True):
    """All of a book but its recent orders. The store keeps it as JSON."""

    instrument: Instrument
    #: Fills before this time have been folded into `start` for good.
    through: float = HISTORY + 1
    start: Held = {}
    #: Until `through` has passed it, `start` is worked out from this.
    first_reading: Snapshot | None = None
    is_seeded: bool = False
    #: A reading has agreed with the book, or corrected it, as it stood at this time.
    checked: float = 0.0
    corrections: list[Correction] = []
    funding: list[Funding] = []
    #: The turns that have been told, each with its time.
    told: dict[str, float] = {}


class Book:
    """Times are on the venue's clock."""

    def __init__(self, page: Page, orders: Collection[FilledOrder] = ()) -> None:
        self.page = page
        self.orders = {order.id: order for order in orders}
        #: Round trips, and gains on spot, may have changed from this time on. Whoever saves them puts it back.
        self.changed_at = -math.inf
        self._timeline = Timeline(page.instrument.market, page.start)
        for order in orders:
            self._timeline.add_fills(order, self._recent(order))
        for correction in page.corrections:
            self._timeline.add_correction(correction)
        for funding in page.funding:
            self._timeline.add_funding(funding)
        # The first of the readings in a row that disagree, and how many they are. One that may be stale counts as none.
        self._dissent: Snapshot | None = None
        self._dissents = 0
        # Nothing before these times is untold, or contradicts.
        self._told_through = -math.inf
        self._sound_through = -math.inf
        self._seed()

    @property
    def held(self) -> Held:
        return self._timeline.held

    @property
    def is_idle(self) -> bool:
        """Nothing is held, and nothing has happened lately."""
        return not (self.has_recent_past or self.held or self._dissent)

    @property
    def has_recent_past(self) -> bool:
        """Whether `settle` has anything to do."""
        return bool(self._timeline.steps or self.orders or self.page.first_reading)

    def note_order(self, order: Order, trades: Collection[Trade], before: Order | None, now: float) -> None:
        known = self.orders.get(order.id)
        earlier = known.fills if known else history_of(before) if before and before.filled else []
        old = known.old if known else before.filled if before else ZERO
        latest = self.orders[order.id] = filled_order(order, trades, earlier, old, now)
        gone, recent = self._recent(known) if known else [], self._recent(latest)
        if known:
            self._timeline.remove_fills(known, gone)
        self._timeline.add_fills(latest, recent)
        self._note_change(min((fill.time for fill in (*gone[:1], *recent[:1])), default=math.inf))

    def note_funding(self, funding: Funding) -> None:
        page = self.page
        if funding.time >= page.through:
            page.funding.append(funding)
            self._timeline.add_funding(funding)
        else:
            with localcontext(ARITHMETIC):
                page.start = self._timeline.start = after_funding(page.start, funding).held
        self._note_change(funding.time)

    def seed(self, first: Snapshot) -> None:
        self.page.first_reading = first
        self.page.is_seeded = True
        self.page.checked = first.answered
        self._note_change(-math.inf)

    def check(self, reading: Snapshot) -> None:
        latest_fill = next((step.time for step in reversed(self._timeline.steps) if step.order), self.page.through)
        if reading.answered < latest_fill - STALE_LIST:
            return  # No reading is older than a fill that came before it, so our clock has been put back.
        self.page.checked = min(self.page.checked, reading.answered)
        if self._dissent and self._dissent.answered > reading.answered:
            self._dissent = None  # It was dated while our clock was ahead.
        if self._agrees_with(reading):
            self._dissent = None
        elif self._may_be_stale(reading):
            self._dissent, self._dissents = self._still_dissenting() or reading, 0
        elif self._still_dissenting() and self._dissents:
            self._dissents += 1
        else:
            self._dissent, self._dissents = reading, 1

    def doubted_at(self, seen_through: float) -> float | None:
        """The time of the first sign, not yet cleared up, that a fill is missing."""
        if self._still_dissenting() and self._dissent:
            return self._dissent.answered
        cleared = min(self.page.checked, seen_through - HISTORY_LAG)
        for step in self._timeline.notable_since(self._sound_through):
            self._sound_through = step.time
            if step.contradicts and step.time > cleared:
                return step.time
        return None

    def let_the_reading_win(self, seen_through: float) -> bool:
        """If two in a row disagree, and a catch-up since has not found why. Returns whether it has."""
        reading = self._still_dissenting()
        if not reading or self._dissents < 2 or seen_through < reading.answered + HISTORY_LAG:
            return False
        correction = Correction(max(reading.answered, self.page.through), reading.stated)
        self.page.corrections.append(correction)
        self._timeline.add_correction(correction)
        self._note_change(correction.time)
        self.page.checked = correction.time
        self._dissent = None
        return True

    def outcome(self, order_id: str) -> Outcome | None:
        order = self.orders.get(order_id)
        if not (order and (recent := self._recent(order))):
            return None
        steps = [step for step in self._timeline.since(recent[0].time) if step.order is order]
        return outcome_of(self.page.instrument, steps, is_whole=len(recent) == len(order.fills))

    def gains_since(self, moment: float) -> dict[str, Decimal | None]:
        """On spot, by the id of each sale that has traded since then."""
        sales = {step.order.id for step in self._timeline.since(moment) if step.order and step.order.side == "sell"}
        outcomes = {order_id: self.outcome(order_id) for order_id in sales}
        return {order_id: outcome.profit if outcome else None for order_id, outcome in outcomes.items()}

    def held_between(self, since: float, until: float) -> list[Held]:
        """What was held at first, and after each fill in between."""
        steps = takewhile(lambda step: step.time < until, self._timeline.since(since))
        return [self._timeline.held_before(since), *(step.held for step in steps if step.order)]

    def ended_since(self, moment: float) -> list[RoundTrip]:
        steps = self._timeline.notable_since(moment)
        return [self.round_trip(step, turn) for step in steps for turn in step.turns if turn.ended_by]

    def round_trip(self, step: Step, turn: Turn) -> RoundTrip:
        """One that has just begun is given as its first order has left it."""
        leg = turn.leg
        if not turn.ended_by and step.order:
            later = [each.held.get(turn.side) for each in self._timeline.since(step.time) if each.order is step.order]
            leg = next(each for each in (*reversed(later), leg) if each and each.id == leg.id)
        return round_trip_of(self.page.instrument, turn._replace(leg=leg), step.time)

    def news(self, until: float = math.inf) -> list[tuple[Step, Turn]]:
        """The turns that have not been told, oldest first."""
        steps = [step for step in self._timeline.notable_since(self._told_through) if step.time <= until]
        untold = [(step, turn) for step in steps for turn in step.turns if not self._was_told(step, turn)]
        if steps:
            self._told_through = untold[0][0].time if untold else steps[-1].time
        return untold

    def mark_told(self, step: Step, turn: Turn) -> None:
        self.page.told[_name(turn.side, turn.mark, bool(turn.ended_by))] = step.time

    def settle(self, moment: float) -> list[str]:
        """Nothing more will come from before this. Returns the ids of the orders that it has no more use for."""
        page = self.page
        untold = [step.time for step, _ in self.news()[:1] if page.is_seeded]
        dissent = [self._dissent.asked - LIST_LAG] if self._dissent else []
        moment = min([moment, *untold, *dissent])
        if moment <= page.through or (page.first_reading and moment <= page.first_reading.answered):
            return []
        self._timeline.forget_before(moment)
        page.through, page.first_reading = moment, None
        page.start = self._timeline.start if page.is_seeded else {}
        page.corrections = [each for each in page.corrections if each.time >= moment]
        page.funding = [each for each in page.funding if each.time >= moment]
        page.told = {name: time for name, time in page.told.items() if time >= moment}
        old = [order.id for order in self.orders.values() if order.fills[-1].time < moment]
        for order_id in old:
            del self.orders[order_id]
        return old

    def _recent(self, order: FilledOrder) -> list[Fill]:
        return [fill for fill in order.fills if fill.time >= self.page.through]

    def _note_change(self, time: float) -> None:
        if self.page.first_reading and time <= self.page.first_reading.answered:
            self._seed()
            time = -math.inf
        self.changed_at = min(self.changed_at, time)
        self._told_through = min(self._told_through, time)
        self._sound_through = min(self._sound_through, time)

    def _seed(self) -> None:
        if first := self.page.first_reading:
            self._timeline.start = held_at_first(self.page.instrument.market, first, self._timeline.fills())

    def _still_dissenting(self) -> Snapshot | None:
        if self._dissent and self._agrees_with(self._dissent):
            self._dissent = None
        return self._dissent

    def _agrees_with(self, reading: Snapshot) -> bool:
        """Whether it shows any state that the book was in around its time. That state then counts as checked."""
        earliest, until = reading.asked - LIST_LAG, math.inf
        for step in reversed(self._timeline.since(earliest)):
            if step.time <= reading.answered + CLOCK_LAG and reading.shows(step.held):
                self._count_as_checked(step.time, until, reading)
                return True
            until = step.time
        if reading.shows(self._timeline.held_before(earliest)):
            self._count_as_checked(earliest, until, reading)
            return True
        return False

    def _may_be_stale(self, reading: Snapshot) -> bool:
        earliest = reading.asked - STALE_LIST
        lately = [step.held for step in self._timeline.since(earliest) if step.time <= reading.answered]
        return any(map(reading.shows, [self._timeline.held_before(earliest), *lately]))

    def _count_as_checked(self, since: float, until: float, reading: Snapshot) -> None:
        self.page.checked = max(self.page.checked, reading.asked if since < reading.asked < until else since)

    def _was_told(self, step: Step, turn: Turn) -> bool:
        if _name(turn.side, turn.mark, bool(turn.ended_by)) in self.page.told:
            return True
        first = self.page.first_reading
        if first and step.time <= first.answered and step.order and step.order.is_old_at(step.time):
            return True
        return not turn.ended_by and any(name in self.page.told for name in self._other_names(step, turn))

    def _other_names(self, step: Step, turn: Turn) -> Iterator[str]:
        """A beginning may have been told of a later fill, or of a reading, before its first fill was found."""
        for later in self._timeline.since(step.time):
            leg = later.held.get(turn.side)
            if leg is None or leg.id != turn.leg.id:
                if later.time > step.time:
                    return
            elif later.added and later.added[0] == turn.side:
                yield _name(turn.side, later.added[1], ended=False)
            elif later.order is None:
                yield _name(turn.side, f"read {later.time:.3f}", ended=False)


def _name(side: Side, mark: str, ended: bool) -> str:
    return f"{'closed' if ended else 'opened'} {side} {mark}"
