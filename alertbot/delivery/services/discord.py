import re
from functools import partial
from typing import Any

import requests

from alertbot.delivery.letter import COLOURS, Letter
from alertbot.delivery.replies import Outcome, fields_of, judge_refusal
from alertbot.delivery.services.base import ApiService, utf16_length, without_mentions
from alertbot.delivery.taps import Tap
from alertbot.net import retry_after

_MARKUP = re.compile(r"[\\*_~`|<>\[\]#]|^-|:(?=[a-z_]\w*:)", re.MULTILINE)
_SUPPRESS_EMBEDS, _SUPPRESS_NOTIFICATIONS = 1 << 2, 1 << 12


class Discord(ApiService):
    schemes = ("discord",)
    source = ("discord", "NotifyDiscord")
    example = "discord://WEBHOOK_ID/WEBHOOK_TOKEN"
    # A webhook takes five messages in two seconds.
    interval = 0.45
    size = title_size = 1900

    def cost(self, text: str) -> int:
        return utf16_length(_literal(text))

    def send(self, letter: Letter, tap: Tap) -> bool:
        tap.edit_json = partial(self._dress, letter)
        return self.notify(without_mentions(letter.title), without_mentions(letter.body))

    def _dress(self, letter: Letter, payload: dict[str, Any]) -> None:
        flags = payload.get("flags", 0)
        if letter.silent:
            payload["flags"] = flags | _SUPPRESS_NOTIFICATIONS
        if self.plugin.template:
            return
        # Only those whom the URL's `ping` names are called.
        pings = self.plugin.ping_payload(" ".join(self.plugin.ping))
        payload.pop("allow_mentions", None)
        payload["allowed_mentions"] = pings.get("allow_mentions", {"parse": []})
        payload["content"] = f"**{_literal(letter.marked_title)}** {pings.get('content', '')}".rstrip()
        if flags & _SUPPRESS_EMBEDS:
            payload["content"] += f"\n{_literal(letter.body)}"
        else:
            payload["embeds"] = [{"description": _literal(letter.body), "color": COLOURS[letter.tone]}]

    def accepted(self, response: requests.Response) -> Outcome:
        outcome = super().accepted(response)
        if outcome.verdict == "sent" and response.headers.get("X-RateLimit-Remaining") == "0":
            return Outcome("sent", retry_after=retry_after(response.headers.get("X-RateLimit-Reset-After")))
        return outcome

    def refused(self, response: requests.Response) -> Outcome:
        return judge_refusal(response, fields_of(response).get("retry_after"))

    @property
    def address(self) -> str:
        return str(self.plugin.notify_url)


def _literal(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", without_mentions(text))
