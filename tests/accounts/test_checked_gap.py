import pytest

from alertbot import Read, Venue
from alertbot.testing import Simulator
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
