"""Judges a service's answer: sent, worth retrying, or in need of the user."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import requests

from alertbot.delivery.taps import with_last_reply
from alertbot.net import retry_after
from alertbot.orders.amounts import printable
from alertbot.redaction import describe, redact

# retry: a passing fault. error: the server's own, which is retried too. park: the channel's setting is wrong.
# refused: either the message or the channel is at fault.
Verdict = Literal["sent", "retry", "error", "park", "refused"]
_PASSING_SLACK_ERRORS = ("ratelimited", "internal_error", "fatal_error", "service_unavailable", "request_timeout")
_WRONG_CHAT = ("chat not found", "upgraded to a supergroup", "thread not found", "channel_not_found", "invalid_auth")


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    reason: str = ""
    retry_after: float | None = None


def observe(send: Callable[[], bool]) -> Outcome:
    """Run one blocking Apprise send in this thread, and judge it."""
    try:
        succeeded, last = with_last_reply(send)
    except Exception as error:
        return Outcome("refused", describe(error))
    if isinstance(last, requests.Response):
        return _judge_http(last, succeeded)
    if succeeded:
        return Outcome("sent")
    if isinstance(last, tuple):
        code, text = last
        verdict: Verdict = "retry" if code < 500 else "park" if code in (530, 534, 535) else "refused"
        return Outcome(verdict, _tidy(f"SMTP {code} {text.decode(errors='replace')}"))
    return Outcome("retry", f"no answer ({type(last).__name__})" if last else "no answer, or the connection failed")


def _judge_http(response: requests.Response, succeeded: bool) -> Outcome:
    status = response.status_code
    if succeeded and "/bot" in response.url and "html" in response.headers.get("Content-Type", ""):
        # Apprise takes any 200 from Telegram for success, even a captive portal's page.
        return Outcome("retry", "a web page came in place of Telegram's answer")
    if succeeded:
        return Outcome("sent")
    try:
        body = json.loads(response.content[:10_000])
    except (ValueError, RecursionError):
        body = None
    fields = body if isinstance(body, dict) else {}
    detail = str(fields.get("description") or fields.get("error") or ("" if "<" in response.text else response.text))
    reason = _tidy(f"HTTP {status} {detail}")
    asked = fields["parameters"].get("retry_after") if isinstance(fields.get("parameters"), dict) else None
    wait = retry_after(str(asked) if asked else response.headers.get("Retry-After"))
    if status == 500 and not wait:
        return Outcome("error", reason)
    if status >= 500 or status in (408, 409, 425, 429) or detail in _PASSING_SLACK_ERRORS:
        return Outcome("retry", reason, wait)
    if status in (401, 403, 404, 410) or any(sign in detail for sign in _WRONG_CHAT):
        return Outcome("park", reason)
    return Outcome("refused", reason)


def _tidy(text: str) -> str:
    return printable(redact(text))[:160].strip()
