"""ntfy, Pushover and Gotify, which push to a phone with a priority."""

import json
from typing import Any, ClassVar

import requests

from alertbot.delivery.letter import Letter
from alertbot.delivery.replies import QUOTA_REMEDY, Outcome, cause_of, failure, fields_of, judge_refusal
from alertbot.delivery.services.base import ApiService, address_in_url
from alertbot.delivery.taps import Tap


class _Push(ApiService):
    #: Apprise's values, from the lowest to the highest.
    priorities: ClassVar[tuple[Any, ...]]
    silent: ClassVar[Any]
    loud: ClassVar[Any]

    def __init__(self, plugin: object) -> None:
        super().__init__(plugin)
        self._usual = self.plugin.priority

    def send(self, letter: Letter, tap: Tap) -> bool:
        self.plugin.priority = self._usual
        if letter.silent:
            self.plugin.priority = min(self._usual, self.silent, key=self.priorities.index)
        elif letter.loud:
            self.plugin.priority = max(self._usual, self.loud, key=self.priorities.index)
        return self.notify(letter.marked_title, letter.body)


class Ntfy(_Push):
    schemes = ("ntfy", "ntfys")
    source = ("ntfy", "NotifyNtfy")
    example = "ntfys://ntfy.sh/TOPIC"
    recipient_lists = ("topics",)
    priorities, silent, loud = ("min", "low", "default", "high", "max"), "low", "max"
    # The server lets a burst of sixty through, and then answers 429.
    interval = 1.0
    # Past 4,096 bytes a message becomes a file.
    size = 4000

    def __init__(self, plugin: object) -> None:
        super().__init__(plugin)
        if not self.plugin.topics:
            raise ValueError(f"a valid topic is missing; the form is {self.example}")

    def cost(self, text: str) -> int:
        return len(json.dumps(text))

    @property
    def address(self) -> str:
        return str(self.plugin.cloud_notify_url) if self.plugin.mode == "cloud" else address_in_url(self.plugin)


class Pushover(_Push):
    schemes = ("pover",)
    source = ("pushover", "NotifyPushover")
    example = "pover://USER_KEY@APP_TOKEN"
    recipient_lists = ("devices", "groups")
    priorities, silent, loud = (-2, -1, 0, 1, 2), -1, 1
    interval = 1.0
    size = 1024

    def accepted(self, response: requests.Response) -> Outcome:
        info = str(fields_of(response).get("info"))
        if "no active devices" in info:
            return failure("park", info, "open Pushover on your phone, and check that it is logged in and licensed")
        return self.refused(response) if fields_of(response).get("status") == 0 else super().accepted(response)

    def refused(self, response: requests.Response) -> Outcome:
        if response.status_code == 429:
            return failure("park", cause_of(response), QUOTA_REMEDY)
        if fields_of(response).keys() & {"user", "token", "device"}:
            return failure("park", cause_of(response), "check the user key, token and device in the channel's URL")
        return judge_refusal(response)

    @property
    def address(self) -> str:
        return str(self.plugin.notify_url)


class Gotify(_Push):
    schemes = ("gotify", "gotifys")
    source = ("gotify", "NotifyGotify")
    example = "gotifys://example.com/APP_TOKEN"
    # Its Android app makes no sound under 4, and shows a banner from 8.
    priorities, silent, loud = tuple(range(11)), 3, 8
    interval = 0.0

    @property
    def address(self) -> str:
        return address_in_url(self.plugin)
