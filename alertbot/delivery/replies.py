"""What answers and errors mean on any service: sent, worth retrying, or in need of the user."""

import json
import re
import socket
import ssl
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import requests

from alertbot.model.amounts import printable
from alertbot.net import proxy_refusal, retry_after
from alertbot.redaction import redact

# sent: the service's own reply confirms it. unanswered: it went out, and may have arrived.
# By the others it was never written, or the service said no. retry: a passing fault. error: the server's own, which is
# retried too. park: the channel's setting is wrong. refused: either the message or the channel is at fault.
Verdict = Literal["sent", "retry", "error", "park", "refused", "unanswered"]
QUOTA = re.compile(r"quota|(daily|monthly).{0,30}limit|insufficient (credit|balance|funds)", re.IGNORECASE)
QUOTA_REMEDY = "the quota is used up; wait until it is renewed, or raise it with the service"
# A gateway with nothing behind it fails at once. After this many seconds, the receiver may have been at work.
SLOW_AFTER = 2.0
_GATEWAY_FAULTS = (502, 504, 520, 524)
_TUNNEL_REFUSED = re.compile(r"Tunnel connection failed: (\d{3})")
_DETAIL_KEYS = ("description", "errorDescription", "error", "errors", "message")


class UnusableProxy(requests.RequestException):
    """The proxy's address is at fault. Its text says how."""


@dataclass(frozen=True)
class Outcome:
    """How one attempt went."""

    verdict: Verdict
    reason: str = ""
    #: Seconds for which the service wants no further message.
    retry_after: float | None = None
    #: Earlier copies within this attempt, which may have arrived.
    stray_copies: int = 0
    #: What the service knows the message by, where it has to be called off later.
    handle: str | None = None
    #: Seconds for which the service repeats the message by itself.
    rings_for: float = 0.0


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
    if status == 407:
        return Outcome("retry", proxy_refusal(status))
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


def was_cut_off(response: requests.Response, waited: float) -> bool:
    """Whether a gateway gave up on a slow receiver that had the message."""
    return waited >= SLOW_AFTER and response.status_code in _GATEWAY_FAULTS


def judge_error(error: Exception) -> Outcome:
    """For a message that is known not to have arrived."""
    if isinstance(error, requests.TooManyRedirects):
        return failure("park", "the redirects do not end", "put the final address in the channel's URL")
    if isinstance(error, UnusableProxy):
        return Outcome("retry", str(error))
    for cause in causes_of(error):
        # http.client gives a proxy's answer only as text.
        if isinstance(cause, OSError) and (tunnel := _TUNNEL_REFUSED.match(str(cause))):
            return Outcome("retry", proxy_refusal(int(tunnel[1])))
        if isinstance(cause, ssl.SSLCertVerificationError):
            remedy = "check the host's name and the clock, or name your own authority's file in SSL_CERT_FILE"
            return failure("retry", f"the server's certificate is not trusted ({cause.verify_message})", remedy)
        if isinstance(cause, ssl.SSLError) and getattr(cause, "reason", "") == "WRONG_VERSION_NUMBER":
            return failure("retry", "the server does not speak TLS on this port", "check the URL's port and scheme")
        if isinstance(cause, socket.gaierror):
            return failure("retry", "the host's name was not found", "check its spelling and the network")
        if isinstance(cause, ConnectionRefusedError):
            return failure("retry", "the connection was refused", "check the host and the port")
    return failure("retry", f"no answer ({type(error).__name__})", "check the network, the host and the port")


UNANSWERED = Outcome("unanswered", "no answer in time, though the message may have arrived; check the receiver")
UNSEEN = Outcome("unanswered", "Apprise reports success, but nothing was seen to leave; check the channel's URL")


def causes_of(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        # Behind a proxy, urllib3 keeps a failed handshake only as an argument.
        wrapped = next((each for each in error.args if isinstance(each, BaseException)), None)
        error = error.__cause__ or error.__context__ or wrapped
