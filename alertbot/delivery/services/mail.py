import email
import email.policy
import hashlib
import re
import smtplib
from collections.abc import Sequence
from functools import partial
from typing import Any

from alertbot.delivery.letter import Letter
from alertbot.delivery.replies import QUOTA, QUOTA_REMEDY, UNANSWERED, Outcome, failure, judge_error
from alertbot.delivery.services.base import Build, Options, ServiceAdapter, escape, stretched
from alertbot.delivery.taps import Tap
from alertbot.model.alert import Table

_CELL = "padding:4px 10px;border-bottom:1px solid #ccc"
_MESSAGE_ID = re.compile(r"^(Message-ID:\s*<)[^@>]*", re.MULTILINE | re.IGNORECASE)
_FULL_MAILBOX = ("4.2.2", "5.2.2", "mailbox full", "mailbox is full")


class Mail(ServiceAdapter):
    schemes = ("mailto", "mailtos")
    source = ("email", "NotifyEmail")
    example = "mailtos://USER:PASSWORD@example.com?to=me@example.com"
    interval = 2.05
    # A digest stays one message, with its table.
    size = 500_000
    title_size = 900

    @classmethod
    def split(cls, build: Build, options: Options) -> dict[str, Any]:
        """A cc or bcc gets a message of its own, since one refusal would fail a shared one for all."""
        whole = build({})
        if not whole.targets:
            raise ValueError(f"a valid recipient is missing; the form is {cls.example}")
        copies = [(whole.names.get(address, False), address) for address in sorted(whole.cc | whole.bcc)]
        plugins: dict[str, Any] = {}
        for name, address in [*whole.targets, *copies]:
            if address.lower() not in plugins:
                plugin = plugins[address.lower()] = build({}) if plugins else whole
                plugin.targets, plugin.cc, plugin.bcc = [(name, address)], set(), set()
        return plugins

    def cost(self, text: str) -> int:
        return len(text)

    def wait_longer(self, most: float) -> None:
        self.plugin.socket_connect_timeout = stretched(self.plugin.socket_connect_timeout, most)

    def send(self, letter: Letter, tap: Tap) -> bool:
        tap.edit_mail = partial(self._edit, letter)
        return self.notify(letter.title, letter.body)

    def _edit(self, letter: Letter, text: str) -> str:
        # A mailbox that gets a second copy under the same id shows one.
        mark = hashlib.sha256(f"{letter.key} {self.plugin.targets}".encode()).hexdigest()[:32]
        text = _MESSAGE_ID.sub(rf"\g<1>{mark}", text, count=1)
        return _dress(letter, text) if letter.table or letter.loud else text

    def judge(self, succeeded: bool, tap: Tap) -> Outcome:
        if succeeded or not tap.replies:
            return Outcome("sent") if succeeded else super().judge(succeeded, tap)
        error = tap.replies[-1]
        if isinstance(error, smtplib.SMTPRecipientsRefused):
            return _judge_code(*next(iter(error.recipients.values())), about="recipient")
        if isinstance(error, smtplib.SMTPResponseException):
            about = "message" if isinstance(error, smtplib.SMTPDataError) else "sender"
            return _judge_code(error.smtp_code, error.smtp_error, about)
        if isinstance(error, smtplib.SMTPNotSupportedError):
            if "STARTTLS" in str(error):
                remedy = "use its TLS port with ?mode=ssl, or mailto:// if the server is on your own network"
                return failure("park", "the mail server does not offer STARTTLS", remedy)
            remedy = "write mailtos:// for STARTTLS, or leave out the user and password"
            return failure("park", "the mail server offers no login on this connection", remedy)
        if tap.written and isinstance(error, smtplib.SMTPServerDisconnected):
            return UNANSWERED
        return judge_error(error) if isinstance(error, Exception) else super().judge(succeeded, tap)


def _judge_code(code: int, words: bytes | str, about: str) -> Outcome:
    cause = f"SMTP {code} {words.decode(errors='replace') if isinstance(words, bytes) else words}"
    passing = code < 500
    if "STARTTLS" in cause.upper() or code == 538:
        return failure("park", cause, "the server demands STARTTLS; write mailtos:// in place of mailto://")
    if any(sign in cause.lower() for sign in _FULL_MAILBOX):
        return failure("retry" if passing else "park", cause, "the mailbox is over its quota; make room in it")
    if QUOTA.search(cause):
        return failure("retry" if passing else "park", cause, QUOTA_REMEDY)
    if passing:
        return failure("retry", cause)
    if code in (530, 534, 535):
        return failure("park", cause, "check the user and password; many providers want an app password")
    if about == "message":
        return failure("refused", cause)
    return failure("park", cause, f"check the {about}'s address in the channel's URL")


def _dress(letter: Letter, text: str) -> str:
    message = email.message_from_string(text.replace("\r\n", "\n"), policy=email.policy.default)
    if letter.loud and "Importance" not in message:
        message["Importance"] = "high"
    # A signed or encrypted message has another type, and must stay as it is.
    if letter.table and message.get_content_type() == "text/plain":
        message.add_alternative(_page(letter.table), subtype="html", cte="base64")
    return message.as_string()


def _page(table: Table) -> str:
    rows = [_row(table.columns, "th"), *(_row(row, "td") for row in table.rows)]
    rows += [_row(row, "th") for row in table.totals]
    grid = f'<table style="border-collapse:collapse">{"".join(rows)}</table>'
    notes = "<br>".join(map(escape, table.notes))
    return (
        f'<html><body style="font-family:sans-serif"><p>{escape(table.caption)}</p>{grid}<p>{notes}</p></body></html>'
    )


def _row(cells: Sequence[str], tag: str) -> str:
    return "<tr>" + "".join(f'<{tag} align="left" style="{_CELL}">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"
