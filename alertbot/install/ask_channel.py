"""Asks where alerts should go. A Telegram chat is found by a code that the user sends from it."""

import asyncio
import re
import secrets
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from typing import Any, TypeVar

from pydantic import ValidationError

from alertbot.chat.bot_api import BotApi, TelegramError
from alertbot.config.channels import ChannelSettings
from alertbot.install import prompts
from alertbot.install.block import Block
from alertbot.settings import explain
from alertbot.venues.network import Network

Result = TypeVar("Result")
_TOKEN = re.compile(r"\d+:[\w-]+", re.ASCII)
_SERVICES = {"telegram": "Telegram", "url": "Slack, email or another service, by its URL"}


def ask_channel(api_url: str | None, taken: Collection[str] = ()) -> Block:
    channel = Block(taken=taken)
    if prompts.one_of("Where should alerts go?", _SERVICES) == "telegram":
        _ask_telegram(channel, api_url)
    else:
        prompts.say("For example slack://A/B/C, ntfy://TOPIC or mailtos://USER:PASSWORD@smtp.example.com")
        url = prompts.text("URL", hidden=True, check=_url_fault)
        channel.keys["url"] = channel.refer_to("CHANNEL_URL", url)
        if api_url and _url_fault(url, api_url) is None:
            channel.keys["api_url"] = api_url
    return channel


def _url_fault(url: str, api_url: str | None = None) -> str | None:
    try:
        ChannelSettings.model_validate({"url": url, "api_url": api_url})
    except ValidationError as error:
        return explain(error.errors()[0])
    return None


def _ask_telegram(channel: Block, api_url: str | None) -> None:
    prompts.say("In Telegram, send /newbot to @BotFather. It answers with your bot's token.")
    token, username = _ask_token(api_url)
    chat = _find_chat(token, username, api_url) or prompts.text("Chat id", check=_chat_fault)
    references = channel.refer_to("TELEGRAM_TOKEN", token), channel.refer_to("TELEGRAM_CHAT", chat)
    channel.keys["url"] = f"tgram://{'/'.join(references)}"
    if api_url:
        channel.keys["api_url"] = api_url
    is_group = chat.startswith("-")
    who = "everyone in this group" if is_group else "this chat"
    if prompts.yes(f"Answer /status, /mute and the buttons under a warning for {who}?", default=not is_group):
        channel.keys["commands"] = True


def _ask_token(api_url: str | None) -> tuple[str, str]:
    """The token, and its bot's name."""
    while True:
        token = _TOKEN.findall(prompts.text("Bot token", hidden=True, check=_token_fault))[-1]
        try:
            return token, _with_bot(token, api_url, lambda bot: bot.call("getMe"))["username"]
        except TelegramError as error:
            refused = error.status in (401, 404)
            prompts.complain("Telegram does not know this token; copy it again." if refused else f"Telegram: {error}")


def _token_fault(answer: str) -> str | None:
    return None if _TOKEN.search(answer) else "A token is a number, a colon and about 35 letters; copy all of it."


def _chat_fault(answer: str) -> str | None:
    return None if re.fullmatch(r"-?[0-9]+(:[0-9]+)?", answer) else "A chat id is a number; a group's is negative."


def _find_chat(token: str, username: str, api_url: str | None) -> str | None:
    # Anyone can write to a bot, so the first chat to do so need not be the user's.
    code = str(10_000_000 + secrets.randbelow(90_000_000))
    prompts.say(f"Send the code {code} to @{username}, or open")
    prompts.say(f"https://t.me/{username}?start={code}")
    prompts.say(f"For a group, add the bot to it and send there: /start@{username} {code}")
    prompts.say("Waiting for the code. Press Ctrl-C to type a chat id instead.")
    try:
        message = _with_bot(token, api_url, lambda bot: _wait_for_code(bot, code))
    except KeyboardInterrupt:
        return None
    except TelegramError as error:
        taken = error.status == 409
        prompts.complain("Another program takes this bot's messages." if taken else f"Telegram: {error}")
        return None
    chat = message["chat"]
    prompts.say(f"Found the chat: {chat.get('title') or chat.get('first_name') or chat['id']}")
    return f"{chat['id']}:{message['message_thread_id']}" if message.get("is_topic_message") else str(chat["id"])


async def _wait_for_code(bot: BotApi, code: str) -> dict[str, Any]:
    offset = None
    while True:
        updates = await bot.updates(offset)
        for update in updates:
            offset = update["update_id"] + 1
            message: dict[str, Any] = update.get("message") or update.get("channel_post") or {}
            if code in re.findall(r"\d+", message.get("text", "")):
                # So that the service does not later take the code for a command.
                with suppress(TelegramError):
                    await bot.updates(offset, wait=0)
                return message
        if not updates:
            await asyncio.sleep(0.2)


def _with_bot(token: str, api_url: str | None, work: Callable[[BotApi], Awaitable[Result]]) -> Result:
    async def run() -> Result:
        network = Network()
        try:
            return await work(BotApi(network, token, api_url))
        finally:
            await network.close()

    return asyncio.run(run())
