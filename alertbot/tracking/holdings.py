"""What is held in one instrument, and what one fill, funding payment or correction makes of it.

Call these under `localcontext(ARITHMETIC)`.
"""

from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from alertbot.model.amounts import ZERO
from alertbot.model.money import Funding
from alertbot.model.round_trip import Side
from alertbot.tracking.fills import Fill, FilledOrder, added_fees, share_of, worth

SIDES: tuple[Side, Side] = ("long", "short")


class Leg(Struct, frozen=True, omit_defaults=True, gc=False):
    """One side's round trip so far. A cost or worth is in the coin of profit. The store keeps it as JSON."""

    #: Names where it began, in a way that does not depend on how an order is cut into fills.
    id: str
    opened: float | None
    size: Decimal = ZERO
    #: Of what is held.
    cost: Decimal | None = ZERO
    largest: Decimal = ZERO
    entered: Decimal = ZERO
    entered_worth: Decimal | None = ZERO
    exited: Decimal = ZERO
    exited_worth: Decimal | None = ZERO
    profit: Decimal | None = ZERO
    fees: dict[str, Decimal] | None = {}
    funding: Decimal | None = ZERO
    complete: bool = True


class Stated(Struct, frozen=True, gc=False):
    """A position as the venue lists it."""

    size: Decimal
    entry_price: Decimal | None


class Correction(Struct, frozen=True):
    """What the venue listed at a time when the fills said otherwise. The store keeps it as JSON."""

    time: float
    stated: dict[Side, Stated]


Held = dict[Side, Leg]


class Turn(NamedTuple):
    """A position has left flat or come back to it. `mark` is the same however often the fills are folded."""

    mark: str
    side: Side
    leg: Leg
    #: None when it has left flat.
    ended_by: str | None = None


class Step(NamedTuple):
    """One entry of an instrument's history, with what was held after it."""

    time: float
    held: Held
    order: FilledOrder | None = None
    turns: tuple[Turn, ...] = ()
    #: The side that it added to, with the mark that it would have had as a beginning.
    added: tuple[Side, str] | None = None
    reduced: Side | None = None
    #: On what it closed.
    profit: Decimal | None = ZERO
    #: What the venue says of the fill does not fit what was held, so some other fill may be missing.
    contradicts: bool = False


def after_fill(market: str, held: Held, order: FilledOrder, fill: Fill) -> Step:
    if market == "spot":
        return _after_spot_fill(held, order, fill)
    adds_to, closes = sides_of(order)
    only_closes, only_opens = _direction(held, order)
    opposite = held.get(closes)
    closed = ZERO if only_opens or opposite is None else min(opposite.size, fill.quantity)
    left = fill.quantity - closed
    lacks_a_fill = (
        bool(only_closes and left) or bool(fill.profit and not closed) or _starts_elsewhere(held, order, fill)
    )
    held = {side: replace(leg, complete=False) for side, leg in held.items()} if lacks_a_fill else dict(held)
    mark = f"{order.id} {(fill.start + closed).normalize():f}"
    turns, added = [], None
    profit: Decimal | None = ZERO
    if closed:
        leg, profit = _reduced(market, closes, held.pop(closes), fill, closed)
        if leg.size:
            held[closes] = leg
        else:
            turns.append(Turn(mark, closes, leg, order.cause))
    if left and not only_closes:
        begins = adds_to not in held
        held[adds_to] = _increased(held.get(adds_to) or Leg(mark, fill.time, complete=not lacks_a_fill), fill, left)
        added = adds_to, mark
        if begins:
            turns.append(Turn(mark, adds_to, held[adds_to]))
    contradicts = lacks_a_fill or (order.effect_of_each_fill == "open" and bool(closed))
    return Step(fill.time, held, order, tuple(turns), added, closes if closed else None, profit, contradicts)


def after_funding(held: Held, funding: Funding) -> Step:
    owners = {
        side: leg for side, leg in held.items() if funding.side in (None, side) and (leg.opened or 0) <= funding.time
    }
    for side, leg in owners.items():
        # Of a payment for both sides at once, neither's share is known.
        owners[side] = replace(leg, funding=_sum(leg.funding, funding.amount) if len(owners) == 1 else None)
    return Step(funding.time, held | owners)


