"""Sends answers to commands, ahead of the alerts that wait for the chat."""

import asyncio
import logging
import time
from collections.abc import Collection

from alertbot.chat.bot_api import ATTEMPTS, BotApi, TelegramError
from alertbot.chat.commands import Answer, Command
from alertbot.delivery.pace import Pace
from alertbot.delivery.services.base import escape, utf16_length
from alertbot.delivery.worker import Worker
from alertbot.model.amounts import printable
from alertbot.net import Backoff
from alertbot.redaction import redact

log = logging.getLogger("alertbot")
# Telegram takes 4096 characters.
ROOM = 3900
LOOK_EVERY = 0.05
# The time that a worker is given to take its turn.
TURN = 0.3


async def reply(api: BotApi, command: Command, answer: Answer, own: Worker, workers: Collection[Worker]) -> None:
    """It does not go through the chat's worker, where a slow send would hold up the next alert."""
    pace, interval = own.channel.pace, own.channel.interval
    backoff = Backoff(1, 30)
    for _ in range(ATTEMPTS):
        async with pace.answering:
            await _wait_for_a_turn(pace, workers)
            pace.close_for(interval)
        try:
            await api.call(
                "sendMessage",
                chat_id=command.chat.id,
                message_thread_id=command.topic,
                text=as_html(answer),
                parse_mode="HTML",
                link_preview_options={"is_disabled": True},
            )
        except TelegramError as error:
            log.warning("%s: the answer to /%s was not sent: %s", own.channel.name, command.name, error)
            if not error.may_pass:
                return
            pace.close_for(error.retry_after or 0)
            await asyncio.sleep(backoff.next())
        else:
            pace.close_for(interval)
            return


async def _wait_for_a_turn(pace: Pace, workers: Collection[Worker]) -> None:
    """Urgent alerts may take one turn first, so that neither they nor the answers can starve."""
    yields_until = None
    try:
        while True:
            if yields_until is None and any(each.channel.pace is pace and each.has_urgent() for each in workers):
                yields_until = time.monotonic() + pace.wait + TURN
            pace.answer_waits = time.monotonic() >= (yields_until or 0)
            if pace.answer_waits and not pace.wait:
                return
            await asyncio.sleep(LOOK_EVERY)
    finally:
        pace.answer_waits = False


def as_html(answer: Answer) -> str:
    """One message. Whole lines are left out if it would be too long."""
    lines: list[str] = []
    room = ROOM
    for line in (printable(redact(line)) for line in answer.lines):
        if (room := room - utf16_length(line) - 1) < 0:
            lines.append(f"and {len(answer.lines) - len(lines)} more lines, which the command line shows")
            break
        lines.append(line)
    return "\n".join([f"<b>{escape(answer.title)}</b>", *map(escape, lines)])
