"""One poller for each bot that takes commands, since Telegram allows no second."""

import asyncio
from collections import defaultdict

from alertbot.chat.admission import AllowedChat
from alertbot.chat.bot_api import BotApi
from alertbot.chat.poller import Poller
from alertbot.chat.responder import CommandContext
from alertbot.config.model import Config
from alertbot.delivery.services.telegram import Telegram
from alertbot.venues.network import Network

# A token, and the address of the API if it is not Telegram's own.
_Bot = tuple[str, str | None]


class Bots:
    def __init__(self, network: Network, around: CommandContext) -> None:
        self._network, self._around = network, around
        self._running: dict[_Bot, tuple[Poller, asyncio.Task[None]]] = {}

    def configure(self, config: Config) -> None:
        chats: dict[_Bot, list[AllowedChat]] = defaultdict(list)
        for queue, (name, place) in config.queues.items():
            channel = config.channels[name]
            if channel.commands and isinstance(service := channel.transports[place].service, Telegram):
                chats[service.token, channel.api_url].append(
                    AllowedChat(service.chat, queue, tuple(channel.users or ()), service.topic)
                )
        for bot in self._running.keys() - chats.keys():
            self._running.pop(bot)[1].cancel()
        for bot in chats.keys() - self._running.keys():
            poller = Poller(BotApi(self._network, *bot), bot[0], self._around)
            self._running[bot] = poller, asyncio.create_task(poller.run())
        for bot, (poller, _) in self._running.items():
            poller.responder.chats = chats[bot]

    def problems(self) -> list[str | None]:
        return [poller.problem for poller, _ in self._running.values()]

    def raise_crash(self) -> None:
        for _, task in self._running.values():
            if task.done():
                task.result()

    def stop(self) -> None:
        for _, task in self._running.values():
            task.cancel()
