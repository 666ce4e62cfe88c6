"""Merges a pile of alerts into messages that fit a service. They begin with totals, and only the first sounds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from alertbot.delivery.merging import MARKUP_ALLOWANCE, Message, in_parts, letter_for, single, title_allowance
from alertbot.delivery.services.base import ServiceAdapter
from alertbot.delivery.totals import totals_of
from alertbot.store.items import Item
from alertbot.text.wording import count

_LONGEST_TITLE = 120
_LISTED_SYMBOLS = 3
_KIND_WORDS = {"cancel": "cancelled", "partial_fill": "partly filled", "health": "about alertbot"}
_KIND_WORDS["all_clear"] = "warning over"


def batch(items: Sequence[Item], service: ServiceAdapter, told_apart: Sequence[Item] = ()) -> list[Message]:
    """Each alert is in one of the messages. All of them must have a line. A summary also counts `told_apart`."""
    if len(items) == 1:
        return [single(items[0], service)]
    summed = [item for item in items if _is_summed(item)]
    listed = [item for item in items if not _is_summed(item)]
    first, *rest = ([_summary(summed, told_apart, service)] if summed else []) + _lists(listed, service)
    all_silent = all(item.details.silent for item in items)
    return [_opening(first, silent=all_silent), *(_opening(message, silent=True) for message in rest)]


def _opening(message: Message, silent: bool) -> Message:
    """Only a message's first part can sound at all."""
    return Message(message.items, [replace(message.parts[0], silent=silent), *message.parts[1:]])


def _is_summed(item: Item) -> bool:
    return item.details.summary and bool(item.details.fields.get("order"))


def _summary(items: Sequence[Item], told_apart: Sequence[Item], service: ServiceAdapter) -> Message:
    whole = replace(letter_for(items, _title(items, service), ""), alerts=())
    lines = totals_of(sorted([*items, *told_apart], key=lambda item: item.id))
    if told_apart:
        lines.append(f"This includes {count(len(told_apart), 'alert')} that came separately.")
    return Message(items, in_parts(whole, lines, service))


def _lists(items: Sequence[Item], service: ServiceAdapter) -> list[Message]:
    room = service.size - _title_room(service) - MARKUP_ALLOWANCE
    head = _head(items, service, room // 2)
    messages, start = [], 0
    while start < len(items):
        candidates = items[start : start + service.most_merged]
        lines = _fitting([*head, *(item.line or "" for item in candidates)], service, room)
        taken = candidates[: max(0, len(lines) - len(head))]
        if len(taken) < (1 if head else 2):
            messages.append(single(items[start], service))
        else:
            body = "\n".join([*head, *(item.line or "" for item in sorted(taken, key=_gravity))])
            messages.append(Message(taken, [letter_for(taken, _title(taken, service), body)]))
        start += len(messages[-1].items)
        head = []
    return messages


def _head(items: Sequence[Item], service: ServiceAdapter, room: int) -> list[str]:
    """As many of the totals as fit. They are of the whole pile, which may take several messages."""
    totals = totals_of(items) if len(items) > 1 else []
    heading, more = f"Totals of all {len(items)}:", "and {}"
    shown = _fitting(totals, service, room - service.cost(heading + more.format("99,999 more symbols")) - 6)
    if not shown:
        return []
    left_out = [more.format(count(len(totals) - len(shown), "more symbol"))] if shown != totals else []
    return [heading, *shown, *left_out, ""]


def _fitting(lines: Sequence[str], service: ServiceAdapter, room: int) -> list[str]:
    fitting = []
    for line in lines:
        if (room := room - service.cost(f"{line}\n") - 1) < 0:
            break
        fitting.append(line)
    return fitting


def _title_room(service: ServiceAdapter) -> int:
    return min(_LONGEST_TITLE, service.size // 4, service.title_size - title_allowance(service))


def _title(items: Sequence[Item], service: ServiceAdapter) -> str:
    titles = _titles(items)
    return next((title for title in titles if service.cost(title) <= _title_room(service)), titles[-1])


def _titles(items: Sequence[Item]) -> list[str]:
    """`12 alerts: 8 bought, 4 sold · BTCUSDT`, and then ever shorter forms."""
    head = f"{len(items)} {'held ' if all(item.was_held for item in items) else ''}alerts"
    dangers_first = sorted(items, key=_gravity)
    counts = [f"{number} {what}" for what, number in Counter(map(_what_happened, dangers_first)).items()]
    orders = [order for item in items if (order := item.details.fields.get("order"))]
    symbols = list(dict.fromkeys(order["symbol"] for order in orders))
    where = ", ".join(symbols) if len(symbols) <= _LISTED_SYMBOLS else f"{len(symbols)} symbols"
    summary = f"{head}: {', '.join(counts)}"
    return [f"{summary} · {where}" if where else summary, summary, f"{head}: {counts[0]} and more", head]


def _gravity(item: Item) -> int:
    """Sorts a forced close first, and then any other danger."""
    if item.details.tone != "danger":
        return 2
    return 0 if item.kind in ("fill", "liquidation") else 1


def _what_happened(item: Item) -> str:
    if item.kind == "fill" and (order := item.details.fields.get("order")):
        if item.details.tone == "danger":
            return "closed by force"
        return "bought" if order["side"] == "buy" else "sold"
    return _KIND_WORDS.get(item.kind, item.kind.replace("_", " "))
