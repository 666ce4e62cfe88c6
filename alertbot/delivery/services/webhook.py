from functools import partial
from typing import Any, ClassVar
from urllib.parse import urlsplit

import requests

from alertbot.delivery.letter import Letter
from alertbot.delivery.replies import Outcome
from alertbot.delivery.services.base import ServiceAdapter, address_in_url
from alertbot.delivery.taps import Tap


class PlainWebhook(ServiceAdapter):
    """The user's own program, whose status is all that it is asked for."""

    schemes: ClassVar[tuple[str, ...]] = ("form", "forms", "xml", "xmls")

    def accepted(self, response: requests.Response) -> Outcome:
        return Outcome("sent")

    def judge(self, succeeded: bool, tap: Tap) -> Outcome:
        return Outcome("sent") if tap.broke_off_after_success else super().judge(succeeded, tap)


class Webhook(PlainWebhook):
    """One that takes JSON, and so gets each alert's fields."""

    schemes = ("json", "jsons")
    source = ("custom_json", "NotifyJSON")
    example = "jsons://example.com/PATH"
    interval = 0.0
    title_size = 2000
    # Each brings its fields, and many servers take no more than 100 kB.
    most_merged = 80

    def cost(self, text: str) -> int:
        return len(text)

    def send(self, letter: Letter, tap: Tap) -> bool:
        tap.edit_json = partial(self._add_fields, letter)
        return self.notify(letter.title, letter.body)

    def _add_fields(self, letter: Letter, payload: dict[str, Any]) -> None:
        if not letter.alerts:
            return
        fields = dict(letter.alerts[0]) if len(letter.alerts) == 1 else {}
        if len(letter.alerts) > 1 or letter.covered:
            fields["alerts"] = [*letter.alerts, *letter.covered]
        for key, value in fields.items():
            if key not in self.plugin.payload_extras:  # The URL has set, renamed or removed it.
                payload.setdefault(key, value)

    def redirected(self, response: requests.Response) -> Outcome:
        # Google's Apps Script runs first, and then redirects to what it has printed.
        if urlsplit(response.headers.get("Location", "")).hostname == "script.googleusercontent.com":
            return Outcome("sent")
        return super().redirected(response)

    @property
    def address(self) -> str:
        return address_in_url(self.plugin)
