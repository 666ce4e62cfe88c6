"""Services on which Apprise reports success for a message that nobody got."""

from collections.abc import Callable
from typing import Any

import requests

from alertbot.delivery.replies import Outcome, failure, fields_of
from alertbot.delivery.services.base import Options, ServiceAdapter


class Incidents(ServiceAdapter):
    """Opsgenie and Jira. By default Apprise adds a message to an incident that it opened earlier, or drops it."""

    schemes = ("opsgenie", "jira")

    @classmethod
    def adjust(cls, options: Options) -> None:
        super().adjust(options)
        if not options.get("mapping"):
            options.setdefault("action", "new")


class MediaServer(ServiceAdapter):
    """Emby and Jellyfin show a message on the players that are open, which may be none."""

    schemes = ("emby", "embys", "jellyfin", "jellyfins")

    def accepted(self, response: requests.Response) -> Outcome:
        if response.url.endswith("/Message"):
            return Outcome("sent")
        return failure("retry", "no player is open", "the message waits for one")


def _nonzero(key: str, words: str) -> Callable[[dict[str, Any]], object]:
    return lambda reply: reply.get(key) and (reply.get(words) or f"{key} {reply[key]}")


def _first_unsent_text(reply: dict[str, Any]) -> object:
    unsent = (each for each in reply.get("messages") or () if str(each.get("status")) != "0")
    return next((each.get("error-text") or f"status {each.get('status')}" for each in unsent), None)


#: By Apprise's scheme: finds the service's words of refusal in a reply, if it holds any.
_REFUSALS: dict[str, Callable[[dict[str, Any]], object]] = {
    "dingtalk": _nonzero("errcode", "errmsg"),
    "wecombot": _nonzero("errcode", "errmsg"),
    "feishu": _nonzero("code", "msg"),
    "lark": _nonzero("code", "msg"),
    "vonage": _first_unsent_text,
    "nexmo": _first_unsent_text,
    "onesignal": lambda reply: not reply.get("id") and reply.get("errors"),
    "join": lambda reply: reply.get("success") is False and (reply.get("errorMessage") or "no success"),
}


class RefusesWith200(ServiceAdapter):
    """Services that put a refusal in the body of an answer whose status says success."""

    schemes = tuple(_REFUSALS)

    def accepted(self, response: requests.Response) -> Outcome:
        scheme = self.plugin.url().partition("://")[0]
        if words := _REFUSALS[scheme](fields_of(response)):
            return failure("refused", f"HTTP {response.status_code} {words}")
        return Outcome("sent")
