"""Adds up ledger entries and round trips, for digests and reports alike. Different coins are never added together."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from msgspec import Struct, field

from alertbot.model.amounts import EXACT, QUOTIENT, ZERO
from alertbot.model.round_trip import RoundTrip
from alertbot.text.wording import rounded, signed
from alertbot.tracking.ledger import Entry

AMOUNT_DIGITS = 16
PAYS_FUNDING = ("linear", "inverse")


class Sum(Struct, frozen=True):
    """An amount in each of several coins."""

    by_coin: dict[str, Decimal]
    #: False if the venue left some part of it unstated.
    complete: bool

    def known(self, with_sign: bool = False) -> list[str]:
        return [(signed if with_sign else rounded)(value, coin) for coin, value in self.by_coin.items()]

    def parts(self, with_sign: bool = False) -> list[str]:
        """`12.5 USDT`, `0.01 BNB`, `some unknown`. Empty for a sum that is known to be nothing."""
        parts = self.known(with_sign)
        if not self.complete:
            parts.append("some unknown" if parts else "unknown")
        return parts


class TripFigures(Struct, frozen=True):
    """Of the round trips that ended, judged by their net. Amounts are by coin."""

    count: int
    wins: int
    losses: int
    #: Those whose net is not known. They enter no other figure but the count.
    unknown: int
    #: In percent.
    win_rate: Decimal | None
    average_win: dict[str, Decimal]
    average_loss: dict[str, Decimal]
    #: What the wins made, divided by what the losses cost. A coin without a loss has none.
    profit_factor: dict[str, Decimal]


class Figures(Struct, frozen=True):
    """These names are keys of `alertbot report --json`."""

    #: The number of orders that traded.
    fills: int
    volume: Sum
    fees: Sum
    #: Realised, before fees and funding. Spot trades have none.
    profit: Sum
    #: Where the venue gave only that. It is no part of `profit`.
    profit_after_fees: Sum
    funding: Sum
    #: Profit less fees, with as much of the funding as is known.
    net: Sum
    #: Of spot sales, on the average cost of the buys that were seen. It is no part of `profit` or `net`.
    spot_gain: Sum
    round_trips: TripFigures

    @property
    def has_net(self) -> bool:
        """Otherwise the net only repeats the fees, or lacks its main part."""
        return bool(self.profit.by_coin or self.profit_after_fees.by_coin or self.funding.by_coin)

    def realised(self) -> list[str]:
        """`+50 USDT`, `-1.3 USDT after fees`, `some unknown`"""
        parts = [*self.profit.known(True), *(f"{each} after fees" for each in self.profit_after_fees.known(True))]
        if not self.profit.complete:
            parts.append("some unknown" if parts else "unknown")
        return parts


class _Column(Struct, omit_defaults=True):
    """One kind of amount, and the orders for which some of it is missing."""

    by_coin: dict[str, Decimal] = {}
    # By order, so that one order's gap is not closed by another's late figure.
    gaps: dict[str, Decimal] = {}

    def add(self, coin: str, amount: Decimal) -> None:
        if amount:
            self.by_coin[coin] = EXACT.add(self.by_coin.get(coin, ZERO), amount)

    def add_all(self, amounts: Mapping[str, Decimal] | None) -> None:
        for coin, amount in amounts.items() if amounts else ():
            self.add(coin, amount)

    def add_gap(self, order: str, gap: Decimal | int) -> None:
        if gap and (left := EXACT.add(self.gaps.pop(order, ZERO), gap)):
            self.gaps[order] = left

    def absorb(self, other: "_Column") -> None:
        self.add_all(other.by_coin)
        if other.gaps:
            shared = {order: self.gaps[order] for order in other.gaps if order in self.gaps}
            self.gaps |= other.gaps
            for order, gap in shared.items():
                self.add_gap(order, gap)

    @property
    def is_complete(self) -> bool:
        return all(gap <= 0 for gap in self.gaps.values())


class _Results(Struct, omit_defaults=True):
    """The round trips that ended in one coin."""

    count: int = 0
    unknown: int = 0
    wins: int = 0
    losses: int = 0
    won: Decimal = ZERO
    lost: Decimal = ZERO

    def absorb(self, other: "_Results") -> None:
        self.count += other.count
        self.unknown += other.unknown
        self.wins += other.wins
        self.losses += other.losses
        self.won = EXACT.add(self.won, other.won)
        self.lost = EXACT.add(self.lost, other.lost)


class Tally(Struct):
    """What happened in one symbol in one market of one account. The store keeps each day's as JSON."""

    #: The ids of the orders that traded, and the number of those whose ids have been forgotten.
    orders: set[str] = set()
    other_orders: int = 0
    volume: _Column = field(default_factory=_Column)
    fees: _Column = field(default_factory=_Column)
    profit: _Column = field(default_factory=_Column)
    after_fees: _Column = field(default_factory=_Column)
    fees_in_profit: _Column = field(default_factory=_Column)
    funding: _Column = field(default_factory=_Column)
    gain: _Column = field(default_factory=_Column)
    results: dict[str, _Results] = {}
    #: Set by whoever knows that the payments have not been read.
    lacks_funding: bool = False
    base: str | None = None
    quote: str | None = None

    def add(self, entry: Entry) -> None:
        order, inverse = entry.order_id, entry.market == "inverse"
        if entry.quantity or (entry.value and inverse) or entry.size_gaps:
            self.orders.add(order)
        self._learn_coins(entry.base, entry.quote)
        quote = entry.quote or f"({entry.symbol} quote)"
        settled_in = (entry.base or f"({entry.symbol} base)") if inverse else quote
        self.volume.add(quote, entry.value)
        self.volume.add_gap(order, EXACT.subtract(entry.quantity, entry.priced))
        self.volume.add_gap(order, entry.size_gaps)
        self.fees.add_all(entry.fees)
        self.fees.add_gap(order, entry.fee_gaps)
        self.profit.add(settled_in, entry.profit)
        self.profit.add_gap(order, entry.profit_gaps)
        self.after_fees.add(settled_in, entry.profit_after_fees)
        self.fees_in_profit.add_all(entry.fees_in_profit)
        self.funding.add_all(entry.funding)
        if entry.market == "spot" and entry.side == "sell":
            self.gain.add(quote, entry.gain)
            self.gain.add_gap(order, EXACT.subtract(entry.quantity, entry.gain_on))

    def add_round_trip(self, trip: RoundTrip) -> None:
        net = trip.net
        won, lost = max(net or ZERO, ZERO), min(net or ZERO, ZERO)
        one = _Results(1, int(net is None), int(won > 0), int(lost < 0), won, lost)
        self.results.setdefault(trip.settle or f"({trip.symbol} quote)", _Results()).absorb(one)

    def forget_ids(self, orders: set[str]) -> None:
        """Of orders that traded in no other stretch of time, and so cannot be counted twice."""
        self.orders -= orders
        self.other_orders += len(orders)

    def absorb(self, other: "Tally") -> None:
        """Add another stretch of time."""
        self.orders |= other.orders
        self.other_orders += other.other_orders
        self._learn_coins(other.base, other.quote)
        for name in ("volume", "fees", "profit", "after_fees", "fees_in_profit", "funding", "gain"):
            getattr(self, name).absorb(getattr(other, name))
        for coin, results in other.results.items():
            self.results.setdefault(coin, _Results()).absorb(results)

    def _learn_coins(self, base: str | None, quote: str | None) -> None:
        if base and quote:
            self.base = base
            self.quote = quote


