"""Services on which Apprise reports success for a message that nobody got."""

from collections.abc import Callable
from typing import Any, NamedTuple

import requests

from alertbot.delivery.replies import Outcome, Verdict, failure, fields_of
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


class _Refusal(NamedTuple):
    words: object
    code: object = None


_Reply = dict[str, Any]


def _nonzero(key: str, words: str) -> Callable[[_Reply], _Refusal | None]:
    def find(reply: _Reply) -> _Refusal | None:
        code = str(reply.get(key) or 0)
        return None if code == "0" else _Refusal(reply.get(words) or f"{key} {code}", code)

    return find


def _vonage(reply: _Reply) -> _Refusal | None:
    return next(filter(None, map(_nonzero("status", "error-text"), reply.get("messages") or ())), None)


def _onesignal(reply: _Reply) -> _Refusal | None:
    return _Refusal(reply["errors"]) if reply.get("errors") and not reply.get("id") else None


def _join(reply: _Reply) -> _Refusal | None:
    return _Refusal(reply.get("errorMessage") or "no success") if reply.get("success") is False else None


class _Dialect(NamedTuple):
    find_refusal: Callable[[_Reply], _Refusal | None]
    #: The codes for "too fast" and "busy", which say nothing against the message.
    passing: tuple[str, ...] = ()


#: By Apprise's scheme.
_DIALECTS = {
    "dingtalk": _Dialect(_nonzero("errcode", "errmsg"), ("-1", "130101", "410100")),
    "wecombot": _Dialect(_nonzero("errcode", "errmsg"), ("-1", "45009")),
    "feishu": _Dialect(_nonzero("code", "msg"), ("11232",)),
    "lark": _Dialect(_nonzero("code", "msg"), ("11232",)),
    "vonage": _Dialect(_vonage, ("1",)),
    "nexmo": _Dialect(_vonage, ("1",)),
    "onesignal": _Dialect(_onesignal),
    "pushdeer": _Dialect(_nonzero("code", "error")),
    "pushdeers": _Dialect(_nonzero("code", "error")),
    "join": _Dialect(_join),
}


class RefusesWith200(ServiceAdapter):
    """Services that put a refusal in the body of an answer whose status says success."""

    schemes = tuple(_DIALECTS)

    def accepted(self, response: requests.Response) -> Outcome:
        return self._refusal_in(response) or Outcome("sent")

    def refused(self, response: requests.Response) -> Outcome:
        """Apprise sees some of them itself, but not what they mean."""
        return (self._refusal_in(response) if response.status_code == 200 else None) or super().refused(response)

    def _refusal_in(self, response: requests.Response) -> Outcome | None:
        dialect = _DIALECTS[self.plugin.url().partition("://")[0]]
        if not (refusal := dialect.find_refusal(fields_of(response))):
            return None
        verdict: Verdict = "retry" if refusal.code in dialect.passing else "refused"
        return failure(verdict, f"HTTP {response.status_code} {refusal.words}")
