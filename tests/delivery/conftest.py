"""A worker on a real database and a loopback server, without the process around it."""

import asyncio
import time
from contextlib import closing
from datetime import UTC

import pytest

from alertbot.delivery.pace import Pace
from alertbot.delivery.worker import Channel, Worker
from alertbot.model.alert import Alert
from alertbot.net import Backoff
from alertbot.store.database import open_for_service
from alertbot.store.outbox import Outbox
from alertbot.store.queueing import enqueue
from tests.delivery.servers import Scripted


class Rig:
    def __init__(self, db, server):
        self.db, self.server, self.outbox = db, server, Outbox(db)
        self.delivered, self.aside = [], []

    def add(self, title, **fields):
        usual = {"rule": title, "kind": "fill", "body": "b", "line": title, "channels": ("c",), "created": time.time()}
        enqueue(self.db, [Alert(title=title, **usual | fields)])

    def sent(self, channel, items):
        self.delivered.append([item.title for item in items])

    def set_aside(self, channel, item, text, told):
        self.aside.append(text)

    def run_until(self, condition, transport=None):
        async def run():
            way = transport or self.server.open("webhook")
            self.worker = Worker(Channel("c", way, way.deliver, None, Pace(), 0, None, UTC), self.outbox, self)
            task = asyncio.create_task(self.worker.run())
            async with asyncio.timeout(30):
                while not condition() and not task.done():
                    await asyncio.sleep(0.01)
            self.worker.stop(drain=False)
            await task

        asyncio.run(run())


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(Backoff, "next", lambda self: 0.01)
    with closing(open_for_service(tmp_path / "db")) as db, Scripted() as server:
        yield Rig(db, server)
