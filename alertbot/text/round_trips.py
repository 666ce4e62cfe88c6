"""The default text of an alert about a round trip."""

from collections.abc import Iterator
from decimal import Decimal

from alertbot.model.alert import Tone
from alertbot.model.changes import RoundTripChange
from alertbot.model.round_trip import RoundTrip
from alertbot.text.wording import describe_fill, describe_price, describe_size, joined, rounded, signed, span

FORCED_TITLES = {
    "liquidation": "Liquidated",
    "adl": "Auto-deleveraged",
    "delisting": "Delisted, closed by the venue",
    "delivery": "Delivered, closed by the venue",
}
CAUSES = {
    "liquidation": "liquidation",
    "adl": "auto-deleveraging",
    "delisting": "delisting",
    "delivery": "delivery",
    "order": "an order",
    "stop_loss": "a stop-loss",
    "take_profit": "a take-profit",
    "unknown": "a trade that was not seen",
}


def describe_round_trip(trip: RoundTrip) -> str:
    """`Opened long 0.5 BTC at 60,000 USDT`, or `Closed long 0.5 BTC · net +12 USDT`"""
    position = f"{trip.side} {describe_size(trip, trip.size)}"
    if trip.closed is None:
        return f"Opened {position}" + (
            f" at {describe_price(trip.entry_price, trip.quote)}" if trip.entry_price else ""
        )
    if trip.net is not None:
        result = describe_net(trip)
    else:
        result = "result unknown" if trip.profit is None else f"{signed(trip.profit, trip.settle)} before fees"
    forced = FORCED_TITLES.get(trip.ended_by or "")
    return joined(f"{forced}: {position}" if forced else f"Closed {position}", result)


def describe_net(trip: RoundTrip) -> str:
    """`net +12 USDT`, or `net +12 USDT before funding`"""
    return f"net {_stated(trip.net, trip)}{_left_out(trip)}"


def round_trip_lines(change: RoundTripChange, account: str) -> Iterator[str]:
    trip, order = change.item, change.order
    yield joined(account, f"{trip.symbol} {(order and order.product) or trip.market}")
    if trip.closed is not None:
        yield from result_lines(trip)
    elif trip.opened is None:
        yield "The venue lists it, but the trade that opened it was not seen"
    if order:
        yield joined(describe_fill(order), f"order {order.id}")


def result_lines(trip: RoundTrip) -> list[str]:
    prices = {"entry": trip.entry_price, "exit": trip.exit_price}
    stated = [f"{name} {describe_price(price, trip.quote) if price else 'unknown'}" for name, price in prices.items()]
    held = "time held unknown" if trip.held is None else f"held {span(float(trip.held))}"
    ending = f"ended by {CAUSES.get(trip.ended_by or '', 'a stop')}"
    lines = [joined(f"Round trip: {trip.side} {describe_size(trip, trip.size)}", *stated, held, ending)]
    fees = [] if trip.fees is None else [(trip.settle, trip.fees), *(trip.other_fees or {}).items()]
    lines.append(
        joined(
            f"Profit {_stated(trip.profit, trip)}",
            f"fees {' + '.join(rounded(fee, coin) for coin, fee in fees if fee or len(fees) == 1) or 'unknown'}",
            f"funding {_stated(trip.funding, trip)}",
            describe_net(trip),
        )
    )
    if not trip.complete:
        why = "It began before alertbot was watching" if trip.opened is None else "Some of its trades were not seen"
        lines.append(f"{why}, so its size and profit are only those seen")
    return lines


def round_trip_tone(trip: RoundTrip) -> Tone:
    if trip.ended_by in FORCED_TITLES:
        return "danger"
    if trip.closed is None:
        return "buy" if trip.side == "long" else "sell"
    return tone_of_result((trip.profit if trip.net is None else trip.net) or Decimal(0))


def tone_of_result(result: Decimal) -> Tone:
    return "gain" if result > 0 else "loss" if result < 0 else "info"


def _stated(amount: Decimal | None, trip: RoundTrip) -> str:
    return "unknown" if amount is None else signed(amount, trip.settle)


def _left_out(trip: RoundTrip) -> str:
    parts = ["funding"] * (trip.funding is None) + [f"the {coin} fees" for coin in trip.other_fees or ()]
    return f" before {' and '.join(parts)}" if parts and trip.net is not None else ""
