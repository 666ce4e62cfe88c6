import asyncio
import sqlite3
from types import SimpleNamespace

from alertbot import AccountSettings, Venue
from alertbot.accounts.feed import Traffic
from alertbot.accounts.supervisor import Context, Supervisor
from alertbot.model.sight import Link, Sight
from tests.helpers import order


class Bursting(Venue):
    async def stream(self, feed):
        feed.live()
        for number in range(3):
            feed.updates([order(id=str(number))])
        await asyncio.Event().wait()


def test_updates_that_arrive_together_go_on_together_and_a_failure_to_take_them_ends_the_stream():
    link, batches, troubles, taken = Link(), [], [], asyncio.Event()

    def take(updates):
        batches.append([update.id for update in updates])
        if len(batches) == 1:
            raise sqlite3.OperationalError("disk I/O error")
        taken.set()

    def sight_changed():
        troubles.append((link.live, link.stream_trouble.text))

    async def stream_until_taken():
        account = SimpleNamespace(
            name="a", tracker=None, sight=Sight({"": link}), take=take, sight_changed=sight_changed
        )
        context = Context("a", account, Traffic(), print, print, print, None)
        streaming = asyncio.create_task(Supervisor(context, "", Bursting(AccountSettings(venue="a")))._keep_streaming())
        await asyncio.wait_for(taken.wait(), 30)
        streaming.cancel()

    asyncio.run(stream_until_taken())
    assert batches == [["0", "1", "2"]] * 2
    assert troubles == [(False, "OperationalError: disk I/O error")]
