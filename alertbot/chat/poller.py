"""Asks Telegram for what was written to one bot, and stands back while another program does the same."""

import asyncio
import logging
import math
import time

from alertbot.chat.answers import MENU
from alertbot.chat.bot_api import BotApi, TelegramError
from alertbot.chat.responder import CommandContext, Responder
from alertbot.net import Backoff
from alertbot.redaction import describe

log = logging.getLogger("alertbot")
SHORTEST_POLL = 0.5
# One interrupted poll may be a look from a browser. A second within this time is another program.
CONFLICT_WITHIN = 120.0
# Each look of ours interrupts the other program's poll, so they become ever rarer.
FIRST_LOOK_AFTER, LONGEST_WAIT = 30.0, 300.0
# Two programs take turns at winning, so one good poll does not show that the other has gone.
ALONE_FOR = 15.0
_CONFLICT = "another program takes this bot's messages, or a webhook is set for it"


class Poller:
    """Keeps one bot's commands coming, and says when they do not."""

    def __init__(self, api: BotApi, token: str, context: CommandContext) -> None:
        journal = context.pipeline.journal
        self._api = api
        self._context = context
        self._bot = journal.accounts.fingerprint(token)
        self.responder = Responder(api, self._bot, context)
        # The bots that another program reads. It is saved, so that a restart takes none of its commands.
        self._shared = journal.notes("shared bots")
        self._with_menu: set[str] = set()
        self._offset: int | None = None
        self._interrupted_at = -math.inf
        self._failing_since: float | None = None
        self._cause: str | None = None

    @property
    def problem(self) -> str | None:
        return self._cause and f"commands on channel {self._channel} do not work: {self._cause}"

    async def run(self) -> None:
        backoff = Backoff(2, 60)
        try:
            if self._bot in self._shared:
                await self._stand_back(wait=0)
            while True:
                try:
                    await self._poll()
                    backoff.reset()
                except Exception as error:
                    await self._recover(error, backoff.next())
        finally:
            self.responder.stop()

    @property
    def _channel(self) -> str:
        return self.responder.chats[0].queue

    async def _poll(self) -> None:
        began = time.monotonic()
        await self._introduce()
        # After a failure the first answer should come at once, since it is what shows that commands work again.
        updates = await (self._api.updates(self._offset, wait=0) if self._cause else self._api.updates(self._offset))
        self._offset = None
        self._note_working()
        for update in updates:
            self._offset = int(update["update_id"]) + 1
            await self.responder.take(update)
        if not updates:
            await asyncio.sleep(max(0, began + SHORTEST_POLL - time.monotonic()))

    async def _recover(self, error: Exception, delay: float) -> None:
        now = time.monotonic()
        if isinstance(error, TelegramError) and error.status == 409:
            is_lasting = now - self._interrupted_at < CONFLICT_WITHIN
            self._interrupted_at = now
            await (self._stand_back(FIRST_LOOK_AFTER) if is_lasting else asyncio.sleep(SHORTEST_POLL))
            return
        log.warning("%s: cannot fetch commands: %s", self._channel, describe(error))
        self._failing_since = self._failing_since or now
        worker = self._context.workers.get(self._channel)
        # Where alerts fail too, that is the news.
        if now - self._failing_since >= self._context.notices.config.health.unreachable_after and not (
            worker and worker.failing_since
        ):
            self._note_trouble(str(error) if isinstance(error, TelegramError) else describe(error), "It keeps trying.")
        await asyncio.sleep(max(delay, getattr(error, "retry_after", None) or 0))

    async def _stand_back(self, wait: float) -> None:
        """Returns when the other program has gone."""
        self._shared[self._bot] = ""
        self._note_trouble(_CONFLICT, "Alerts still arrive. Stop the other program, or give alertbot a bot of its own.")
        for chat in {allowed.chat for allowed in self.responder.chats}:
            # A menu for one chat hides the bot's own.
            await self._api.insist("deleteMyCommands", scope={"type": "chat", "chat_id": chat})
        self._with_menu.clear()
        while True:
            await asyncio.sleep(wait)
            if await self._is_alone():
                break
            wait = min(max(2 * wait, FIRST_LOOK_AFTER), LONGEST_WAIT)
        del self._shared[self._bot]
        self._offset = None
        self._interrupted_at = -math.inf

    async def _is_alone(self) -> bool:
        """It asks without an offset, which uses up nothing. If an update goes all the same, another has taken it."""
        seen: set[int] = set()
        deadline = time.monotonic() + ALONE_FOR
        while time.monotonic() < deadline:
            try:
                waiting = {update["update_id"] for update in await self._api.updates(None)}
            except (TelegramError, KeyError, TypeError):
                return False
            if seen - waiting:
                return False
            seen = waiting
            await asyncio.sleep(SHORTEST_POLL)
        return True

    def _note_trouble(self, cause: str, advice: str) -> None:
        self._cause = cause
        title = f"Commands on channel {self._channel} do not work"
        self._context.notices.begin(f"commands {self._channel}", title, f"{cause[:1].upper()}{cause[1:]}.\n{advice}")

    def _note_working(self) -> None:
        self._cause = None
        self._failing_since = None
        title = f"Commands on channel {self._channel} work again"
        self._context.notices.end(f"commands {self._channel}", title, "Send /status to see how things stand.")

    async def _introduce(self) -> None:
        """Learn the bot's name and fill its menu. Commands work without either."""
        responder = self.responder
        try:
            if responder.username is None:
                responder.username = str((await self._api.call("getMe"))["username"]).lower()
            for chat in {allowed.chat for allowed in responder.chats} - self._with_menu:
                menu = [{"command": name, "description": entry.meaning} for name, entry in MENU.items()]
                # Only for our own chats, so that a stranger is not even shown a menu.
                await self._api.call("setMyCommands", commands=menu, scope={"type": "chat", "chat_id": chat})
                self._with_menu.add(chat)
        except TelegramError as error:
            log.debug("%s: cannot set the bot's menu: %s", self._channel, error)
            if not error.may_pass:
                responder.username = responder.username or ""
                self._with_menu.update(allowed.chat for allowed in responder.chats)
