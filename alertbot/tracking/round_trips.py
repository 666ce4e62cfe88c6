"""The book's figures as rules, messages and reports get them."""

from decimal import Context, Decimal, localcontext

from msgspec import Struct

from alertbot.model.amounts import ZERO
from alertbot.model.coins import counts_as
from alertbot.model.round_trip import Outcome, RoundTrip
from alertbot.tracking.fills import ARITHMETIC
from alertbot.tracking.holdings import Step, Turn

_SMALLEST = Decimal("1e-16")
_PRICE = Context(prec=20)


class Instrument(Struct, frozen=True):
    """The store keeps it as JSON."""

    market: str
    symbol: str
    base: str | None = None
    quote: str | None = None

    @property
    def settle(self) -> str | None:
        return self.base if self.market == "inverse" else self.quote


def round_trip_of(instrument: Instrument, turn: Turn, time: float) -> RoundTrip:
    """Of one that was not seen whole, the fees and funding are not known."""
    leg = turn.leg
    with localcontext(ARITHMETIC):
        fees, other_fees = _in_its_coin(instrument, leg.fees if leg.complete else None)
        return RoundTrip(
            id=f"{instrument.market}:{instrument.symbol}:{turn.side}:{leg.id}",
            symbol=instrument.symbol,
            market=instrument.market,
            base=instrument.base,
            quote=instrument.quote,
            side=turn.side,
            size=leg.largest,
            entry_price=_price(instrument, leg.entered, leg.entered_worth),
            exit_price=_price(instrument, leg.exited, leg.exited_worth),
            profit=_tidy(leg.profit) if turn.ended_by else None,
            fees=fees,
            other_fees=other_fees,
            funding=_tidy(leg.funding) if leg.complete else None,
            opened=leg.opened,
            closed=time if turn.ended_by else None,
            ended_by=turn.ended_by,
            complete=leg.complete,
        )


def outcome_of(instrument: Instrument, steps: list[Step], is_whole: bool) -> Outcome | None:
    """Of one order's steps. Unless they are all of them, their profit is not the order's."""
    last = steps[-1]
    profits = [step.profit for step in steps if step.profit is not None]
    with localcontext(ARITHMETIC):
        profit = _tidy(sum(profits, ZERO)) if is_whole and len(profits) == len(steps) else None
        if instrument.market == "spot":
            return Outcome(profit=profit) if last.order and last.order.side == "sell" else None
        side = last.added[0] if last.added else last.reduced
        if side is None or last.order is None:
            return None
        leg = last.held.get(side)
        endings = [round_trip_of(instrument, turn, step.time) for step in steps for turn in step.turns if turn.ended_by]
        profit = profit if any(step.reduced for step in steps) else None
        if leg is None:
            return Outcome(action="closed", side=side, profit=profit, ended=endings[-1])
        entry = _price(instrument, leg.size, leg.cost)
        if not last.added:
            return Outcome(action="reduced", side=side, size=leg.size, entry_price=entry, profit=profit)
        if not leg.id.startswith(f"{last.order.id} "):
            return Outcome(action="added", side=side, size=leg.size, entry_price=entry, profit=profit)
        if endings:
            return Outcome(
                action="flipped", side=side, size=leg.size, entry_price=entry, profit=profit, ended=endings[-1]
            )
        return Outcome(action="opened", side=side, size=leg.size, entry_price=entry, profit=profit)


def _in_its_coin(
    instrument: Instrument, fees: dict[str, Decimal] | None
) -> tuple[Decimal | None, dict[str, Decimal] | None]:
    """The fees that can be stated in the coin of profit, and the others."""
    if fees is None or instrument.settle is None:
        return None, None
    own = {coin for coin in fees if counts_as(coin, instrument.settle.upper())}
    others = {coin: _tidy(fee) or ZERO for coin, fee in fees.items() if fee and coin not in own}
    return _tidy(sum((fees[coin] for coin in own), ZERO)), others or None


def _price(instrument: Instrument, quantity: Decimal, worth: Decimal | None) -> Decimal | None:
    if not (quantity and worth):
        return None
    return _PRICE.divide(quantity, worth) if instrument.market == "inverse" else _PRICE.divide(worth, quantity)


def _tidy(amount: Decimal | None) -> Decimal | None:
    """Without the residue of a division."""
    if amount is None or amount.adjusted() > 30:
        return amount
    return Decimal(f"{amount.quantize(_SMALLEST).normalize() + 0:f}")
