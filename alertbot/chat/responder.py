"""Acts on what the allowed chats write to one bot. It acts at once, and answers when the chat's pace allows."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Coroutine, Mapping, MutableMapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from alertbot.chat.admission import AllowedChat
from alertbot.chat.answers import MENU, answer
from alertbot.chat.bot_api import BotApi
from alertbot.chat.commands import Answer, Command, Press, read_update
from alertbot.chat.presses import Effect, act_on, may_press, show
from alertbot.chat.replying import reply
from alertbot.control.desk import Desk
from alertbot.delivery.worker import Worker
from alertbot.health.notices import Notices
from alertbot.pipeline.commits import Pipeline
from alertbot.redaction import describe
from alertbot.threads import in_a_thread

log = logging.getLogger("alertbot")
OLDEST_COMMAND = 300
REMEMBERED_UPDATES = 100
MOST_ANSWERS_WAITING = 30


@dataclass(frozen=True)
class CommandContext:
    """The parts of the service that commands reach."""

    desk: Desk
    workers: Mapping[str, Worker]
    pipeline: Pipeline
    notices: Notices


class Responder:
    """One bot's."""

    def __init__(self, api: BotApi, bot: str, context: CommandContext) -> None:
        """`bot` stands for the token in the state."""
        self.chats: list[AllowedChat] = []
        #: None until Telegram has been asked.
        self.username: str | None = None
        self._api = api
        self._bot = bot
        self._context = context
        # Not just the highest: after a quiet week Telegram numbers its updates afresh, perhaps lower.
        self._handled: MutableMapping[str, list[int]] = context.pipeline.journal.records("chat updates", list[int])
        self._answers: set[asyncio.Task[None]] = set()

    async def take(self, update: dict[str, Any]) -> None:
        read, number = read_update(update), int(update["update_id"])
        if isinstance(read, Command):
            await self._take_command(read, number)
        elif isinstance(read, Press):
            await self._take_press(read, number)

    def stop(self) -> None:
        for task in self._answers:
            task.cancel()

    async def _take_command(self, command: Command, number: int) -> None:
        here = [each for each in self.chats if each.is_chat(command.chat) and each.has_topic(command.topic)]
        if not here or not self._is_for_us(command):
            return
        allowed = next((each for each in here if each.admits(command.chat, command.user)), None)
        if not allowed:
            if command.chat.type == "channel":
                self._explain_broadcast(here[0].queue)
            return
        if self._api.now() - command.date > OLDEST_COMMAND or not self._is_new(number):
            log.info("%s: ignored an old /%s", allowed.queue, command.name)
            return
        log.info("%s: answering /%s", allowed.queue, command.name)
        # What changes something is done in the order written, and waits for no answer.
        done = await self._run(command) if command.name in MENU and MENU[command.name].acts else None
        self._answer_later(self._answer(command, allowed.queue, done))

    async def _take_press(self, press: Press, number: int) -> None:
        chat = press.message.chat
        allowed = [each for each in self.chats if each.admits(chat, press.user.id)]
        if not any(each.is_chat(chat) for each in self.chats) or not self._is_new(number):
            return
        is_open_to_readers = chat.type == "channel" and not any(each.users for each in allowed)
        if not allowed or (is_open_to_readers and not await may_press(self._api, press)):
            effect = Effect("You may not answer for this chat", noted=False)
        else:
            effect = self._press(press)
            log.info("%s: a button was pressed: %s", allowed[0].queue, effect.text)
        self._answer_later(show(self._api, press, effect))

    def _press(self, press: Press) -> Effect:
        queues = [each.queue for each in self.chats if each.is_chat(press.message.chat)]
        try:
            # Through the queues' own connection, so that it also works while they are kept in memory.
            return act_on(press, self._context.pipeline.journal.outbox.db, queues, time.time())
        except sqlite3.Error as error:
            return Effect(f"That could not be saved, so press again: {describe(error)}"[:200], noted=False)

    def _is_new(self, number: int) -> bool:
        handled = self._handled.get(self._bot, [])
        if number in handled:
            return False
        # Saved before it runs, so that it cannot run again after a kill.
        self._handled[self._bot] = [*handled[1 - REMEMBERED_UPDATES :], number]
        self._context.pipeline.commit()
        return True

    def _is_for_us(self, command: Command) -> bool:
        if command.addressee and self.username:
            return command.addressee == self.username
        # In a group, an unknown command is probably another bot's.
        return command.name in MENU or command.chat.type == "private"

    def _explain_broadcast(self, queue: str) -> None:
        body = "A post in a broadcast channel does not say who wrote it, so it cannot be checked against 'users'."
        body += "\nRemove 'users' to let its administrators give commands."
        self._context.notices.warn(f"posts {queue}", f"A command on channel {queue} was ignored", body, urgent=False)

    async def _run(self, command: Command) -> Answer:
        try:
            return await in_a_thread(partial(answer, self._context.desk, command.name, command.argument))
        except Exception as error:
            return Answer(f"/{command.name} failed", [describe(error)])

    async def _answer(self, command: Command, queue: str, done: Answer | None) -> None:
        result, workers = done or await self._run(command), self._context.workers
        if queue in workers:
            await reply(self._api, command, result, workers[queue], workers.values())

    def _answer_later(self, answering: Coroutine[None, None, None]) -> None:
        if len(self._answers) >= MOST_ANSWERS_WAITING:
            log.warning("%s: too many answers wait, so one is left out", self.chats[0].queue)
            answering.close()
            return
        task = asyncio.create_task(answering)
        self._answers.add(task)
        task.add_done_callback(self._answers.discard)
