import pytest

from alertbot import Read, Venue, VenueError
from alertbot.accounts.checked_gap import CheckedGap
from alertbot.testing import Simulator
from tests.accounts.rig import resting, script
from tests.plugins.asking import catch_up

PUBLIC, PRIVATE = Read("GET", "/list", signed=False), Read("GET", "/list")


class Empty(Simulator):
    def account(self):
        return {"venue": "any", "rest_url": self.url}

    def routes(self):
        async def nothing(request):
            return self.reply([])

        return {"GET /list": nothing}


@pytest.mark.parametrize(
    ("listed", "made", "proves"),
    [
        pytest.param((PUBLIC, PRIVATE), [PRIVATE], True, id="a private call"),
        pytest.param((PUBLIC, PRIVATE), [PUBLIC], False, id="only a public call"),
        pytest.param((PUBLIC, PRIVATE), [], False, id="no call"),
        pytest.param((PUBLIC,), [PUBLIC], True, id="an address and no key"),
        pytest.param((), [], True, id="its own SDK"),
    ],
)
def test_a_pass_proves_nothing_without_the_key(listed, made, proves):
    class Plugin(Venue):
        name, reads = "any", listed

        async def catch_up(self, gap):
            for read in made:
                for row in await self.rest.call(read):
                    yield row

    with Empty() as simulator:
        assert (catch_up(Plugin, simulator).error is None) == proves


@pytest.mark.parametrize(("most_idle", "found"), [(None, "abc"), (1, "ab")])
def test_a_check_reads_idle_symbols_in_the_same_go(rig, most_idle, found):
    def leave(gap):
        gap.later("b", script(resting("b"), VenueError("no")))
        gap.later("c", script(lambda own: own.progress(), resting("c")))

    async def read():
        return "".join([update.id async for update in gap.read_all(most_idle)])

    link = rig()
    link.venue.lists, gap = script(leave, resting("a")), CheckedGap(link.venue, 0, 1, [], {}, True)
    assert link.loop.run_until_complete(read()) == found
    with pytest.raises(VenueError, match="no"):
        gap.conclude()
