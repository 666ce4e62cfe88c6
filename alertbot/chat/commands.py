"""Reads a command out of what Telegram delivers."""

import re
from typing import NamedTuple

import msgspec
from msgspec import Struct, field

_COMMAND = re.compile(r"/([A-Za-z0-9_]{1,32})(?:@(\w{1,64}))?(?:\s+(.*))?", re.DOTALL)
LONGEST_ARGUMENT = 200


class _User(Struct):
    id: int


class Chat(Struct, frozen=True):
    id: int
    type: str = ""
    username: str = ""


class _Message(Struct):
    chat: Chat
    date: int
    text: str
    sender: _User | None = field(name="from", default=None)
    message_thread_id: int | None = None
    is_topic_message: bool = False
    forward_origin: object = None


class _Update(Struct):
    message: _Message


class Command(NamedTuple):
    name: str
    argument: str
    #: The bot that it names, as in /status@my_bot, or "".
    addressee: str
    chat: Chat
    user: int | None
    topic: int | None
    date: int


class Answer(NamedTuple):
    title: str
    lines: list[str]


def read_command(update: object) -> Command | None:
    """None for anything else, which includes an edited or forwarded command."""
    try:
        message = msgspec.convert(update, _Update).message
    except msgspec.ValidationError:
        return None
    if message.forward_origin or not (words := _COMMAND.fullmatch(message.text.strip())):
        return None
    return Command(
        name=words[1].lower(),
        argument=" ".join((words[3] or "").split())[:LONGEST_ARGUMENT],
        addressee=(words[2] or "").lower(),
        chat=message.chat,
        user=message.sender.id if message.sender else None,
        topic=message.message_thread_id if message.is_topic_message else None,
        date=message.date,
    )
