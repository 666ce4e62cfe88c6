"""What a press of a button does: first to the alert, and then to the message that it stands under."""

import logging
import sqlite3
from collections.abc import Collection
from typing import NamedTuple

from alertbot.chat.bot_api import BotApi, TelegramError
from alertbot.chat.commands import Press
from alertbot.model.amounts import printable
from alertbot.store import incidents
from alertbot.store.database import transaction
from alertbot.store.mutes import Mute, active_mutes, add_mute
from alertbot.text.wording import shorten

log = logging.getLogger("alertbot")
MUTE_FOR = 3600
LONGEST_NAME = 40
_CLOSED = {"replaced": "A newer warning has taken the place of this one", "passed": "This has passed"}


class Effect(NamedTuple):
    """What came of a press."""

    text: str
    #: The message is edited to say so.
    noted: bool = True
    keeps_buttons: bool = False


def act_on(press: Press, db: sqlite3.Connection, queues: Collection[str], now: float) -> Effect:
    """`queues` are those that lead to the chat."""
    button = press.button
    who = shorten(printable(press.user.first_name or press.user.username or str(press.user.id)), LONGEST_NAME)
    with transaction(db):
        shown = incidents.sent_to(db, queues, button.first, button.last)
        still_open = [each for each in incidents.open_incidents(db, now) if each.alert in shown]
        numbers = [each.alert for each in still_open]
        if not still_open:
            outcome, earlier = incidents.outcome_of(db, button.last)
            return Effect(f"Already acknowledged by {earlier}" if earlier else _CLOSED.get(outcome or "", "It is over"))
        if button.action == "ack":
            incidents.acknowledge(db, numbers, who, now)
            return Effect(f"Acknowledged by {who}")
        until = now + MUTE_FOR
        incidents.pause(db, numbers, until)
        muted_longer = {mute.name for mute in active_mutes(db, until) if mute.scope == "rule"}
        for rule in {each.rule for each in still_open} - muted_longer:
            add_mute(db, Mute("rule", rule, until))
        return Effect(f"Muted for an hour by {who}", keeps_buttons=True)


async def may_press(api: BotApi, press: Press) -> bool:
    """Every reader of a broadcast channel sees the buttons, but only those who run it could give a command there."""
    try:
        member = await api.call("getChatMember", chat_id=press.message.chat.id, user_id=press.user.id)
    except TelegramError as error:
        log.warning("cannot tell who pressed a button: %s", error)
        return False
    return isinstance(member, dict) and member.get("status") in ("creator", "administrator")


async def show(api: BotApi, press: Press, effect: Effect) -> None:
    """Neither call sends a message, so neither waits for the chat's pace."""
    # One that comes late is refused, which changes nothing.
    await api.insist("answerCallbackQuery", attempts=1, callback_query_id=press.id, text=effect.text)
    if effect.noted:
        message = press.message
        await api.insist(
            "editMessageText",
            chat_id=message.chat.id,
            message_id=message.message_id,
            text=f"{message.text}\n\n{effect.text}".strip(),
            entities=message.entities,
            reply_markup=message.reply_markup if effect.keeps_buttons else None,
            link_preview_options={"is_disabled": True},
        )
