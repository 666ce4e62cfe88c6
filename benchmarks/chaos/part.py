"""One part of a run: a fresh state folder, one seed, and a storm from start to calm."""

import random
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from benchmarks.chaos.storm import DAY, Storm
from benchmarks.chaos.trader import Trader
from benchmarks.chaos.verdict import Verdict, compare, heard_by_all
from benchmarks.chaos.world import DIGEST_EVERY, World

# Long enough for a backlog of thousands of orders on a busy machine.
PATIENCE = 300
# While the process starts or sleeps no fault strikes, and trading goes on at this share of its pace.
PACE_WHILE_DOWN = 0.3
MOVE_PRICES_EVERY = 2


def run_part(folder: Path, venues: Sequence[str], orders: int, faults: int, seconds: float, seed: int) -> Verdict:
    with ExitStack() as stack:
        world = World(stack, folder, venues)
        trader, storm = Trader(random.Random(seed), world.venues), Storm(random.Random(-seed), world)
        stack.callback(_write_timeline, folder / "timeline.txt", world, storm)
        for _ in range(orders // 10):
            trader.place(age=30 * DAY)
        stack.enter_context(world.bot).wait_until_caught_up(PATIENCE)
        _trade_through(world, trader, storm, orders, storm.plan(faults), seconds)
        _calm_down(world, storm, trader.owed())
    verdict = compare(world, trader.owed())
    verdict.faults = Counter(fault for _, fault in storm.struck)
    verdict.figures["Orders"] = sum(len(venue.orders) for venue in world.venues.values())
    return verdict


def _write_timeline(file: Path, world: World, storm: Storm) -> None:
    """Faults and messages in the order of their time, for finding out why a part failed."""
    events = list(storm.struck)
    for inbox, chat in world.recipients:
        events += [(message.time, f"to {chat or 'webhook'}: {message.text!r}") for message in inbox.sent_to(chat)]
    file.write_text("".join(f"{moment:.3f} {text}\n" for moment, text in sorted(events)))


def _trade_through(world: World, trader: Trader, storm: Storm, orders: int, plan: list[str], seconds: float) -> None:
    to_place, faults = orders - len(trader.resting), len(plan)
    now, prices_moved, left = time.time(), 0.0, 1.0
    gap, next_strike = seconds / max(faults, 1) / 2, 0.0
    while trader.resting or to_place or plan:
        before, now, is_up = now, time.time(), storm.process_is_up()
        left -= (now - before) / seconds * (1 if is_up else PACE_WHILE_DOWN)
        storm.ease(now)
        if plan and len(plan) > left * faults and is_up and now >= next_strike:
            storm.strike(plan.pop())
            next_strike = now + gap
        if now - prices_moved > MOVE_PRICES_EVERY:
            trader.move_prices(heard_by_all(world))
            prices_moved = now
        if to_place and to_place > orders * 0.9 * left:
            trader.place()
            to_place -= 1
        elif trader.resting and len(trader.resting) > orders / 10 * left:
            trader.trade()
        else:
            time.sleep(0.005)


def _calm_down(world: World, storm: Storm, owed: set[str]) -> None:
    storm.ease(float("inf"))
    # A parked channel is tried again only after minutes, or at a start.
    storm.restart()
    world.bot.wait_until_caught_up(PATIENCE)
    # To the end of the period, so that the last digest is due.
    world.skip(DIGEST_EVERY)
    deadline = time.time() + PATIENCE
    while time.time() < deadline and ((verdict := compare(world, owed)).lost or verdict.wrong):
        time.sleep(0.5)
    # One clean restart and catch-up more, to bring out anything that would be said again.
    world.bot.stop()
    world.bot.start()
    world.bot.wait_until_caught_up(PATIENCE)
    world.bot.stop()
