from functools import partial
from typing import Any

import requests

from alertbot.delivery.letter import COLOURS, Letter
from alertbot.delivery.replies import Outcome, cause_of, detail_of, failure, judge_refusal
from alertbot.delivery.services.base import ApiService, Options, escape
from alertbot.delivery.taps import Tap

_PASSING = ("ratelimited", "rate_limited", "internal_error", "fatal_error", "service_unavailable", "request_timeout")
_REMEDIES = {
    "channel_not_found": "check the channel's name in the URL",
    "not_in_channel": "invite the app to that channel",
    "is_archived": "name a channel that is not archived",
    "invalid_auth": "check the token in the URL",
    "invalid_token": "check the token in the URL",
    "token_revoked": "make a new token",
}


class Slack(ApiService):
    schemes = ("slack",)
    source = ("slack", "NotifySlack")
    example = "slack://TOKEN_A/TOKEN_B/TOKEN_C"
    recipient_lists = ("channels",)
    interval = 1.05
    title_size = 2000

    @classmethod
    def adjust(cls, options: Options) -> None:
        if not options["qsd"].keys() & {"footer", "image"}:
            options |= {"include_footer": False, "include_image": False}

    def use_api(self, base: str) -> None:
        self.plugin.webhook_url, self.plugin.api_url = f"{base}/services", f"{base}/api/{{}}"

    @property
    def size(self) -> int:
        # Slack cuts an attachment at 8,000 bytes, and refuses a block of over 3,000 characters.
        return 3000 if self.plugin.use_blocks else 7500

    def cost(self, text: str) -> int:
        return len(escape(text).encode())

    def send(self, letter: Letter, tap: Tap) -> bool:
        tap.edit_json = partial(self._dress, letter)
        return self.notify(letter.title, letter.body)

    def _dress(self, letter: Letter, payload: dict[str, Any]) -> None:
        if "attachments" not in payload:
            return  # A workflow takes only the fields that it has declared.
        # The preview on a phone shows the top-level text alone.
        payload |= {"text": escape(letter.marked_title), "mrkdwn": False}
        if not self.plugin.template:
            attachment = payload["attachments"][0]
            attachment.pop("title", None)
            attachment["color"] = f"#{COLOURS[letter.tone]:06x}"

    def refused(self, response: requests.Response) -> Outcome:
        detail = detail_of(response)
        if detail in _REMEDIES:
            return failure("park", cause_of(response), _REMEDIES[detail])
        outcome = judge_refusal(response)
        if detail in _PASSING and outcome.verdict == "refused":
            return failure("retry", cause_of(response))
        return outcome

    @property
    def address(self) -> str:
        return str(self.plugin.api_url if self.plugin.access_token else self.plugin.webhook_url)
