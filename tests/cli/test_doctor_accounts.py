import asyncio
from types import SimpleNamespace

import pytest

from alertbot import AccountSettings, KeyFacts, Refused, Venue
from alertbot.cli.doctor_accounts import try_account
from alertbot.venues.network import Network
from alertbot_bybit.venue import Bybit


def findings(kind, settings):
    async def run():
        network = Network()
        try:
            config = SimpleNamespace(accounts={"main": SimpleNamespace(venue=kind, settings=settings)}, rules=[])
            return await try_account("main", config, network, SimpleNamespace(wants=lambda account, subject: False))
        finally:
            await network.close()

    return asyncio.run(run())


def failures(kind, settings):
    return [finding.text for finding in findings(kind, settings) if finding.result == "FAIL"]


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


@pytest.mark.parametrize(
    ("facts", "read_only"),
    [
        (None, False),
        (KeyFacts(account_id="1"), False),
        (KeyFacts(can_trade=False), False),
        (KeyFacts(False, False), True),
    ],
)
def test_a_key_is_called_read_only_only_if_the_venue_says_so(facts, read_only):
    class Telling(Venue):
        async def key_facts(self):
            return facts

    assert (("ok", "the key is read-only") in findings(Telling, AccountSettings(venue="a"))) == read_only


def test_a_plugin_that_fails_to_close_costs_no_finding():
    class Clumsy(Venue):
        async def close(self):
            raise RuntimeError("stuck")

    found = findings(Clumsy, AccountSettings(venue="a"))
    assert ("ok", "REST read works") in found
    assert found[-1] == ("warn", "the plugin failed to close: RuntimeError: stuck")
