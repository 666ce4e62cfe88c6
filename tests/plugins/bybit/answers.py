"""Replies written by a test, in place of the simulator's own, and a feed to listen with."""

import asyncio


def answer(bybit, path, handler):
    routes = bybit.routes() | {f"GET {path}": handler}
    bybit.routes = lambda: routes


def refuse(bybit, path, code, **where):
    usual = bybit.routes()[f"GET {path}"]

    async def refusal(request):
        return bybit.result({}, code) if where.items() <= request.query.items() else await usual(request)

    answer(bybit, path, refusal)


def stall(bybit, path, **where):
    usual = bybit.routes()[f"GET {path}"]

    async def silence(request):
        while where.items() <= request.query.items() and request.transport:
            await asyncio.sleep(0.05)
        return await usual(request)

    answer(bybit, path, silence)


def listing(bybit, path, rows, category="linear"):
    async def page(request):
        ours = request.query.get("category", category) == category and request.query.get("settleCoin") != "USDC"
        return bybit.result({"list": rows if ours else [], "nextPageCursor": ""})

    answer(bybit, path, page)


class Updates(asyncio.Queue):
    """A feed that keeps what a stream gives."""

    def __init__(self, venue):
        super().__init__()
        self.venue = venue

    def live(self):
        self.put_nowait("live")

    def frame(self, text):
        self.updates(self.venue.parse(text))

    def updates(self, updates):
        for update in updates:
            self.put_nowait(update)
