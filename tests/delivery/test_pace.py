"""A pause that a service has asked for, under a clock that jumps."""

import asyncio
import time
from types import SimpleNamespace

import pytest

from alertbot.delivery import pace as pace_module
from alertbot.delivery.pace import Pace


def move_the_wall(monkeypatch, seconds):
    monkeypatch.setattr(pace_module, "time", SimpleNamespace(time=lambda: time.time() + seconds))


@pytest.mark.parametrize(("jump", "minutes_left"), [(0, 60), (1200, 40), (7200, 0), (-7200, 60)])
def test_a_suspend_counts_towards_a_pause_and_a_clock_put_back_adds_nothing(monkeypatch, jump, minutes_left):
    pace = Pace()
    pace.close_for(3600)
    pace.close_for(1)
    move_the_wall(monkeypatch, jump)
    assert round(pace.wait / 60) == minutes_left


def test_a_message_that_waits_its_turn_goes_after_a_suspend(monkeypatch):
    async def sleep_through():
        pace = Pace()
        pace.close_for(3600)
        entering = asyncio.create_task(pace.enter(1))
        await asyncio.sleep(0)
        assert not entering.done()
        move_the_wall(monkeypatch, 7200)
        await asyncio.wait_for(entering, 30)

    asyncio.run(sleep_through())
