"""The default text of an alert about an order."""

from datetime import tzinfo
from decimal import Decimal

from alertbot.model.alert import Tone
from alertbot.model.amounts import QUOTIENT, printable
from alertbot.model.order import Change, Order
from alertbot.text.round_trips import CAUSES, FORCED_TITLES, describe_net, result_lines, tone_of_result
from alertbot.text.wording import (
    LONGEST_DETAIL,
    clock,
    describe_fees,
    describe_price,
    describe_size,
    joined,
    rounded,
    shorten,
    signed,
    symbol_name,
)

LONGEST_CLIENT_ID = 200
# Without the position book it is not known whether an order began or ended a position, or only changed its size.
_EFFECTS = {"open": "to open", "close": "to close", "flip": "to flip"}


def order_title(change: Change, title: str, with_result: bool) -> str:
    """A lock screen shows little more, so it names a forced close first, and has the result."""
    order, outcome = change.order, change.outcome
    if order.forced and order.filled:
        title = f"{FORCED_TITLES[order.forced]}: {title}"
    if not with_result or (result := _result(change)) is None:
        return title
    title = joined(title, f"{'gain ' * (order.market == 'spot')}{signed(result, order.settle)}{_after_fees(change)}")
    if outcome and outcome.ended and outcome.ended.net is not None:
        title += f" (trade {describe_net(outcome.ended)})"
    return title


def order_body(change: Change, venue: str, zone: tzinfo) -> str:
    order, outcome = change.order, change.outcome
    lines = [joined(f"{change.account} ({venue})", _market(order), order.type, _cause(order))]
    if order.filled:
        lines.append(_action(change) or "")
        lines.append(joined(_value(order), describe_fees(order), _profit(change)))
    if outcome and outcome.ended:
        lines += result_lines(outcome.ended)
    trigger = order.trigger_price and f"Trigger {describe_price(order.trigger_price, order.quote)}"
    reason = order.reason if order.closed and order.status != "filled" else None
    lines.append(joined(trigger or None, reason and f"Reason: {reason}", _client(order, "Client id")))
    lines.append(joined(late_note(change, zone) if change.late else _when(change, zone), f"order {order.id}"))
    return "\n".join(printable(line) for line in lines if line)


def order_line(change: Change, title: str, body: str | None, zone: tzinfo) -> str:
    """The alert as one line of a merged message. `body` is given only when a template wrote it."""
    order, outcome = change.order, change.outcome
    result = joined(_action(change), describe_fees(order), _profit(change)) if order.filled else None
    trip = result_lines(outcome.ended) if outcome and outcome.ended else ()
    facts = joined(_market(order), _cause(order), result, *trip, _client(order, "client id"))
    detail = shorten(joined(*body.splitlines()), LONGEST_DETAIL) if body else facts
    when = ("late, " if change.late else "") + _when(change, zone, "%d %b %H:%M:%S")
    return printable(joined(title, change.account, detail, when, f"order {order.id}"))


def order_tone(change: Change) -> Tone:
    order, outcome = change.order, change.outcome
    if order.forced:
        return "danger"
    if outcome and outcome.ended and outcome.ended.net:
        return tone_of_result(outcome.ended.net)
    if result := _result(change):
        return tone_of_result(result)
    if not order.filled:
        return "info"
    return "buy" if order.side == "buy" else "sell"


def late_note(change: Change, zone: tzinfo) -> str:
    return f"Late: found by catch-up; it happened {'at ' * bool(change.order.updated)}{_when(change, zone)}"


def _result(change: Change) -> Decimal | None:
    """The venue's profit before fees, else the book's, else the venue's after fees. An opening order has none."""
    order, booked = change.order, change.outcome.profit if change.outcome else None
    if order.realised_profit or booked is None:
        return order.result or None
    return booked


def _after_fees(change: Change) -> str:
    is_booked = change.outcome and change.outcome.profit is not None
    return "" if change.order.realised_profit is not None or is_booked else " after fees"


def _profit(change: Change) -> str | None:
    order, result = change.order, _result(change)
    if result is None:
        return "gain unknown: more was sold than was seen bought" if change.outcome and order.market == "spot" else None
    if change.outcome and change.outcome.ended and change.outcome.ended.profit == result:
        return None  # The round trip's lines follow with the same figure.
    if order.market == "spot" and not order.result:
        return f"gain {signed(result, order.settle)} on the average cost of the buys seen"
    return f"realised {signed(result, order.settle)}{_after_fees(change)}"


def _action(change: Change) -> str | None:
    order, outcome = change.order, change.outcome
    if not (outcome and outcome.action):
        return f"{order.side.capitalize()} {_EFFECTS[order.effect]}" if order.effect else None
    if outcome.action == "closed":
        return f"Closed {outcome.side}, none left"
    verb = {"opened": "Opened", "added": "Added to", "reduced": "Reduced", "flipped": "Flipped to"}[outcome.action]
    entry = f", entry {describe_price(outcome.entry_price, order.quote)}" if outcome.entry_price else ""
    return f"{verb} {outcome.side}: now {describe_size(order, outcome.size)}{entry}"


def _market(order: Order) -> str:
    return f"{symbol_name(order)} {order.product or order.market}"


def _cause(order: Order) -> str:
    return joined(order.stop and order.stop.replace("_", " "), order.forced and CAUSES[order.forced])


def _value(order: Order) -> str:
    if order.doubted:
        return "The venue's size, price and value do not add up"
    if order.market == "inverse" and order.average_price:
        return f"Value {rounded(QUOTIENT.divide(order.filled, order.average_price), order.base)}"
    return f"Value {rounded(order.value, order.quote)}" if order.value else "Price and value unknown"


def _client(order: Order, label: str) -> str | None:
    return f"{label} {order.client_id[:LONGEST_CLIENT_ID]}" if order.client_id else None


def _when(change: Change, zone: tzinfo, layout: str = "%d %b %H:%M:%S %Z") -> str:
    undated = change.late and not change.order.updated
    return ("some time before " if undated else "") + clock(change.time, zone, layout)
