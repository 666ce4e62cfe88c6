"""Packs waiting alerts into messages that fit a service."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from alertbot.delivery.letter import Letter
from alertbot.delivery.services.base import ServiceAdapter
from alertbot.model.alert import Tone
from alertbot.store.items import Item

# For the emoji, the part's number and the markup around a title.
_MARKUP_ALLOWANCE = 24
_LONGEST_SUMMARY = 120
_LISTED_SYMBOLS = 3
_KIND_WORDS = {"cancel": "cancelled", "partial_fill": "partly filled", "health": "about alertbot"}
# Where a long line may be broken, the best first. None is inside a number.
_BREAKS = [re.compile(pattern) for pattern in (" · ", r"(?<=\D) ", " ", r"[^\d.,+\-\s](?=.)")]
Cost = Callable[[str], int]


class Message(NamedTuple):
    items: Sequence[Item]
    #: There are several only when one alert is longer than the service allows.
    parts: list[Letter]


def single(item: Item, service: ServiceAdapter) -> Message:
    title, lines, size = item.title, item.body.splitlines(), service.size - _MARKUP_ALLOWANCE
    title_cost = service.cost(title)
    fits_whole = title_cost + service.cost(item.body) + len(lines) <= size
    if title_cost > service.title_size - _title_allowance(service) or (not fits_whole and title_cost > size // 3):
        # A title is never cut, since it holds the numbers. In the body it can run over several parts.
        title, title_cost, lines = "", 0, [title, *lines]
    bodies = list(_pack(lines, size - title_cost, service.cost)) or [title]
    whole = replace(_letter([item], title, bodies[0]), table=item.details.table)
    if len(bodies) == 1:
        return Message([item], [whole])
    parts = [
        replace(whole, title=f"{title} ({n}/{len(bodies)})".lstrip(), body=body, key=f"{whole.key} {n}", table=None)
        for n, body in enumerate(bodies, 1)
    ]
    # A program that reads the fields must get them once.
    return Message([item], [parts[0], *(replace(part, alerts=()) for part in parts[1:])])


def merged(items: Sequence[Item], service: ServiceAdapter) -> Message:
    """As many of the first items as fit, one line each."""
    title_room = min(_LONGEST_SUMMARY, service.size // 4, service.title_size - _title_allowance(service))
    room, lines = service.size - title_room - _MARKUP_ALLOWANCE, []
    for item in items[: service.most_merged]:
        if item.line is None or (room := room - service.cost(f"{item.line}\n") - 1) < 0:
            break
        lines.append(item.line)
    if len(lines) < 2:
        return single(items[0], service)
    taken = items[: len(lines)]
    titles = _summaries(taken)
    title = next((title for title in titles if service.cost(title) <= title_room), titles[-1])
    return Message(taken, [_letter(taken, title, "\n".join(lines))])


def _title_allowance(service: ServiceAdapter) -> int:
    return min(_MARKUP_ALLOWANCE, service.title_size // 3)


def _letter(items: Sequence[Item], title: str, body: str) -> Letter:
    return Letter(
        title,
        body,
        tone=_overall_tone(items),
        urgent=any(item.urgent for item in items),
        silent=all(item.details.silent for item in items),
        alerts=[item.as_json() for item in items],
        key=" ".join(f"{item.id}@{item.created}" for item in items),
    )


def _overall_tone(items: Sequence[Item]) -> Tone:
    tones = {item.details.tone for item in items}
    if "danger" in tones:
        return "danger"
    if "loss" in tones:
        return "loss"
    return tones.pop() if len(tones) == 1 else "info"


def _summaries(items: Sequence[Item]) -> list[str]:
    """`12 alerts: 8 bought, 4 sold · BTCUSDT`, and then ever shorter forms."""
    head = f"{len(items)} {'held ' if all(item.was_held for item in items) else ''}alerts"
    dangers_first = sorted(items, key=lambda item: item.details.tone != "danger")
    counts = [f"{number} {what}" for what, number in Counter(map(_what_happened, dangers_first)).items()]
    orders = [order for item in items if (order := item.details.fields.get("order"))]
    symbols = list(dict.fromkeys(order["symbol"] for order in orders))
    where = ", ".join(symbols) if len(symbols) <= _LISTED_SYMBOLS else f"{len(symbols)} symbols"
    summary = f"{head}: {', '.join(counts)}"
    return [f"{summary} · {where}" if where else summary, summary, f"{head}: {counts[0]} and more", head]


def _what_happened(item: Item) -> str:
    if item.kind == "fill" and (order := item.details.fields.get("order")):
        if item.details.tone == "danger":
            return "closed by force"
        return "bought" if order["side"] == "buy" else "sold"
    return _KIND_WORDS.get(item.kind, item.kind.replace("_", " "))


def _pack(lines: Sequence[str], room: int, cost: Cost) -> Iterator[str]:
    room = max(room, 16)
    body: list[str] = []
    used = 0
    for line in lines:
        for piece in _cut(line, room, cost):
            needed = cost(f"{piece}\n") + 1
            if body and used + needed > room:
                yield "\n".join(body)
                body, used = [], 0
            if piece or body:
                body.append(piece)
                used += needed
    if any(piece.strip() for piece in body):
        yield "\n".join(body)


def _cut(line: str, room: int, cost: Cost) -> Iterator[str]:
    while cost(line) > room:
        most = min(room, len(line))
        while most > 1 and cost(line[:most]) > room:
            most = most * 7 // 8
        end = _last_break(line, most)
        yield line[:end].removesuffix(" · ").rstrip()
        line = line[end:]
    yield line


def _last_break(line: str, most: int) -> int:
    dot, word, space, letter = (
        max((found.end() for found in pattern.finditer(line, 0, most + 1)), default=0) for pattern in _BREAKS
    )
    for end in (dot, word):
        leaves_a_full_part = end > most // 3
        if leaves_a_full_part:
            return end
    return space or letter or most
