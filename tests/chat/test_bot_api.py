import asyncio

import pytest

from alertbot.chat.bot_api import BotApi, TelegramError
from alertbot.testing.telegram import TelegramSimulator
from alertbot.venues.network import Network
from tests.conftest import free_port


@pytest.fixture
def telegram():
    with TelegramSimulator() as simulator:
        yield simulator


def talk(url, work, token=TelegramSimulator.token):
    async def run():
        network = Network()
        try:
            return await work(BotApi(network, token, url))
        finally:
            await network.close()

    return asyncio.run(run())


def test_an_update_comes_until_a_later_offset_confirms_it(telegram):
    async def work(bot):
        poll = asyncio.create_task(bot.updates(None, wait=8))
        await asyncio.to_thread(telegram.write, "/status", chat=-7, user=9)
        (update,) = await poll
        assert await bot.updates(None, wait=0) == [update]
        assert await bot.updates(update["update_id"] + 1, wait=0) == []
        return update["message"]

    message = talk(telegram.url, work)
    assert (message["text"], message["chat"]["id"], message["from"]["id"]) == ("/status", -7, 9)


def test_messages_and_the_menu_arrive_and_a_429_names_its_wait(telegram):
    menu = [{"command": "status", "description": "What the bot sees"}]
    talk(telegram.url, lambda bot: bot.call("setMyCommands", commands=menu))
    talk(telegram.url, lambda bot: bot.call("sendMessage", chat_id=42, text="Hello"))
    assert (telegram.commands, telegram.messages[0].title) == (menu, "Hello")
    telegram.refuse, telegram.retry_after = (lambda message: 429), 7
    with pytest.raises(TelegramError) as raised:
        talk(telegram.url, lambda bot: bot.call("sendMessage", chat_id=42, text="Again"))
    assert (raised.value.status, raised.value.retry_after) == (429, 7)


def test_each_failure_has_its_status_and_holds_no_token(telegram, bybit):
    telegram.conflict = True
    cases = [
        (telegram.url, telegram.token, 409),
        (telegram.url, "5:unknownToken", 401),
        (f"http://127.0.0.1:{free_port()}", telegram.token, None),
        (bybit.url, telegram.token, None),
    ]
    for url, token, status in cases:
        with pytest.raises(TelegramError) as raised:
            talk(url, lambda bot: bot.updates(None), token)
        assert raised.value.status == status
        assert token not in str(raised.value)
