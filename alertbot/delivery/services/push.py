"""ntfy and Gotify, which push to a phone with a priority."""

import json
from typing import Any, ClassVar

from alertbot.delivery.letter import Letter
from alertbot.delivery.services.base import ApiService, address_in_url
from alertbot.delivery.taps import Tap


class Push(ApiService):
    """A service whose priority follows the letter."""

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


class Ntfy(Push):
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


class Gotify(Push):
    schemes = ("gotify", "gotifys")
    source = ("gotify", "NotifyGotify")
    example = "gotifys://example.com/APP_TOKEN"
    # Its Android app makes no sound under 4, and shows a banner from 8.
    priorities, silent, loud = tuple(range(11)), 3, 8
    interval = 0.0

    @property
    def address(self) -> str:
        return address_in_url(self.plugin)
