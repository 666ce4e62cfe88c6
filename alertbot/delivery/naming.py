"""Gives each recipient of a channel a queue, `mail`, `mail (2)` and so on, which stays with that recipient."""

import hashlib
import secrets
from collections.abc import Collection, Iterable, Iterator, Mapping, MutableMapping, Sequence
from itertools import count

import msgspec
from msgspec.structs import replace

from alertbot.settings import keyword


class _Record(msgspec.Struct):
    """What is stored of one channel. A recipient can be a secret, so it stands here as a short, salted mark."""

    salt: str
    queues: dict[str, str] = {}
    #: The queues of recipients that were removed while alerts waited for them.
    left: dict[str, str] = {}
    #: Where the channel leads, by which it is known after a rename.
    destinations: list[str] = []

    def marks(self, texts: Iterable[str]) -> list[str]:
        return [hashlib.sha256(f"{self.salt} {text}".encode()).hexdigest()[:8] for text in texts]


def _read(stored: str) -> _Record:
    return msgspec.json.decode(stored, type=_Record)


def _write(record: _Record, channel: str, memory: MutableMapping[str, str]) -> None:
    if (text := msgspec.json.encode(record).decode()) != memory.get(channel):
        memory[channel] = text


def queue_names(channel: str) -> Iterator[str]:
    yield channel
    yield from (f"{channel} ({number})" for number in count(2))


def name_queues(
    channel: str,
    recipients: Sequence[str],
    memory: MutableMapping[str, str],
    waiting: Collection[str],
    taken: Collection[str],
) -> list[str]:
    """A name for each recipient. `waiting` are the queues that hold alerts, and `taken` those of other channels."""
    record = _read(memory[channel]) if channel in memory else _Record(secrets.token_hex(8))
    marks = record.marks(recipients)
    known = {mark: name for mark, name in (record.left | record.queues).items() if name not in taken}
    # A recipient that takes another's place in one edit is a mended address, and is owed what waits there.
    vacated = [name for mark, name in record.queues.items() if mark not in marks and name not in taken]
    vacated.sort(key=lambda name: name not in waiting)
    unused = (name for name in queue_names(channel) if name not in taken and name not in known.values())
    queues = {mark: known.get(mark) or (vacated.pop(0) if vacated else next(unused)) for mark in marks}
    left = {mark: name for mark, name in known.items() if name in waiting and name not in queues.values()}
    _write(replace(record, queues=queues, left=left), channel, memory)
    return [queues[mark] for mark in marks]


def note_destinations(channel: str, destinations: Sequence[str], memory: MutableMapping[str, str]) -> None:
    record = _read(memory[channel])
    _write(replace(record, destinations=record.marks(destinations)), channel, memory)


def former_name(
    channel: str, destinations: Sequence[str], memory: Mapping[str, str], configured: Collection[str]
) -> str | None:
    """The channel that has left the file and is this one: in another spelling, or leading to the same place."""

    def leads_there(name: str) -> bool:
        record = _read(memory[name])
        return not set(record.destinations).isdisjoint(record.marks(destinations))

    if channel in memory and (leads_there(channel) or not _read(memory[channel]).destinations):
        return None
    gone = [name for name in memory if name not in configured]
    respelled = [name for name in gone if keyword(name) == keyword(channel)]
    return next(iter(respelled or filter(leads_there, gone)), None)


def renamed_queues(former: str, channel: str, memory: Mapping[str, str]) -> dict[str, str]:
    record = _read(memory[former])
    return {name: channel + name.removeprefix(former) for name in (record.left | record.queues).values()}


def rename_channel(former: str, channel: str, memory: MutableMapping[str, str]) -> None:
    names = renamed_queues(former, channel, memory)
    record = _read(memory.pop(former))
    queues, left = ({mark: names[name] for mark, name in each.items()} for each in (record.queues, record.left))
    _write(replace(record, queues=queues, left=left), channel, memory)
