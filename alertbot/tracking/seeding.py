"""Works out what was held before the first fill that was seen, from the first reading and the fills before that."""

from collections.abc import Iterable
from decimal import Decimal, localcontext

from msgspec import Struct

from alertbot.model.amounts import ZERO
from alertbot.model.round_trip import Side
from alertbot.tracking.fills import ARITHMETIC, Fill, FilledOrder
from alertbot.tracking.holdings import Held, Stated, found, sides_of

# A list of positions can lag its fills by this much, and our idea of the venue's clock can lag too.
LIST_LAG = 3.0
CLOCK_LAG = 0.5


class Snapshot(Struct, frozen=True):
    """What a reading showed of one instrument, at some moment of that stretch. The store keeps it as JSON."""

    asked: float
    answered: float
    stated: dict[Side, Stated] = {}

    def shows(self, held: Held) -> bool:
        return {side: leg.size for side, leg in held.items()} == {side: it.size for side, it in self.stated.items()}


def held_at_first(market: str, first: Snapshot, fills: Iterable[tuple[FilledOrder, Fill]]) -> Held:
    """Of the fills around the reading, it is taken to hold those that leave the least held before."""
    with localcontext(ARITHMETIC):
        sizes = {side: stated.size for side, stated in first.stated.items()}
        entries = {side: stated.entry_price for side, stated in first.stated.items()}
        earlier = [(order, fill) for order, fill in fills if fill.time <= first.answered]
        certain = sum(fill.time < first.asked - LIST_LAG for _, fill in earlier)
        candidates = [_before(sizes, earlier[:count]) for count in range(len(earlier), certain - 1, -1)]
        sizes, touched = next((each for each in candidates if not each[0]), candidates[0])
        # The entry price that was read is that of a later moment if something was added in between.
        stated = {side: Stated(size, None if side in touched else entries.get(side)) for side, size in sizes.items()}
        return {side: found(market, f"found {first.answered:.3f}", each) for side, each in stated.items()}


def _before(sizes: dict[Side, Decimal], fills: list[tuple[FilledOrder, Fill]]) -> tuple[dict[Side, Decimal], set[Side]]:
    """With the sides that were added to."""
    sizes, touched = dict(sizes), set[Side]()
    for order, fill in reversed(fills):
        adds_to, closes = sides_of(order)
        only_closes = order.position_side == closes if order.position_side else order.effect_of_each_fill == "close"
        added = ZERO if only_closes else min(sizes.get(adds_to, ZERO), fill.quantity)
        if added:
            sizes[adds_to] -= added
            touched.add(adds_to)
        if order.position_side != adds_to:
            sizes[closes] = sizes.get(closes, ZERO) + fill.quantity - added
    return {side: size for side, size in sizes.items() if size}, touched