def after_correction(market: str, held: Held, correction: Correction) -> Step:
    """The reading wins. If the missing fill is found after all, this changes nothing."""
    held, turns, mark = dict(held), [], f"read {correction.time:.3f}"
    for side in SIDES:
        leg, stated = held.get(side), correction.stated.get(side)
        if leg and not stated:
            del held[side]
            turns.append(Turn(mark, side, replace(leg, exited_worth=None, profit=None, complete=False), "unknown"))
        elif stated and not leg:
            held[side] = found(market, mark, stated)
            turns.append(Turn(mark, side, held[side]))
        elif leg and stated and leg.size != stated.size:
            cost = worth(market, stated.size, stated.entry_price)
            resized = replace(leg, size=stated.size, cost=cost, largest=max(leg.largest, stated.size), complete=False)
            if stated.size > leg.size:
                held[side] = replace(resized, entered=stated.size, entered_worth=cost)
            else:
                held[side] = replace(resized, exited_worth=None, profit=None)
    return Step(correction.time, held, turns=tuple(turns))


def found(market: str, mark: str, stated: Stated) -> Leg:
    """A position whose beginning was not seen."""
    size, cost = stated.size, worth(market, stated.size, stated.entry_price)
    return Leg(mark, None, size, cost, largest=size, entered=size, entered_worth=cost, complete=False)


def sides_of(order: FilledOrder) -> tuple[Side, Side]:
    """The side that it can add to, and the one that it can close."""
    return ("long", "short") if order.side == "buy" else ("short", "long")


def _direction(held: Held, order: FilledOrder) -> tuple[bool, bool]:
    """Whether it can only close, and whether it can only open."""
    adds_to, closes = sides_of(order)
    if order.position_side:
        return order.position_side == closes, order.position_side == adds_to
    if len(held) == 2:
        return order.effect == "close", order.effect == "open"
    return order.effect_of_each_fill == "close", False


def _starts_elsewhere(held: Held, order: FilledOrder, fill: Fill) -> bool:
    if fill.position_before is None:
        return False
    legs = {side: leg for side, leg in held.items() if order.position_side in (None, side)}
    return fill.position_before != sum(leg.size if side == "long" else -leg.size for side, leg in legs.items())


def _increased(leg: Leg, fill: Fill, quantity: Decimal) -> Leg:
    paid = _part(fill.worth, quantity, fill.quantity)
    return replace(
        leg,
        size=leg.size + quantity,
        cost=_sum(leg.cost, paid),
        largest=max(leg.largest, leg.size + quantity),
        entered=leg.entered + quantity,
        entered_worth=_sum(leg.entered_worth, paid),
        fees=_with_fees(leg, fill, quantity),
    )


def _reduced(market: str, side: Side, leg: Leg, fill: Fill, quantity: Decimal) -> tuple[Leg, Decimal | None]:
    """With the profit on that quantity."""
    cost, fetched = _part(leg.cost, quantity, leg.size), _part(fill.worth, quantity, fill.quantity)
    profit = None
    if cost is not None and fetched is not None:
        # An inverse contract is worth fewer coins as the price rises.
        gains_with_worth = (side == "long") != (market == "inverse")
        profit = fetched - cost if gains_with_worth else cost - fetched
    if fill.profit is not None and (profit is None or not leg.complete):
        profit = fill.profit
    leg = replace(
        leg,
        size=leg.size - quantity,
        cost=None if leg.cost is None or cost is None else leg.cost - cost,
        exited=leg.exited + quantity,
        exited_worth=_sum(leg.exited_worth, fetched),
        profit=_sum(leg.profit, profit),
        fees=_with_fees(leg, fill, quantity),
    )
    return leg, profit


def _after_spot_fill(held: Held, order: FilledOrder, fill: Fill) -> Step:
    """What is held is what has been seen bought, and not sold since."""
    bought = held.get("long") or Leg("", None)
    if order.side == "buy":
        return Step(
            fill.time, {"long": Leg("", None, bought.size + fill.quantity, _sum(bought.cost, fill.worth))}, order
        )
    if fill.quantity > bought.size:
        return Step(fill.time, {}, order, profit=None)
    left, gain = _reduced("spot", "long", bought, fill, fill.quantity)
    return Step(fill.time, {"long": Leg("", None, left.size, left.cost)} if left.size else {}, order, profit=gain)


def _with_fees(leg: Leg, fill: Fill, quantity: Decimal) -> dict[str, Decimal] | None:
    if leg.fees is None or fill.fees is None:
        return None
    return added_fees(
        [leg.fees, fill.fees if quantity == fill.quantity else share_of(fill.fees, quantity / fill.quantity)]
    )


def _part(whole: Decimal | None, quantity: Decimal, of: Decimal) -> Decimal | None:
    return whole if whole is None or quantity == of else whole * quantity / of


def _sum(one: Decimal | None, other: Decimal | None) -> Decimal | None:
    return None if one is None or other is None else one + other
