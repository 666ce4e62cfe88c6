"""What answers and errors mean on any service: sent, worth retrying, or in need of the user."""

import json
import os
import re
import socket
import ssl
from collections.abc import Iterator
from dataclasses import dataclass
from http.client import RemoteDisconnected
from typing import Any, Literal

import requests

from alertbot.model.amounts import printable
from alertbot.net import retry_after
from alertbot.redaction import redact

# retry: a passing fault. error: the server's own, which is retried too. park: the channel's setting is wrong.
# refused: either the message or the channel is at fault. unanswered: it went out, and may have arrived.
Verdict = Literal["sent", "retry", "error", "park", "refused", "unanswered"]
QUOTA = re.compile(r"quota|(daily|monthly).{0,30}limit|insufficient (credit|balance|funds)", re.IGNORECASE)
QUOTA_REMEDY = "the quota is used up; wait until it is renewed, or raise it with the service"
# A gateway with nothing behind it fails at once. After this many seconds, the receiver may have been at work.
SLOW_AFTER = 2.0
_GATEWAY_TIMEOUTS = (504, 524)
_DETAIL_KEYS = ("description", "errorDescription", "error", "errors", "message")


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    reason: str = ""
    #: Seconds for which the service wants no further message.
    retry_after: float | None = None


def failure(verdict: Verdict, cause: str, remedy: str = "", wait: float | None = None) -> Outcome:
    """`cause` may quote the service."""
    cause = printable(redact(cause))[:160].strip()
    return Outcome(verdict, f"{cause}; {remedy}" if remedy else cause, wait)


def fields_of(response: requests.Response) -> dict[str, Any]:
    try:
        body = json.loads(response.content[:100_000])
    except (ValueError, RecursionError):
        return {}
    return body if isinstance(body, dict) else {}


def detail_of(response: requests.Response) -> str:
    """The service's own words."""
    fields = fields_of(response)
    detail = next((fields[key] for key in _DETAIL_KEYS if fields.get(key)), None)
    if detail is None:
        return "" if "<" in response.text else response.text[:1000]
    return ", ".join(map(str, detail)) if isinstance(detail, list) else str(detail)


def cause_of(response: requests.Response) -> str:
    return f"HTTP {response.status_code} {detail_of(response)}"


def is_web_page(response: requests.Response) -> bool:
    return "html" in response.headers.get("Content-Type", "") and b"<" in response.content[:1000]


def judge_refusal(response: requests.Response, asked_wait: object = None) -> Outcome:
    """`asked_wait` is the service's own way to say Retry-After, in seconds."""
    status, cause = response.status_code, cause_of(response)
    wait = retry_after(str(asked_wait) if asked_wait else response.headers.get("Retry-After"))
    if status == 402 or QUOTA.search(cause):
        return failure("retry" if status == 429 else "park", cause, QUOTA_REMEDY, wait)
    if status == 500 and not wait:
        return failure("error", cause)
    if status >= 500 or status in (408, 409, 425, 429):
        return failure("retry", cause, wait=wait)
    if status == 401:
        return failure("park", cause, "check the token or password in the channel's URL")
    if status in (404, 405, 410):
        return failure("park", cause, "check the address and the recipient in the channel's URL")
    if status == 403:
        # A firewall in front of a working service answers so to a text that it dislikes.
        return failure("refused", cause, "check that the channel's token may post there")
    return failure("refused", cause)


def was_cut_off(reply: requests.Response | Exception, waited: float) -> bool:
    """Whether the server, or a gateway before it, gave up on a slow receiver that had the message."""
    if waited < SLOW_AFTER:
        return False
    if isinstance(reply, requests.Response):
        return reply.status_code in _GATEWAY_TIMEOUTS
    return any(isinstance(cause, RemoteDisconnected) for cause in causes_of(reply))


def judge_error(error: Exception) -> Outcome:
    if isinstance(error, requests.TooManyRedirects):
        return failure("park", "the redirects do not end", "put the final address in the channel's URL")
    for cause in causes_of(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            remedy = (
                f"check the host's name and the clock, or name your own authority's file in {_trust_setting(error)}"
            )
            return failure("retry", f"the server's certificate is not trusted ({cause.verify_message})", remedy)
        if isinstance(cause, ssl.SSLError) and getattr(cause, "reason", "") == "WRONG_VERSION_NUMBER":
            return failure("retry", "the server does not speak TLS on this port", "check the URL's port and scheme")
        if isinstance(cause, socket.gaierror):
            return failure("retry", "the host's name was not found", "check its spelling and the network")
        if isinstance(cause, ConnectionRefusedError):
            return failure("retry", "the connection was refused", "check the host and the port")
    if isinstance(error, requests.RequestException) and not isinstance(error, requests.ConnectTimeout):
        timeouts = [cause for cause in causes_of(error) if isinstance(cause, TimeoutError | requests.ReadTimeout)]
        if timeouts and not _in_handshake(error):
            return UNANSWERED
    return failure("retry", f"no answer ({type(error).__name__})", "check the network, the host and the port")


UNANSWERED = Outcome("unanswered", "no answer in time, though the message may have arrived; check the receiver")


def _trust_setting(error: Exception) -> str:
    """Where both are set, a web service goes by the first."""
    overruled = isinstance(error, requests.RequestException) and os.environ.get("REQUESTS_CA_BUNDLE")
    return "REQUESTS_CA_BUNDLE" if overruled else "SSL_CERT_FILE"


def _in_handshake(error: Exception) -> bool:
    return isinstance(error, requests.exceptions.ProxyError) or any(
        "handshake" in str(each) for each in causes_of(error)
    )


def causes_of(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__
