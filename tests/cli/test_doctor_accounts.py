import asyncio
from types import SimpleNamespace

from alertbot import AccountSettings, Refused, Venue
from alertbot.cli.doctor_accounts import try_account
from alertbot.streams.rest import Network
from alertbot_bybit.venue import Bybit


def failures(kind, settings):
    async def run():
        network = Network()
        try:
            return await try_account(SimpleNamespace(venue=kind, settings=settings), network, lambda subject: False)
        finally:
            await network.close()

    return [finding.text for finding in asyncio.run(run()) if finding.result == "FAIL"]


def test_a_key_that_cannot_read_the_last_list_fails(bybit):
    bybit.rest_status = lambda request: 401 if request.query.get("category") == "option" else None
    (failure,) = failures(Bybit, Bybit.Settings(**bybit.account(), requests_per_second=500))
    assert failure.startswith("REST read: Bybit refused the key")


def test_each_market_is_tried_and_named():
    class Forbidden(Venue):
        async def catch_up(self, gap):
            async for update in super().catch_up(gap):
                yield update
            raise Refused("no permission")

    class Split(Venue):
        def by_market(self):
            return {"spot": Venue(self.settings), "linear": Forbidden(self.settings)}

    assert failures(Split, AccountSettings(venue="split")) == ["linear: REST read: no permission"]
