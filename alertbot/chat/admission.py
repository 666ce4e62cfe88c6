"""Who may give commands and press buttons."""

from dataclasses import dataclass

from alertbot.chat.commands import Chat

# A message in a forum's first topic does not name it.
GENERAL_TOPIC = 1


@dataclass(frozen=True)
class AllowedChat:
    """A chat that may give commands."""

    #: Its id, or its public name with the @.
    chat: str
    queue: str
    #: In a group, only these. Empty is everyone in it.
    users: tuple[int, ...]
    #: If the channel names one, commands count only there.
    topic: int | None = None

    def is_chat(self, chat: Chat) -> bool:
        return self.chat.lower() in (str(chat.id), f"@{chat.username.lower()}")

    def has_topic(self, topic: int | None) -> bool:
        return self.topic in (None, topic or GENERAL_TOPIC)

    def admits(self, chat: Chat, user: int | None) -> bool:
        return self.is_chat(chat) and (chat.type == "private" or not self.users or user in self.users)
