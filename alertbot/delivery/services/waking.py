"""Pushover, PagerDuty and voice calls, which can wake a sleeper."""

import hashlib
from dataclasses import replace
from typing import Any
from urllib.parse import quote, urljoin

import requests

from alertbot.delivery.letter import Letter
from alertbot.delivery.replies import QUOTA_REMEDY, Outcome, cause_of, failure, fields_of, judge_refusal
from alertbot.delivery.services.base import ServiceAdapter
from alertbot.delivery.services.push import Push
from alertbot.delivery.taps import Tap
from alertbot.store.items import Ring

# Pushover's limits on an emergency.
_SHORTEST_RETRY, _LONGEST_RINGING, _MOST_RETRIES = 30, 10800, 50
_EMERGENCY, _USUAL_RETRY = 2, 60


class Pushover(Push):
    """An open alert goes as an emergency, which Pushover itself repeats. Its handle is a tag and a receipt."""

    schemes = ("pover",)
    source = ("pushover", "NotifyPushover")
    example = "pover://USER_KEY@APP_TOKEN"
    recipient_lists = ("devices", "groups")
    priorities, silent, loud = (-2, -1, 0, 1, 2), -1, 1
    interval = 1.0
    size = 1024
    pages = True
    asked_every = 5.0

    def __init__(self, plugin: object) -> None:
        super().__init__(plugin)
        # Apprise has these only if the URL asks for emergencies.
        self._usual_ringing = (getattr(plugin, "interval", None), getattr(plugin, "expire", None))

    def send(self, letter: Letter, tap: Tap) -> bool:
        if not (ring := _emergency(letter)):
            self.plugin.interval, self.plugin.expire = self._usual_ringing
            return super().send(letter, tap)
        self.plugin.priority = _EMERGENCY
        self.plugin.interval, self.plugin.expire = _retry_and_expiry(ring)
        tap.form_fields = {"tags": str(letter.subject)}
        return self.notify(letter.marked_title, letter.body)

    def with_handle(self, outcome: Outcome, letter: Letter, tap: Tap) -> Outcome:
        if not (ring := _emergency(letter)):
            return outcome
        replies = [fields_of(reply) for reply in tap.replies if isinstance(reply, requests.Response)]
        receipt = str(replies[-1].get("receipt", "")) if replies else ""
        handle = f"{letter.subject} {quote(receipt[:100], safe='')}"
        return replace(outcome, handle=handle, rings_for=_retry_and_expiry(ring)[1])

    def is_answered(self, handle: str) -> bool:
        if not (receipt := handle.partition(" ")[2]):
            return False
        reply = requests.get(self._receipts(receipt), params=self._token, timeout=self.plugin.request_timeout)
        return fields_of(reply).get("acknowledged") == 1

    def withdraw(self, handle: str) -> None:
        # By tag, which also stops a copy whose receipt was lost on the way back.
        address = self._receipts(f"cancel_by_tag/{handle.partition(' ')[0]}")
        requests.post(address, data=self._token, timeout=self.plugin.request_timeout)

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

    @property
    def _token(self) -> dict[str, Any]:
        return {"token": self.plugin.token}

    def _receipts(self, path: str) -> str:
        return urljoin(self.address, f"receipts/{path}.json")


def _emergency(letter: Letter) -> Ring | None:
    return None if letter.silent else letter.ring


def _retry_and_expiry(ring: Ring) -> tuple[int, int]:
    retry = min(max(int(ring.every or _USUAL_RETRY), _SHORTEST_RETRY), _LONGEST_RINGING)
    return retry, min(retry * (ring.most_repeats or _MOST_RETRIES), _LONGEST_RINGING)


class PagerDuty(ServiceAdapter):
    """Every event has a key, so that a repeat or a retry joins the alert that is open there."""

    schemes = ("pagerduty",)
    size = 1024
    pages = True

    def __init__(self, plugin: object) -> None:
        super().__init__(plugin)
        self._own_severity = self.plugin.severity
        self._own_key = self.plugin.dedup
        self._own_action = self.plugin.action

    def carries(self, letter: Letter) -> bool:
        # An incident is resolved by its handle, and a further event would only open another.
        return not letter.all_clear or bool(letter.subject)

    def send(self, letter: Letter, tap: Tap) -> bool:
        wakes = letter.loud or (letter.ring and not letter.silent)
        self.plugin.severity = self._own_severity or ("critical" if wakes else None)
        self.plugin.dedup = letter.subject or self._own_key or hashlib.sha256(letter.key.encode()).hexdigest()
        self.plugin.action = "resolve" if letter.all_clear else self._own_action
        return super().send(letter, tap)

    def with_handle(self, outcome: Outcome, letter: Letter, tap: Tap) -> Outcome:
        return replace(outcome, handle=letter.subject) if letter.incidents else outcome

    def withdraw(self, handle: str) -> None:
        self.plugin.dedup = handle
        self.plugin.action = "resolve"
        self.notify("", "resolved")


class Twilio(ServiceAdapter):
    """A call says the title alone, twice. An SMS is as on any other service."""

    schemes = ("twilio",)

    @property
    def _calls(self) -> bool:
        return bool(self.plugin.method == "call")

    @property
    def size(self) -> int:
        # The body is not said, so no length of it calls for a second part.
        return 10**6 if self._calls else super().size

    @property
    def title_size(self) -> int:
        return 2000 if self._calls else super().title_size

    def carries(self, letter: Letter) -> bool:
        return not (self._calls and letter.all_clear and letter.silent)

    def send(self, letter: Letter, tap: Tap) -> bool:
        if not self._calls:
            return super().send(letter, tap)
        news = letter.title.replace(" · ", ", ").replace("%", " percent")
        account = letter.alerts[0].get("account") if len(letter.alerts) == 1 else None
        # Its own words come first, since Apprise takes a text that starts with < for instructions.
        return self.notify(
            "", f"This is alertbot{f', on account {account}' if account else ''}. {news}. Again: {news}."
        )
