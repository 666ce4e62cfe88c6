import asyncio
import json

from aiohttp import web

from alertbot.delivery.transport import open_transports
from alertbot.testing.server import LoopbackServer


def hang_up(request, after=b""):
    request.transport.write(after)
    request.transport.close()
    return web.Response()


class Scripted(LoopbackServer):
    """Keeps each request's path, headers and JSON, and answers with whatever `answer` makes of it."""

    def __init__(self):
        self.requests, self.delay = [], 0
        self.answer = lambda request: web.json_response({"ok": True, "room_id": "!r:test", "user_id": "@b:test"})

    async def handle(self, request):
        text = await request.text()
        self.requests.append((request.path, dict(request.headers), json.loads(text) if text.startswith("{") else text))
        await asyncio.sleep(self.delay)
        return self.answer(request)

    @property
    def last(self):
        return self.requests[-1][2]

    def open(self, service, query=""):
        """A transport of that service which leads here."""
        host = f"127.0.0.1:{self.port}"
        url = {
            "telegram": "tgram://123456789:AAtoken/42",
            "slack": "slack://T0/B0/token",
            "discord": f"discord://{'1' * 18}/{'a' * 68}",
            "pushover": f"pover://{'u' * 30}@{'a' * 30}",
            "ntfy": f"ntfy://{host}/fills",
            "gotify": f"gotify://{host}/token",
            "matrix": f"matrix://syt_token@{host}/!r:test",
            "webhook": f"json://{host}/hook",
        }[service]
        (transport,) = open_transports(url + query, self.url if service in ("telegram", "slack") else None)
        if service in ("discord", "pushover"):
            transport.service.plugin.notify_url = self.url
        return transport
