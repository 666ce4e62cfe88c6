import sys
from contextlib import ExitStack

import pytest

from alertbot.testing.receiver import Message
from benchmarks.chaos.part import run_part
from benchmarks.chaos.venues import NATIVE
from benchmarks.chaos.verdict import compare
from benchmarks.chaos.world import World


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_short_run_with_each_fault_loses_and_repeats_nothing(tmp_path):
    verdict = run_part(tmp_path, list(NATIVE), orders=100, faults=18, seconds=8, seed=7)
    assert not verdict.failed, str(verdict)
    assert verdict.figures["Alerts owed"] > 100


def test_the_comparison_excuses_one_repeat_and_no_loss_or_wrong_number(tmp_path):
    with ExitStack() as stack:
        world = World(stack, tmp_path, ["okx"])
    okx = world.venues["okx"]
    okx.fill(okx.place("buy", "2", "100"), fee_rate="0.01")
    digest = "a period\n\nAccount okx-renamed1\nBTC: 1 fill, volume 200 USDT\n  bought 2 BTC at 100\n  fees 3 USDT"
    texts = [("<a>", ""), ("<a>", ""), ("<a>", ""), ("<b 2>", ""), ("Digest: 1 fill", digest)]
    world.hook.messages = [Message("/hook", title, body, {}, 0) for title, body in texts]
    world.hook.in_flight = {id(world.hook.messages[0]), id(world.hook.messages[3])}
    world.recipients = [(world.hook, None)]
    verdict = compare(world, {"a", "b 1"})
    assert (verdict.lost, verdict.repeated) == (["webhook: b 1"], ["webhook: a"])
    assert verdict.wrong == ["webhook: b 2", "digests: okx fees 3, not 2.00"]
