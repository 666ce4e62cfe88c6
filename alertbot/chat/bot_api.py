"""A small client for Telegram's Bot API."""

import asyncio
import json
import logging
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote

from alertbot.http_client import TIMEOUT, HttpClient, NoAnswer
from alertbot.model.amounts import printable
from alertbot.net import Backoff
from alertbot.redaction import hide, redact

log = logging.getLogger("alertbot")
TELEGRAM = "https://api.telegram.org"
# Telegram must answer a long poll before the request itself times out.
LONGEST_POLL = int(TIMEOUT) // 2
ATTEMPTS = 5
# Left out, the list of whichever program used the bot before would stay in force.
_WANTED_UPDATES = ["message", "channel_post", "callback_query"]


class TelegramError(Exception):
    """`status` is Telegram's error code: 401 or 404 for a bad token, 409 if another program takes the bot's messages,
    429 for too many calls. It is None if Telegram did not answer."""

    def __init__(self, text: str, status: int | None = None, retry_after: float | None = None) -> None:
        super().__init__(printable(redact(text))[:200])
        self.status = status
        self.retry_after = retry_after

    @property
    def may_pass(self) -> bool:
        return self.status is None or self.status >= 429


class BotApi:
    """One bot's."""

    def __init__(self, network: HttpClient, token: str, api_url: str | None = None) -> None:
        hide(token)
        self._network = network
        self._address = f"{(api_url or TELEGRAM).rstrip('/')}/bot{quote(token, safe=':')}"
        self._clock_offset = 0.0

    def now(self) -> float:
        """By Telegram's clock, as its last answer had it."""
        return time.time() + self._clock_offset

    async def call(self, method: str, **parameters: Any) -> Any:
        """The method's result. Raises TelegramError."""
        body = json.dumps({name: value for name, value in parameters.items() if value is not None})
        headers = {"Content-Type": "application/json"}
        try:
            response = await self._network.request("POST", f"{self._address}/{method}", body, headers)
        except NoAnswer as error:
            raise TelegramError(str(error)) from None
        try:
            answer = json.loads(response.body)
        except (ValueError, RecursionError):
            answer = None
        if not isinstance(answer, dict) or "ok" not in answer:
            raise TelegramError(f"the answer (HTTP {response.status}) is not Telegram's; check the proxy and address")
        with suppress(ValueError):
            self._clock_offset = parsedate_to_datetime(response.headers.get("Date", "")).timestamp() - time.time()
        if answer["ok"] is True:
            return answer.get("result")
        wait = (answer.get("parameters") or {}).get("retry_after")
        status = answer.get("error_code", response.status)
        raise TelegramError(str(answer.get("description", f"error {status}")), status, float(wait) if wait else None)

    async def insist(self, method: str, attempts: int = ATTEMPTS, **parameters: Any) -> None:
        """For a call whose result is not needed. A fault that may pass is tried again, and none is raised."""
        backoff = Backoff(1, 30)
        for left in reversed(range(attempts)):
            try:
                await self.call(method, **parameters)
                return
            except TelegramError as error:
                if not (left and error.may_pass):
                    log.info("Telegram did not take %s: %s", method, error)
                    return
                await asyncio.sleep(error.retry_after or backoff.next())

    async def updates(self, offset: int | None, wait: int = LONGEST_POLL) -> list[dict[str, Any]]:
        """What was written to the bot. Telegram forgets every update whose `update_id` is below `offset`."""
        found = await self.call("getUpdates", offset=offset, timeout=wait, allowed_updates=_WANTED_UPDATES)
        if not isinstance(found, list):
            raise TelegramError("the answer holds no list of updates")
        return found
