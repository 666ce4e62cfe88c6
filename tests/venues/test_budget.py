import asyncio
from itertools import pairwise

import pytest

from alertbot import AccountSettings, Limit, Read, Usage, Venue, VenueError, priority
from alertbot.testing import Simulator
from alertbot.venues.budget import Claim, admit
from alertbot.venues.limits import Charge, Counter, Pace
from alertbot.venues.network import Network
from alertbot.venues.venue import equip

MINUTE = Limit("weight", 1000, 60)


def claim(level, counter, weight, account=None, interval=0):
    account = account or Pace()
    return Claim(level, account, {account: Charge(interval, level), counter: Charge(weight, level)})


def spend(counter, level, weight, now=0):
    (admitted,), _ = admit([claim(level, counter, weight)], now)
    return admitted.charges[counter]


def play(claims, until):
    """When each went, if a caller asks again as soon as its last call has gone."""
    now, went = 0.0, []
    while now < until:
        admitted, next_time = admit(claims, now)
        for each in admitted:
            went.append((now, each))
            claims.remove(each)
            charges = {gate: Charge(charge.weight, charge.priority) for gate, charge in each.charges.items()}
            claims.append(Claim(each.priority, each.account, charges))
        now = now if admitted else next_time
    return went


@pytest.mark.parametrize(
    ("spent", "stated", "danger", "changed", "idle"),
    [
        ({}, None, 1000, 750, 450),
        ({"idle": 450}, None, 550, 300, 0),
        ({"changed": 750}, None, 250, 0, 0),
        ({"danger": 450}, None, 550, 400, 240),
        ({"changed": 10}, 700, 290, 250, 100),
        ({"changed": 10}, 970, 20, 0, 0),
    ],
)
def test_what_each_priority_may_spend(spent, stated, danger, changed, idle):
    counter = Counter(MINUTE)
    for level, weight in spent.items():
        counter.learn(spend(counter, level, weight), Usage(MINUTE, used=stated), 0)
    assert [counter.spare(level, 1) for level in ("danger", "changed", "idle")] == [danger, changed, idle]
    assert counter.spare("changed", 62) == 750


def test_under_endless_demand_the_limit_holds_and_danger_is_read_evenly():
    counter = Counter(MINUTE)
    callers = [("danger", 2)] * 10 + [("changed", 20)] * 3 + [("idle", 20)] * 3
    went = play([claim(level, counter, weight, interval=0.2) for level, weight in callers], 200)
    weights = [(time, each.charges[counter].weight) for time, each in went]
    assert max(sum(weight for time, weight in weights if start <= time < start + 60) for start in range(140)) <= 1000
    readings = [time for time, each in went if each.priority == "danger"]
    assert max(after - before for before, after in pairwise(readings)) < 5
    assert sum(each.priority == "changed" for time, each in went if time > 70) > 30


def test_endless_readings_leave_room_for_idle_work_and_that_for_an_outage():
    counter = Counter(MINUTE)
    went = play([claim("danger", counter, 2, interval=0.1), claim("idle", counter, 20, interval=0.1)], 200)
    assert sum(each.priority == "idle" for time, each in went if time > 100) > 15
    assert counter.spare("changed", 200) > 150


def test_an_account_serves_danger_first_but_not_only_danger():
    counter, account = Counter(Limit("wide", 1e6, 1)), Pace()
    went = play([claim(level, counter, 1, account, 1) for level in ("idle", "changed", "danger")], 6)
    assert [each.priority for _, each in went] == ["danger", "danger", "changed"] * 2


def test_light_calls_do_not_overtake_a_heavy_one():
    counter = Counter(MINUTE)
    spend(counter, "changed", 700)
    assert admit([claim("changed", counter, 80), claim("changed", counter, 1)], 1) == ([], pytest.approx(61.3))


def test_a_call_heavier_than_its_part_still_goes():
    counter = Counter(MINUTE)
    spend(counter, "danger", 100)
    assert spend(counter, "idle", 600).weight == 600


@pytest.mark.parametrize(("weighed", "spare"), [(120, 630), (5, 745)])
def test_a_reply_corrects_the_weight(weighed, spare):
    counter = Counter(MINUTE)
    counter.learn(spend(counter, "changed", 20), Usage(MINUTE, weight=weighed), 1)
    assert (counter.spare("changed", 1), counter.spare("changed", 62)) == (spare, 750)


def test_the_venues_count_is_added_to_the_calls_on_their_way_and_holds_until_it_resets():
    counter = Counter(MINUTE)
    first = spend(counter, "changed", 10)
    spend(counter, "changed", 40)
    counter.learn(first, Usage(MINUTE, used=900, resets_in=5), 0)
    assert counter.spare("changed", 1) == 10
    assert admit([claim("changed", counter, 20)], 1) == ([], 5)


SHARED, OWN, OTHER = Read("GET", "/shared"), Read("GET", "/own"), Read("GET", "/other")


class Weighed(Venue):
    name = "weighed"
    reads = (SHARED, OWN, OTHER)
    requests_per_second = 500

    def costs(self, read, arguments):
        own = {} if read is SHARED else {Limit(read.path, 10, 1, per_account=True): 1}
        return {MINUTE: 10} | own

    def usage(self, read, arguments, response):
        return [Usage(MINUTE, used=int(response.headers["Used"]))]


class Answering(Simulator):
    status, headers = 200, {}

    async def handle(self, request):
        self.requests.append(request.path)
        response = self.reply({}, self.status)
        response.headers.update(self.headers)
        return response


def with_two_accounts(scenario):
    async def run(server):
        network = Network()
        venues = [Weighed(AccountSettings(venue="weighed", rest_url=server.url)) for _ in range(2)]
        for venue in venues:
            equip(venue, network)
        try:
            return await scenario(server, *(venue.rest for venue in venues))
        finally:
            await network.close()

    with Answering() as server:
        return asyncio.run(run(server))


@pytest.mark.parametrize(
    ("status", "read", "paused"),
    [
        (418, OWN, [True, True, True]),
        (429, SHARED, [True, True, True]),
        (429, OWN, [True, False, False]),
        (503, OWN, [True, True, False]),
    ],
)
def test_whom_a_pause_falls_on(status, read, paused):
    async def scenario(server, first, second):
        server.status, server.headers = status, {"Retry-After": "7200"}
        with pytest.raises(VenueError) as refusal:
            await first.call(read)
        assert refusal.value.retry_after == (7200 if status == 418 else 3600)
        server.status = 200
        replies = await asyncio.gather(first.call(read), first.call(OTHER), second.call(read), return_exceptions=True)
        assert len(server.requests) == 1 + paused.count(False)
        return [isinstance(reply, VenueError) for reply in replies]

    assert with_two_accounts(scenario) == paused


def test_a_header_to_one_account_holds_back_the_idle_work_of_another_but_not_its_danger():
    async def scenario(server, first, second):
        server.headers = {"Used": "900"}
        await first.call(SHARED)
        with priority("idle"):
            idle = asyncio.create_task(second.call(OTHER))
        with priority("danger"):
            await second.call(OWN)
        assert (server.requests, second.waiting) == (["/shared", "/own"], 1)
        server.headers = {"Used": "20"}
        await first.call(SHARED)
        return await idle

    assert with_two_accounts(scenario) == {}
