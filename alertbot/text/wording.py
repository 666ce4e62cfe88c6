"""The default text of an alert."""

from datetime import datetime, tzinfo
from decimal import Decimal

from alertbot.model.alert import Tone
from alertbot.model.amounts import QUOTIENT, format_number, printable
from alertbot.model.fees import fee_share
from alertbot.model.locales import local_time
from alertbot.model.order import Change, Order

PRICE_DIGITS = 10
LONGEST_CLIENT_ID = 200
LONGEST_DETAIL = 300
_IN_NUMBERS = "0123456789.,'+-\u00a0\u202f\u2019"
_EFFECTS = {
    ("open", "buy"): "Opened long",
    ("open", "sell"): "Opened short",
    ("close", "buy"): "Closed short",
    ("close", "sell"): "Closed long",
    ("flip", "buy"): "Flipped to long",
    ("flip", "sell"): "Flipped to short",
}
_FORCED = {"liquidation": "liquidation", "adl": "auto-deleveraging", "delisting": "delisting", "delivery": "delivery"}


def describe_fill(order: Order) -> str:
    """`Bought 0.2 BTC at 60,000 USDT`"""
    return f"{_verb(order)} {_size(order, order.filled)}{_at(order, order.average_price)}"


def describe_progress(order: Order) -> str:
    """`Bought 0.2 of 1 BTC at 60,000 USDT`"""
    if not order.quantity:
        return describe_fill(order)
    done = f"{format_number(order.filled)} of {_size(order, order.quantity)}"
    return f"{_verb(order)} {done}{_at(order, order.average_price)}"


def describe_order(order: Order) -> str:
    """`buy 1 BTC at 60,000 USDT`"""
    if order.quantity:
        size = _size(order, order.quantity)
    else:
        size = order.base or order.symbol
        size += f" for {money(order.budget, order.quote)}" if order.budget else ""
    return f"{order.side} {size}{_at(order, order.price)}"


def describe_fees(order: Order) -> str:
    """`fee 2.4 USDT (0.02%)`"""
    if order.fees is None:
        return "fee unknown"
    paid = " + ".join(money(fee, coin) for coin, fee in order.fees.items() if fee > 0)
    earned = " + ".join(money(fee.copy_abs(), coin) for coin, fee in order.fees.items() if fee < 0)
    parts = []
    if paid:
        share = fee_share(order) if order.fees_complete else None
        notes = [f"{format_number(share, 3)}%"] if share else []
        notes += ["coin assumed"] if order.fee_coin_assumed else []
        least = "" if order.fees_complete else "at least "
        parts.append(f"fee {least}{paid}" + (f" ({', '.join(notes)})" if notes else ""))
    if earned:
        parts.append(f"rebate {earned}")
    return ", ".join(parts) or ("no fee" if order.fees_complete else "fee unknown")


def default_body(change: Change, venue: str, zone: tzinfo) -> str:
    order = change.order
    lines = [_join(f"{change.account} ({venue})", _market(order), order.type, _cause(order))]
    if order.filled:
        lines.append(_join(_effect(order), _value(order), describe_fees(order), _profit(order)))
    trigger = order.trigger_price and f"Trigger {money(order.trigger_price, order.quote)}"
    reason = order.reason if order.closed and order.status != "filled" else None
    lines.append(_join(trigger or None, reason and f"Reason: {reason}", _client(order, "Client id")))
    lines.append(_join(late_note(change, zone) if change.late else _when(change, zone), f"order {order.id}"))
    return "\n".join(printable(line) for line in lines if line)


def default_line(change: Change, title: str, body: str | None, zone: tzinfo) -> str:
    """The alert as one line of a merged message. `body` is given only when a template wrote it."""
    order = change.order
    result = _join(_effect(order), describe_fees(order), _profit(order)) if order.filled else None
    facts = _join(_market(order), _cause(order), result, _client(order, "client id"))
    detail = shorten(_join(*body.splitlines()), LONGEST_DETAIL) if body else facts
    when = ("late, " if change.late else "") + _when(change, zone, "%d %b %H:%M:%S")
    return printable(_join(title, change.account, detail, when, f"order {order.id}"))


def tone_of(order: Order) -> Tone:
    if order.forced:
        return "danger"
    if order.result and order.result < 0:
        return "loss"
    if not order.filled:
        return "info"
    return "buy" if order.side == "buy" else "sell"


def shorten(text: str, most: int) -> str:
    """Never ends inside a number, where it would read as another."""
    if len(text) <= most:
        return text
    kept = text[: most - 1]
    if text[most - 1] in _IN_NUMBERS:
        kept = kept.rstrip(_IN_NUMBERS) or kept
    return f"{kept.rstrip()}…"


def late_note(change: Change, zone: tzinfo) -> str:
    return f"Late: found by catch-up; it happened {'at ' * bool(change.order.updated)}{_when(change, zone)}"


def money(number: Decimal, coin: str | None, digits: int | None = None) -> str:
    return f"{format_number(number, digits)} {coin or ''}".rstrip()


def signed(number: Decimal, coin: str | None) -> str:
    return ("+" if number > 0 else "") + money(number, coin)


def clock(time: float, zone: tzinfo, layout: str = "%d %b %H:%M:%S %Z") -> str:
    return local_time(datetime.fromtimestamp(time, zone), layout, reorder=True).removeprefix("0")


def count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


def span(seconds: float) -> str:
    """`2 h 5 min`"""
    left, parts = round(seconds), list[str]()
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count} {unit}" if count else "")
    return " ".join(parts[:2]).strip() or "0 s"


def _market(order: Order) -> str:
    return f"{order.symbol} {order.product or order.market}"


def _cause(order: Order) -> str:
    return _join(order.stop and order.stop.replace("_", " "), order.forced and _FORCED[order.forced])


def _effect(order: Order) -> str | None:
    return _EFFECTS[order.effect, order.side] if order.effect else None


def _profit(order: Order) -> str | None:
    if not order.result:
        return None
    return f"realised {signed(order.result, order.settle)}" + (" after fees" if order.realised_profit is None else "")


def _verb(order: Order) -> str:
    return "Bought" if order.side == "buy" else "Sold"


def _size(order: Order, size: Decimal) -> str:
    if order.market == "inverse":
        return f"{money(size, order.quote)} of {order.base or order.symbol}"
    return money(size, order.symbol if order.market == "option" else order.base or order.symbol)


def _at(order: Order, price: Decimal | None) -> str:
    return f" at {money(price, order.quote, PRICE_DIGITS)}" if price else ""


def _value(order: Order) -> str:
    if order.market == "inverse" and order.average_price:
        return f"Value {money(QUOTIENT.divide(order.filled, order.average_price), order.base, PRICE_DIGITS)}"
    return f"Value {money(order.value, order.quote, 16)}" if order.value else "Price and value unknown"


def _client(order: Order, label: str) -> str | None:
    return f"{label} {order.client_id[:LONGEST_CLIENT_ID]}" if order.client_id else None


def _when(change: Change, zone: tzinfo, layout: str = "%d %b %H:%M:%S %Z") -> str:
    undated = change.late and not change.order.updated
    return ("some time before " if undated else "") + clock(change.time, zone, layout)


def _join(*parts: str | None) -> str:
    return " · ".join(part for part in parts if part)
