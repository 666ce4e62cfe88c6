"""A Telegram that can also be written to."""

import asyncio
import itertools
import json
import time
from typing import Any

from aiohttp import web

from alertbot.testing.receiver import TELEGRAM_TOKEN, Message, Receiver


class TelegramSimulator(Receiver):
    """A Receiver that also takes commands and the presses of buttons."""

    token = TELEGRAM_TOKEN
    username = "rehearsal_bot"

    def __init__(self) -> None:
        super().__init__()
        #: What was written to the bot and has not been confirmed with an offset.
        self.updates: list[dict[str, Any]] = []
        self.commands: list[dict[str, str]] = []
        #: Whether another program takes the bot's messages, so that getUpdates gets a 409.
        self.conflict = False
        #: The parameters of each answerCallbackQuery, and of each editMessageText.
        self.answered_presses: list[dict[str, Any]] = []
        self.edits: list[dict[str, Any]] = []
        self._update_ids = itertools.count(500)
        self._polls = 0

    def write(self, text: str, chat: int = 42, user: int | None = None, **fields: Any) -> None:
        """A person writes to the bot. A negative chat is a group. `fields` are added to the message, as `date` is."""
        number, sender = next(self._update_ids), {"id": user or abs(chat), "is_bot": False, "first_name": "Trader"}
        place = {"type": "private", "first_name": "Trader"} if chat > 0 else {"type": "supergroup", "title": "Desk"}
        message = {"message_id": number, "from": sender, "chat": {"id": chat, **place}, "date": int(time.time())}
        if text.startswith("/"):
            message["entities"] = [{"type": "bot_command", "offset": 0, "length": len(text.split()[0])}]
        update = {"update_id": number, "message": message | {"text": text} | fields}
        self._run(self._add(update))

    def press(self, message: Message, button: int = 0, user: int | None = None) -> None:
        """A person presses one of the buttons under a message of the bot's."""
        number, chat, markup = next(self._update_ids), message.payload["chat_id"], message.payload["reply_markup"]
        under = {"message_id": self.messages.index(message) + 1, "text": message.text, "reply_markup": markup}
        under["chat"] = {"id": chat, "type": "private" if chat > 0 else "supergroup"}
        query = {"id": str(number), "from": {"id": user or abs(chat), "first_name": "Trader"}, "message": under}
        query["data"] = markup["inline_keyboard"][0][button]["callback_data"]
        self._run(self._add({"update_id": number, "callback_query": query}))

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        bot, _, method = request.path.rpartition("/")
        if not bot.startswith("/bot") or method == "sendMessage":
            return await super().handle(request)
        if bot != f"/bot{self.token}":
            return _error(401, "Unauthorized")
        parameters = {**request.query, **json.loads(await request.read() or "{}")}
        if method == "getMe":
            bot_id = int(self.token.partition(":")[0])
            return _result({"id": bot_id, "is_bot": True, "first_name": "Rehearsal", "username": self.username})
        if method in ("setMyCommands", "deleteMyCommands"):
            self.commands = parameters.get("commands", [])
            return _result(True)
        if method in ("answerCallbackQuery", "editMessageText"):
            (self.edits if method == "editMessageText" else self.answered_presses).append(parameters)
            return _result(True)
        if method == "getUpdates":
            return await self._poll(int(parameters.get("offset", 0)), int(parameters.get("timeout", 0)))
        return _error(404, "Not Found")

    async def _add(self, update: dict[str, Any]) -> None:
        self.updates.append(update)

    async def _poll(self, offset: int, timeout: int) -> web.Response:
        self._polls += 1
        this_poll, deadline = self._polls, time.monotonic() + timeout
        if offset < 0:
            self.updates = self.updates[offset:]
        else:
            self.updates = [update for update in self.updates if update["update_id"] >= offset]
        while not self.conflict and this_poll == self._polls:
            if self.updates or time.monotonic() >= deadline:
                return _result(self.updates[:100])
            await asyncio.sleep(0.02)
        return _error(409, "Conflict: terminated by other getUpdates request")


def _result(result: object) -> web.Response:
    return web.json_response({"ok": True, "result": result})


def _error(status: int, description: str) -> web.Response:
    return web.json_response({"ok": False, "error_code": status, "description": description}, status=status)
