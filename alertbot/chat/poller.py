"""Asks Telegram for what was written to one bot, and answers the chats that may ask."""

import asyncio
import logging
import time
from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from alertbot.chat.answers import MENU, answer
from alertbot.chat.bot_api import BotApi, TelegramError
from alertbot.chat.commands import Answer, Command, read_command
from alertbot.chat.replying import reply
from alertbot.control.desk import Desk
from alertbot.delivery.worker import Worker
from alertbot.health.notices import Notices
from alertbot.net import Backoff
from alertbot.pipeline.commits import Pipeline
from alertbot.redaction import describe
from alertbot.threads import in_a_thread

log = logging.getLogger("alertbot")
OLDEST_COMMAND = 300
REMEMBERED_UPDATES = 100
SHORTEST_POLL = 0.5
# Two programs take turns at winning, so one good poll does not show that the other has gone.
CONFLICT_OVER_AFTER = 3600.0
# Each poll of ours interrupts the other program's.
CONFLICT_PAUSE = 10.0


@dataclass(frozen=True)
class AllowedChat:
    """A chat that may give commands."""

    #: Its id, or its public name with the @.
    chat: str
    queue: str
    #: In a group, only these. Empty is everyone in it.
    users: tuple[int, ...]

    def admits(self, command: Command) -> bool:
        if self.chat.lower() not in (str(command.chat.id), f"@{command.chat.username.lower()}"):
            return False
        return command.chat.type == "private" or not self.users or command.user in self.users


@dataclass(frozen=True)
class CommandContext:
    desk: Desk
    workers: Mapping[str, Worker]
    pipeline: Pipeline
    notices: Notices


class Poller:
    def __init__(self, api: BotApi, token: str, around: CommandContext) -> None:
        self.chats: list[AllowedChat] = []
        self._api, self._around = api, around
        journal = around.pipeline.journal
        # Not just the highest: after a quiet week Telegram numbers its updates afresh, perhaps lower.
        self._handled: MutableMapping[str, list[int]] = journal.records("chat updates", list[int])
        self._bot = journal.accounts.fingerprint(token)
        self._username: str | None = None
        self._with_menu: set[str] = set()
        self._conflict_at = time.monotonic()

    async def run(self) -> None:
        backoff, offset = Backoff(2, 120), None
        while True:
            began = time.monotonic()
            try:
                await self._introduce()
                updates = await self._api.updates(offset)
                offset = None
                for update in updates:
                    offset = int(update["update_id"]) + 1
                    await self._take(update)
            except Exception as error:
                await asyncio.sleep(max(backoff.next(), self._note(error)))
                continue
            if time.monotonic() - self._conflict_at > CONFLICT_OVER_AFTER:
                self._around.notices.end(f"commands {self._channel}")
            backoff.reset()
            if not updates:
                await asyncio.sleep(max(0, began + SHORTEST_POLL - time.monotonic()))

    @property
    def _channel(self) -> str:
        return self.chats[0].queue

    def _note(self, error: Exception) -> float:
        """Returns the least time to wait."""
        if not (isinstance(error, TelegramError) and error.status == 409):
            log.warning("%s: cannot fetch commands: %s", self._channel, describe(error))
            return getattr(error, "retry_after", None) or 0
        self._conflict_at = time.monotonic()
        body = "Another program takes this bot's messages, or a webhook is set for it. Alerts still arrive."
        body += "\nStop the other program, or give alertbot a bot of its own."
        title = f"Commands on channel {self._channel} do not work"
        self._around.notices.begin(f"commands {self._channel}", title, body)
        return CONFLICT_PAUSE

    async def _introduce(self) -> None:
        """Learn the bot's name and fill its menu. Commands work without either."""
        try:
            if self._username is None:
                self._username = str((await self._api.call("getMe"))["username"]).lower()
            for chat in {allowed.chat for allowed in self.chats} - self._with_menu:
                menu = [{"command": name, "description": entry.meaning} for name, entry in MENU.items()]
                # Only for our own chats, so that a stranger is not even shown a menu.
                await self._api.call("setMyCommands", commands=menu, scope={"type": "chat", "chat_id": chat})
                self._with_menu.add(chat)
        except TelegramError as error:
            log.debug("%s: cannot set the bot's menu: %s", self._channel, error)
            if error.status and error.status < 429:
                self._username = self._username or ""
                self._with_menu.update(allowed.chat for allowed in self.chats)

    async def _take(self, update: dict[str, Any]) -> None:
        command = read_command(update)
        allowed = command and next((allowed for allowed in self.chats if allowed.admits(command)), None)
        if not command or not allowed or not self._is_for_us(command):
            return
        handled = self._handled.get(self._bot, [])
        if update["update_id"] in handled or time.time() - command.date > OLDEST_COMMAND:
            log.info("%s: ignored an old /%s", allowed.queue, command.name)
            return
        # Saved before it runs, so that it cannot run again after a kill.
        self._handled[self._bot] = [*handled[1 - REMEMBERED_UPDATES :], int(update["update_id"])]
        self._around.pipeline.commit()
        log.info("%s: answering /%s", allowed.queue, command.name)
        try:
            result = await in_a_thread(partial(answer, self._around.desk, command.name, command.argument))
        except Exception as error:
            result = Answer(f"/{command.name} failed", [describe(error)])
        workers = self._around.workers
        if allowed.queue in workers:
            await reply(self._api, command, result, workers[allowed.queue], workers.values())

    def _is_for_us(self, command: Command) -> bool:
        if command.addressee and self._username:
            return command.addressee == self._username
        # In a group, an unknown command is probably another bot's.
        return command.name in MENU or command.chat.type == "private"
