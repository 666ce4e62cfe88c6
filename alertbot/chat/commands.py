"""Reads a command, or the press of a button, out of what Telegram delivers."""

import re
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct, field

from alertbot.delivery.buttons import Button

_COMMAND = re.compile(r"/([A-Za-z0-9_]{1,32})(?:@(\w{1,64}))?(?:\s+(.*))?", re.DOTALL)
LONGEST_ARGUMENT = 200


class User(Struct):
    id: int
    first_name: str = ""
    username: str = ""


class Chat(Struct, frozen=True):
    id: int
    type: str = ""
    username: str = ""


class ChatMessage(Struct):
    """A message that someone wrote, or the one of ours under which a button was pressed."""

    chat: Chat
    date: int = 0
    text: str = ""
    message_id: int | None = None
    sender: User | None = field(name="from", default=None)
    message_thread_id: int | None = None
    is_topic_message: bool = False
    forward_origin: object = None
    entities: list[Any] | None = None
    reply_markup: Any = None

    @property
    def topic(self) -> int | None:
        return self.message_thread_id if self.is_topic_message else None


class _Query(Struct):
    id: str | int
    message: ChatMessage
    data: str
    sender: User = field(name="from")


class _Update(Struct):
    message: ChatMessage | None = None
    channel_post: ChatMessage | None = None
    callback_query: _Query | None = None


class Command(NamedTuple):
    name: str
    argument: str
    #: The bot that it names, as in /status@my_bot, or "".
    addressee: str
    chat: Chat
    user: int | None
    topic: int | None
    date: int


class Press(NamedTuple):
    """Someone has pressed a button under an alert."""

    id: str | int
    button: Button
    user: User
    message: ChatMessage


class Answer(NamedTuple):
    title: str
    lines: list[str]


def read_update(update: object) -> Command | Press | None:
    """None for anything else, which includes an edited or forwarded command."""
    try:
        read = msgspec.convert(update, _Update)
    except msgspec.ValidationError:
        return None
    if (query := read.callback_query) and (button := Button.read(query.data)):
        return Press(query.id, button, query.sender, query.message)
    message = read.message or read.channel_post
    if not message or message.forward_origin or not (words := _COMMAND.fullmatch(message.text.strip())):
        return None
    return Command(
        name=words[1].lower(),
        argument=" ".join((words[3] or "").split())[:LONGEST_ARGUMENT],
        addressee=(words[2] or "").lower(),
        chat=message.chat,
        user=message.sender.id if message.sender else None,
        topic=message.topic,
        date=message.date,
    )
