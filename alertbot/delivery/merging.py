"""Packs waiting alerts into messages that fit a service."""

import html
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from alertbot.store.outbox import Item

_MARKUP_ALLOWANCE = 32


class Message(NamedTuple):
    items: Sequence[Item]
    #: Title and body of each piece. There are several only when one alert is longer than the service allows.
    parts: list[tuple[str, str]]


def single(item: Item, size: int) -> Message:
    title = item.title[: size // 4]
    bodies = list(_pack(item.body.splitlines(), size - _cost(title) - _MARKUP_ALLOWANCE)) or [title]
    if len(bodies) == 1:
        return Message([item], [(title, bodies[0])])
    return Message([item], [(f"{title} ({n}/{len(bodies)})", body) for n, body in enumerate(bodies, 1)])


def merged(items: Sequence[Item], size: int) -> Message:
    """As many of the first items as fit, one line each."""
    room, lines = size - _cost("0000 held alerts") - _MARKUP_ALLOWANCE, []
    for item in items:
        if item.line is None or (room := room - _cost(item.line) - 1) < 0:
            break
        lines.append(item.line)
    if len(lines) < 2:
        return single(items[0], size)
    taken = items[: len(lines)]
    held = "held " if all(item.was_held for item in taken) else ""
    return Message(taken, [(f"{len(lines)} {held}alerts", "\n".join(lines))])


def _cost(text: str) -> int:
    """The most that any service could count: UTF-16 units after escaping."""
    return len(html.escape(text).encode("utf-16-le")) // 2


def _pack(lines: Sequence[str], room: int) -> Iterator[str]:
    room = max(room, 16)
    body = ""
    for line in lines:
        for piece in _cut(line, room):
            if body and _cost(body) + _cost(piece) + 1 > room:
                yield body
                body = ""
            body = f"{body}\n{piece}" if body else piece
    if body.strip():
        yield body


def _cut(line: str, room: int) -> Iterator[str]:
    while _cost(line) > room:
        end = room
        while _cost(line[:end]) > room:
            end = end * 3 // 4
        end = line.rfind(" ", end // 2, end) + 1 or end
        yield line[:end]
        line = line[end:]
    yield line
