"""Gives each recipient of a channel a queue, `mail`, `mail (2)` and so on, which stays with that recipient."""

import hashlib
import secrets
from collections.abc import Collection, Iterator, MutableMapping, Sequence
from itertools import count

import msgspec


class _Record(msgspec.Struct):
    """What is stored of one channel. A recipient can be a secret, so it stands here as a short, salted mark."""

    salt: str
    queues: dict[str, str] = {}
    #: The queues of recipients that were removed while alerts waited for them.
    left: dict[str, str] = {}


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
    stored = memory.get(channel)
    record = msgspec.json.decode(stored, type=_Record) if stored else _Record(secrets.token_hex(8))
    marks = [hashlib.sha256(f"{record.salt} {recipient}".encode()).hexdigest()[:8] for recipient in recipients]
    known = {mark: name for mark, name in (record.left | record.queues).items() if name not in taken}
    # A recipient that takes another's place in one edit is a mended address, and is owed what waits there.
    vacated = [name for mark, name in record.queues.items() if mark not in marks and name not in taken]
    vacated.sort(key=lambda name: name not in waiting)
    unused = (name for name in queue_names(channel) if name not in taken and name not in known.values())
    queues = {mark: known.get(mark) or (vacated.pop(0) if vacated else next(unused)) for mark in marks}
    left = {mark: name for mark, name in known.items() if name in waiting and name not in queues.values()}
    if (updated := msgspec.json.encode(_Record(record.salt, queues, left)).decode()) != stored:
        memory[channel] = updated
    return [queues[mark] for mark in marks]
