"""Sends an answer in a gap between a chat's alerts."""

import asyncio
import logging
from collections.abc import Collection

from alertbot.chat.bot_api import BotApi, TelegramError
from alertbot.chat.commands import Answer, Command
from alertbot.delivery.services.base import escape, utf16_length
from alertbot.delivery.worker import Worker
from alertbot.model.amounts import printable
from alertbot.redaction import redact

log = logging.getLogger("alertbot")
# Telegram takes 4096 characters.
ROOM = 3900
LOOK_EVERY = 0.05
ATTEMPTS = 3


async def reply(api: BotApi, command: Command, answer: Answer, own: Worker, workers: Collection[Worker]) -> None:
    """It does not go through the chat's worker, where a slow send would hold up the next alert."""
    turnstile, interval = own.channel.pace, own.channel.interval
    for _ in range(ATTEMPTS):
        while turnstile.wait or any(each.channel.pace is turnstile and each.has_urgent() for each in workers):
            await asyncio.sleep(LOOK_EVERY)
        turnstile.close_for(interval)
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
            if not error.retry_after:
                return
            turnstile.close_for(error.retry_after)
        else:
            turnstile.close_for(interval)
            return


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