def figures_of(tallies: Iterable[Tally]) -> Figures:
    tallies = list(tallies)
    funding = _sum([tally.funding for tally in tallies])
    net = _total([_net(tally) for tally in tallies])
    # The coins in which only fees were paid come last.
    earned = {coin for tally in tallies for coin in (*tally.profit.by_coin, *tally.after_fees.by_coin)}
    return Figures(
        fills=sum(len(tally.orders) + tally.other_orders for tally in tallies),
        volume=_sum([tally.volume for tally in tallies]),
        fees=_sum([tally.fees for tally in tallies]),
        profit=_sum([tally.profit for tally in tallies]),
        profit_after_fees=_sum([tally.after_fees for tally in tallies]),
        funding=Sum(funding.by_coin, not any(tally.lacks_funding for tally in tallies)),
        net=Sum(dict(sorted(net.by_coin.items(), key=lambda item: item[0] not in earned)), net.complete),
        spot_gain=_sum([tally.gain for tally in tallies]),
        round_trips=_trip_figures(tallies),
    )


def _net(tally: Tally) -> Sum:
    profit, after_fees = _sum([tally.profit]), _sum([tally.after_fees])
    if after_fees.by_coin and not profit.by_coin:
        # The venue has taken off the fees of opening too, and the funding.
        return Sum(after_fees.by_coin, profit.complete)
    fees = Sum({coin: fee.copy_negate() for coin, fee in tally.fees.by_coin.items()}, tally.fees.is_complete)
    return _total([profit, after_fees, fees, _sum([tally.fees_in_profit]), _sum([tally.funding])])


def _sum(columns: list[_Column]) -> Sum:
    return _total([Sum(column.by_coin, column.is_complete) for column in columns])


def _total(sums: list[Sum]) -> Sum:
    totals = _Column()
    for each in sums:
        totals.add_all(each.by_coin)
    by_coin = {coin: amount for coin, amount in sorted(totals.by_coin.items()) if amount}
    return Sum(by_coin, all(each.complete for each in sums))


def _trip_figures(tallies: list[Tally]) -> TripFigures:
    by_coin: dict[str, _Results] = {}
    whole = _Results()
    for tally in tallies:
        for coin, results in tally.results.items():
            by_coin.setdefault(coin, _Results()).absorb(results)
            whole.absorb(results)
    coins, judged = sorted(by_coin.items()), whole.count - whole.unknown
    return TripFigures(
        count=whole.count,
        wins=whole.wins,
        losses=whole.losses,
        unknown=whole.unknown,
        win_rate=QUOTIENT.divide(100 * whole.wins, judged) if judged else None,
        average_win={coin: QUOTIENT.divide(each.won, each.wins) for coin, each in coins if each.wins},
        average_loss={coin: QUOTIENT.divide(each.lost, each.losses) for coin, each in coins if each.losses},
        profit_factor={coin: QUOTIENT.divide(each.won, abs(each.lost)) for coin, each in coins if each.losses},
    )
