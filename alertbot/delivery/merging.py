"""Makes a message that fits a service, in several parts if need be."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from alertbot.delivery.letter import Letter
from alertbot.delivery.services.base import ServiceAdapter
from alertbot.model.alert import Tone
from alertbot.store.items import Item

# For the emoji, the part's number and the markup around a title.
MARKUP_ALLOWANCE = 24
# Where a long line may be broken, the best first. None is inside a number.
_BREAKS = [re.compile(pattern) for pattern in (" · ", r"(?<=\D) ", " ", r"[^\d.,+\-\s](?=.)")]
Cost = Callable[[str], int]


class Message(NamedTuple):
    """What is sent for these alerts."""

    items: Sequence[Item]
    #: There are several only when one alert, or a summary, is longer than the service allows.
    parts: list[Letter]


def single(item: Item, service: ServiceAdapter) -> Message:
    whole = replace(letter_for([item], item.title, item.body), table=item.details.table)
    lines = item.body.splitlines()
    if item.ring and item.ring.later:
        lines.insert(0, "Nobody has answered yet.")  # A locked phone shows only the first lines.
    return Message([item], in_parts(whole, lines, service))


def with_its_close(fill: Item, closes: Sequence[Item], service: ServiceAdapter) -> Message:
    """For alerts that cannot stand for each other, since a template wrote one. No line is said twice."""
    items, lines = [fill, *closes], fill.body.splitlines()
    for close in closes:
        said = {fill.title, *lines}
        lines += [line for line in (close.title, *close.body.splitlines()) if line not in said]
    whole = letter_for(items, fill.title, "")
    # A program finds the same fields as when the fill stands for its close.
    whole = replace(whole, alerts=whole.alerts[:1], covered=[*whole.alerts[1:], *whole.covered])
    return Message(items, in_parts(whole, lines, service))


def in_parts(whole: Letter, lines: Sequence[str], service: ServiceAdapter) -> list[Letter]:
    """The letter with these lines for its body, in as many parts as that takes."""
    title, size = whole.title, service.size - MARKUP_ALLOWANCE
    title_cost = service.cost(title)
    fits_whole = title_cost + service.cost("\n".join(lines)) + len(lines) <= size
    if title_cost > service.title_size - title_allowance(service) or (not fits_whole and title_cost > size // 3):
        # A title is never cut, since it holds the numbers. In the body it can run over several parts.
        title, title_cost, lines = "", 0, [title, *lines]
    bodies = list(_pack(lines, size - title_cost, service.cost)) or [title]
    if len(bodies) == 1:
        return [replace(whole, title=title, body=bodies[0])]
    first, *rest = (
        replace(whole, title=f"{title} ({n}/{len(bodies)})".lstrip(), body=body, key=f"{whole.key} {n}", table=None)
        for n, body in enumerate(bodies, 1)
    )
    # A program that reads the fields must get them once, and a phone should sound once.
    return [first, *(replace(part, alerts=(), silent=True) for part in rest)]


def title_allowance(service: ServiceAdapter) -> int:
    return min(MARKUP_ALLOWANCE, service.title_size // 3)


def letter_for(items: Sequence[Item], title: str, body: str) -> Letter:
    return Letter(
        title,
        body,
        tone=_overall_tone(items),
        urgent=any(item.urgent for item in items),
        silent=all(item.details.silent for item in items),
        alerts=[item.as_json() for item in items],
        covered=[fields for item in items for fields in item.covers],
        key=" ".join(f"{item.id}@{item.created}#{item.ring.times_sent if item.ring else 0}" for item in items),
        incidents=[item.id for item in items if item.details.incident],
        ring=next((item.ring for item in items if item.ring), None),
        all_clear=all(item.details.all_clear for item in items),
        subject=subject_of(items[0]) if len(items) == 1 else None,
    )


def subject_of(item: Item) -> str | None:
    """The name under which a paging service knows what the alert opens or resolves."""
    if item.details.incident:
        return f"alertbot-{item.id}-{int(item.created)}"
    if item.kind == "health" and item.details.cause:
        return f"alertbot-{hashlib.sha256(item.details.cause.encode()).hexdigest()[:16]}"
    return None


def _overall_tone(items: Sequence[Item]) -> Tone:
    tones = {item.details.tone for item in items}
    if "danger" in tones:
        return "danger"
    if len(results := tones & {"gain", "loss"}) == 1:
        return results.pop()
    return tones.pop() if len(tones) == 1 else "info"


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
