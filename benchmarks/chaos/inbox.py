"""A receiver that can misbehave, and notes which of the messages that it took may rightly come again."""

import json
import time

from aiohttp import web

from alertbot.testing import Receiver
from alertbot.testing.receiver import Message

SEND_TIMEOUT = 2
# A recipient's last message counts as in flight if it arrived no longer than this before the process was halted.
IN_FLIGHT = 1.0


class Inbox(Receiver):
    def __init__(self) -> None:
        super().__init__()
        self.status: int | None = None
        self.redirect: int | None = None
        self.unknown_chat: str | None = None
        #: The `id` of each message that the guarantee allows to come again, for either of its two reasons.
        self.in_flight: set[int] = set()
        self.unsaved: set[int] = set()
        # Kept so that the id of one that Telegram's own rules then refuse is not given to another.
        self._hung: list[Message] = []
        # When each halt of the process began and ended.
        self._halts: list[tuple[float, float]] = []
        self.refuse = self._judge

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        if request.method == "GET":
            # Where a redirect that drops the body ends up. It looks like success.
            return web.json_response({"ok": True})
        if self.redirect and "moved" not in request.query:
            await request.read()
            return web.Response(status=self.redirect, headers={"Location": f"{self.url}{request.path}?moved=1"})
        if self.unknown_chat and str(json.loads(await request.read())["chat_id"]) == self.unknown_chat:
            refusal = {"ok": False, "error_code": 400, "description": "Bad Request: chat not found"}
            return web.json_response(refusal, status=400)
        return await super().handle(request)

    def sent_to(self, chat: str | None) -> list[Message]:
        """The webhook has no chat."""
        return [message for message in list(self.messages) if _chat(message) == chat]

    def note_halt(self, moment: float) -> None:
        self._halts.append((moment, time.time()))
        last_by_chat = {_chat(message): message for message in list(self.messages)}
        self.in_flight |= {id(last) for last in last_by_chat.values() if last.time > moment - IN_FLIGHT}

    def nothing_in_flight_from(self, moment: float) -> float:
        """When a message that set out before that moment must have arrived."""
        for began, ended in self._halts:
            if began < moment + IN_FLIGHT and ended > moment:
                moment = ended
        return moment + IN_FLIGHT

    def note_unsaved(self, since: float) -> None:
        before = {
            _chat(message): message for message in list(self.messages) if since - IN_FLIGHT < message.time <= since
        }
        self.unsaved |= set(map(id, before.values()))
        self.unsaved |= {id(message) for message in list(self.messages) if message.time > since}

    def _judge(self, message: Message) -> int | None:
        if not self.status and self.delay > SEND_TIMEOUT:
            self._hung.append(message)
            self.in_flight.add(id(message))
        return self.status


def _chat(message: Message) -> str | None:
    return str(message.payload["chat_id"]) if "chat_id" in message.payload else None
