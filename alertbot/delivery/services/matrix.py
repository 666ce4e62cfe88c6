import hashlib
import json
import re
from functools import partial
from typing import Any

import requests

from alertbot.delivery.letter import Letter
from alertbot.delivery.replies import Outcome, fields_of, judge_refusal
from alertbot.delivery.services.base import ApiService, Options, address_in_url, escape, without_mentions
from alertbot.delivery.taps import Tap

# From room version 12 on, an id names no server.
_BARE_ROOM_ID = re.compile(r"![\w-]{43}")


class Matrix(ApiService):
    schemes = ("matrix", "matrixs")
    source = ("matrix", "NotifyMatrix")
    example = "matrixs://ACCESS_TOKEN@example.com/!ROOM_ID:example.com"
    recipient_lists = ("rooms", "users")
    # Synapse lets a burst of ten through, and then names the wait.
    interval = 0.2
    # An event holds 65,536 bytes, and has the text twice.
    size = title_size = 16_000

    def __init__(self, plugin: object) -> None:
        super().__init__(plugin)
        self._usual_type, self._rooms = self.plugin.msgtype, f"{self.plugin.rooms} {self.plugin.users}"
        if self.plugin.mode == "off" and self.plugin.password and not self.plugin.user:
            # Apprise would do so in its first send, and choose one transaction id for ever.
            self.plugin.access_token = self.plugin.password

    @classmethod
    def adjust(cls, options: Options) -> None:
        if "hsreq" not in options["qsd"] and any(map(_BARE_ROOM_ID.fullmatch, options["targets"])):
            options["hsreq"] = False  # Apprise would append a server's name, and so ask for another room.

    def cost(self, text: str) -> int:
        return len(json.dumps(escape(text)))

    def send(self, letter: Letter, tap: Tap) -> bool:
        # The server answers 200 to an id that it has seen, and posts nothing: right for a retry alone.
        self.plugin.transaction_id = int(hashlib.sha256(f"{letter.key} {self._rooms}".encode()).hexdigest()[:24], 16)
        self.plugin.msgtype = "notice" if letter.silent else self._usual_type
        title, body = without_mentions(letter.marked_title), without_mentions(letter.body)
        tap.edit_json = partial(_dress, title, body)
        return self.notify(title, body)

    def refused(self, response: requests.Response) -> Outcome:
        wait = fields_of(response).get("retry_after_ms")
        return judge_refusal(response, wait / 1000 if isinstance(wait, int | float) else None)

    @property
    def address(self) -> str:
        return address_in_url(self.plugin)


def _dress(title: str, body: str, payload: dict[str, Any]) -> None:
    if payload.get("msgtype") in ("m.text", "m.notice"):
        formatted = "<br>".join([f"<b>{escape(title)}</b>", *map(escape, body.splitlines())])
        payload |= {"body": f"{title}\n{body}", "format": "org.matrix.custom.html", "formatted_body": formatted}
        payload["m.mentions"] = {}
