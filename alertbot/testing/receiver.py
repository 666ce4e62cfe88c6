"""Stands in for Telegram, Slack and a plain webhook, and keeps what it is sent."""

import asyncio
import html
import json
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from aiohttp import web

from alertbot.delivery.letter import MARKS
from alertbot.testing.bot import wait_until
from alertbot.testing.server import LoopbackServer

TELEGRAM_TOKEN = "123456789:AAsimulatedTelegramToken0123456789ab"
SLACK_TOKENS = "T0SIMULATED/B0SIMULATED/simulatedSlackToken01234"


@dataclass(frozen=True)
class Message:
    """`title` and `body` are what a reader would see, less the emoji that alertbot puts before the title."""

    path: str
    title: str
    body: str
    payload: dict[str, Any]
    time: float

    @property
    def text(self) -> str:
        return f"{self.title}\n{self.body}"


class Receiver(LoopbackServer):
    def __init__(self) -> None:
        self.messages: list[Message] = []
        self.refusals: list[int] = []
        #: May return an HTTP status with which to turn a message down.
        self.refuse: Callable[[Message], int | None] = lambda message: None
        self.retry_after = 1
        #: Seconds between taking a message and answering.
        self.delay = 0.0
        self._last_by_chat: dict[object, float] = {}

    def webhook(self, path: str = "hook") -> str:
        return f"json://127.0.0.1:{self.port}/{path}"

    def telegram(self, chat: str = "42", token: str = TELEGRAM_TOKEN) -> dict[str, str]:
        return {"url": f"tgram://{token}/{chat}", "api_url": self.url}

    def slack(self) -> dict[str, str]:
        return {"url": f"slack://{SLACK_TOKENS}", "api_url": self.url}

    def containing(self, *texts: str) -> list[Message]:
        return [message for message in self.messages if all(text in message.text for text in texts)]

    def wait_for(self, *texts: str, timeout: float = 30) -> Message:
        """The first message that holds all of these texts."""
        try:
            return wait_until(lambda: self.containing(*texts), f"a message with {texts}", timeout)[0]
        except TimeoutError as error:
            raise TimeoutError(f"{error}; the last to arrive: {[each.text for each in self.messages[-5:]]}") from None

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        payload = json.loads(await request.read() or "{}")
        message = Message(request.path, *_as_shown(request.path, payload), payload, time.time())
        is_telegram = request.path.startswith("/bot")
        if status := self.refuse(message) or (is_telegram and self._telegram_refusal(message)):
            self.refusals.append(status)
            wait = {"retry_after": self.retry_after} if status == 429 else {}
            headers = {"Retry-After": str(self.retry_after)} if wait and not is_telegram else {}
            body = {"ok": False, "description": f"refused at {request.path}", "parameters": wait if is_telegram else {}}
            return web.json_response(body, status=status, headers=headers)
        self.messages.append(message)
        if self.delay:
            await asyncio.sleep(self.delay)
        return web.json_response({"ok": True}) if is_telegram else web.Response(text="ok")

    def _telegram_refusal(self, message: Message) -> int | None:
        """Telegram's own rules: a known token, tags that it knows, 4096 characters, one message a second."""
        if TELEGRAM_TOKEN not in message.path:
            return 401
        markup = re.search(r"<(?!/?b>)|&(?!(lt|gt|amp|quot|#\w+);)", message.payload["text"])
        if markup or len(message.text.encode("utf-16-le")) > 2 * 4096:
            return 400
        chat = message.payload["chat_id"]
        if message.time - self._last_by_chat.get(chat, 0) < (3 if str(chat).startswith("-") else 1):
            return 429
        self._last_by_chat[chat] = message.time
        return None


def _as_shown(path: str, payload: dict[str, Any]) -> tuple[str, str]:
    if path.startswith("/bot"):
        title, _, body = html.unescape(re.sub("</?b>", "", payload["text"])).replace("\r", "").partition("\n")
        return _unmarked(title), body
    if path.startswith("/services"):
        return _unmarked(html.unescape(payload["text"])), html.unescape(payload["attachments"][0]["text"])
    return payload.get("title", ""), payload.get("message", "")


def _unmarked(title: str) -> str:
    mark, _, rest = title.partition(" ")
    return rest if mark in MARKS.values() else title
