import asyncio
from contextlib import nullcontext

import pytest

from alertbot import AccountSettings, Read, Venue, VenueError, pages_by_time
from alertbot.testing import Simulator
from alertbot.venues.network import Network
from alertbot.venues.venue import equip

LIST = Read("GET", "/list")


class Lister(Venue):
    name = "lister"
    reads = (LIST,)
    requests_per_second = 500


class Pages(Simulator):
    def __init__(self, pages):
        super().__init__()
        self.pages = pages

    def routes(self):
        async def page(request):
            return self.reply(self.pages[request.query.get("cursor", "")])

        return {"GET /list": page}


def is_full(page):
    return len(page[0]) == 2


@pytest.mark.parametrize(
    ("pages", "full", "rows", "complete"),
    [
        pytest.param({"": ([1, 2], "a"), "a": ([3, 4], "a")}, is_full, [1, 2, 3, 4], False, id="stuck"),
        pytest.param({"": ([], "a"), "a": ([], "b"), "b": ([1, 2], "a")}, is_full, [1, 2], False, id="circle"),
        pytest.param({"": ([1, 2], "a"), "a": ([], "b"), "b": ([3], "")}, is_full, [1, 2, 3], True, id="empty page"),
        pytest.param({"": ([1, 2], "a"), "a": ([3], "a")}, is_full, [1, 2, 3], True, id="cursor on the last page"),
        pytest.param({"": ([1, 2], "")}, is_full, [1, 2], True, id="full last page"),
        pytest.param({"": ([1, 2], "a"), "a": ([3, 4], "a")}, None, [1, 2, 3, 4], True, id="size not stated"),
    ],
)
def test_a_list_is_complete_only_if_it_ends(pages, full, rows, complete):
    found = []

    async def read(url):
        venue, network = Lister(AccountSettings(venue="lister", rest_url=url)), Network()
        equip(venue, network)
        try:
            async for page in venue.rest.pages(LIST, lambda page: {"cursor": page[1]} if page[1] else None, full):
                found.extend(page[0])
        finally:
            await network.close()

    with Pages(pages) as server, nullcontext() if complete else pytest.raises(VenueError, match="incomplete"):
        asyncio.run(read(server.url))
    assert found == rows


@pytest.mark.parametrize(("obeys_window", "expected"), [(True, {10, 500, 900}), (False, {500, 900})])
def test_rows_found_by_time_outlive_a_list_that_cannot_be_finished(obeys_window, expected):
    times, found = [900, *[500] * 5, 10], set()

    async def fetch(start, end):
        return [time for time in times if start <= time <= end or not obeys_window][:3]

    async def read():
        async for rows in pages_by_time(fetch, 0, 1000, 3, int):
            found.update(rows)

    with pytest.raises(VenueError, match="one instant"):
        asyncio.run(read())
    assert found == expected
