import random
import sys
from contextlib import ExitStack

import pytest

from alertbot.testing.receiver import Message
from benchmarks.chaos import state
from benchmarks.chaos.night import Approach
from benchmarks.chaos.part import run_part
from benchmarks.chaos.trader import Trader, owed_for_trading
from benchmarks.chaos.venues import NATIVE
from benchmarks.chaos.verdict import UNANSWERED, compare, compare_ringing, compare_round_trips
from benchmarks.chaos.world import HOUR, World


@pytest.fixture
def world(tmp_path):
    with ExitStack() as stack:
        world = World(stack, tmp_path, ["okx"])
    world.recipients = [(world.hook, None)]
    return world


def message(title, body="", time=0):
    return Message("/hook", title, body, {}, time)


@pytest.mark.wide
@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_short_run_with_each_fault_loses_and_repeats_nothing(tmp_path):
    verdict = run_part(tmp_path, list(NATIVE), orders=100, faults=26, seconds=6, seed=7)
    assert not verdict.failed, str(verdict)
    assert len(verdict.faults) == 26
    assert verdict.figures["Alerts owed"] > 100
    for compared in ("Round trips", "Escalations owed", "Approaches acknowledged", "Budget alerts among them"):
        assert verdict.figures[compared]


def test_the_comparison_excuses_one_repeat_and_no_loss_or_wrong_number(world):
    okx = world.venues["okx"]
    okx.fill(okx.place("buy", "2", "100"), fee_rate="0.01")
    digest = "a period\n\nAccount okx-renamed1\nBTC: 1 fill, volume 200 USDT\n  bought 2 BTC at 100\n  fees 3 USDT"
    world.hook.messages = [*map(message, ["<a>", "<a>", "<a>", "<b 2>"]), message("Digest: 1 fill", digest)]
    world.hook.in_flight = {id(world.hook.messages[0]), id(world.hook.messages[3])}
    verdict = compare(world, {"a", "b 1"})
    assert (verdict.lost, verdict.repeated) == (["webhook: b 1"], ["webhook: a"])
    assert verdict.wrong == ["webhook: b 2", "digests: okx fees 3, not 2.00"]


RIGHT = {"size": 2, "entry_price": 100, "exit_price": 110, "profit": 20, "fees": 4.2, "funding": -2, "net": 13.8}


@pytest.mark.parametrize(
    ("told", "wrong", "unknown"),
    [
        ({}, [], 0),
        *(({name: right + 0.0000001}, [name], 0) for name, right in RIGHT.items()),
        ({"held": 1}, ["held"], 0),
        ({"fees": "unknown"}, ["fees"], 0),
        ({"funding": 0, "net": 15.8}, ["funding", "net"], 0),
        ({"funding": "unknown", "net": 15.8}, [], 1),
        ({"funding": "unknown"}, ["net"], 1),
    ],
)
def test_each_figure_of_a_round_trip_is_compared_and_only_funding_may_be_unknown(world, told, wrong, unknown):
    okx = world.venues["okx"]
    okx.fill(okx.place("buy", "2", "100"), fee_rate="0.01")
    world.skip(HOUR / 2)
    okx.fill(okx.place("sell", "2", "110"), fee_rate="0.01")
    (trip,) = okx.books.round_trips
    figures = RIGHT | {"held": trip.closed - trip.opened} | told
    world.hook.messages = [message(f"<closed okx long {trip.closed}|{' '.join(map(str, figures.values()))}>")]
    verdict = compare_round_trips(world)
    assert [each.split()[4] for each in verdict.wrong] == wrong
    assert verdict.figures["Round trips with their funding told as unknown"] == unknown


def test_round_trips_and_budgets_are_owed_once_each(world):
    okx = world.venues["okx"]
    okx.fill(okx.place("buy", "2", "1000"), fee_rate="0.002")
    assert "budget okx" not in owed_for_trading(world)
    okx.fill(okx.place("buy", "4", "1000"), fee_rate="0.002")
    Trader(random.Random(1), world).flatten_all()
    (trip,) = okx.books.round_trips
    world.rules.total_is_asked_for = True
    closed = f"closed okx long {trip.closed}"
    texts = ["budget okx", "budget okx-renamed2", "total okx 8", f"{closed}|1", f"{closed}|2"]
    world.hook.messages = [message(f"<{text}>") for text in texts]
    verdict = compare(world, {alert for alert in owed_for_trading(world) if not alert.startswith("fill")})
    assert verdict.lost == [f"webhook: opened okx long {trip.opened}", "webhook: total okx 12"]
    assert verdict.repeated == ["webhook: budget okx", f"webhook: {closed}"]
    assert "webhook: total okx 8" in verdict.wrong


@pytest.mark.parametrize(
    ("siren", "pager", "answered", "complaints"),
    [
        ([1, 3], [4], 5, []),
        ([1, 3, 5.5], [4], 5, []),
        ([1, 3, 7], [4], 5, ["after its acknowledgement"]),
        ([1, 3], [4, 7], 5, ["after its acknowledgement"]),
        ([1, 3], [], 5, ["its escalation"]),
        ([1], [4], 5, ["its repeat"]),
        ([], [], None, ["its alert", "an open alert to acknowledge", "its repeat", "its escalation"]),
    ],
)
def test_an_approach_rings_and_escalates_until_it_is_answered(world, siren, pager, answered, complaints):
    approach = Approach("okx", 1, is_slept_through=True, answered_at=answered)
    world.siren.messages = [message(f"<{approach.ring}>", UNANSWERED if at > 1 else "", at) for at in siren]
    world.pager.messages = [message(f"<{approach.ring}>", UNANSWERED, at) for at in pager]
    verdict = compare_ringing(world, [approach])
    assert [each.partition(": ")[2] for each in verdict.lost + verdict.repeated] == complaints


def test_a_state_file_that_goes_unnoticed_is_a_failure(world, monkeypatch):
    world.bot.state.mkdir()
    (world.bot.state / "alertbot.db").touch()
    monkeypatch.setattr(state, "NOTICE_WITHIN", -1)
    monkeypatch.setattr(world.bot, "status", lambda: {"problems": ["another problem"]})
    world.hook.messages = [message("alertbot cannot save its state"), message("alertbot can save its state again")]
    faults = state.StateFaults(world)
    faults.take_file(leave_a_copy=False)
    assert not faults.awaits_notice()
    assert [each.partition(", and ")[2] for each in faults.missed] == ["health did not fail", "the user was not told"]
