"""One part of a run: a fresh state folder, one seed, and a storm from start to calm."""

import random
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from benchmarks.chaos.night import Night
from benchmarks.chaos.rules import DIGEST_EVERY
from benchmarks.chaos.storm import Storm
from benchmarks.chaos.trader import Trader
from benchmarks.chaos.verdict import Verdict, audit
from benchmarks.chaos.world import DAY, World

# Long enough for a backlog of thousands of orders on a busy machine.
PATIENCE = 300
ANOTHER_PERIOD_AFTER = 20
# While the process starts or sleeps no fault strikes, and trading goes on at this share of its pace.
PACE_WHILE_DOWN = 0.3
MOVE_PRICES_EVERY, ANSWER_EVERY = 2, 0.5


def run_part(folder: Path, venues: Sequence[str], orders: int, faults: int, seconds: float, seed: int) -> Verdict:
    with ExitStack() as stack:
        world = World(stack, folder, venues)
        trader, storm, night = Trader(random.Random(seed), world), Storm(random.Random(-seed), world), Night(world)
        stack.callback(_write_timeline, folder / "timeline.txt", world, storm, night)
        for _ in range(orders // 10):
            trader.place(age=30 * DAY)
        stack.enter_context(world.bot).wait_until_caught_up(PATIENCE)
        _trade_through(trader, storm, night, orders, storm.plan(faults), seconds)
        _calm_down(world, trader, storm, night)
    verdict = audit(world, night.approaches)
    verdict.lost += storm.state.missed
    verdict.faults = Counter(fault for _, fault in storm.struck)
    verdict.figures["Orders"] = sum(len(venue.orders) for venue in world.venues.values())
    return verdict


def _write_timeline(file: Path, world: World, storm: Storm, night: Night) -> None:
    """Faults, answers and messages in the order of their time, for finding out why a part failed."""
    events = list(storm.struck)
    events += [(each.answered_at, f"answered {each.ring}") for each in night.approaches if each.answered_at]
    for name, inbox in world.channels.items():
        events += [(each.time, f"to {each.payload.get('chat_id', name)}: {each.text!r}") for each in inbox.messages]
    file.write_text("".join(f"{moment:.3f} {text}\n" for moment, text in sorted(events)))


def _trade_through(trader: Trader, storm: Storm, night: Night, orders: int, plan: list[str], seconds: float) -> None:
    to_place, faults = orders - len(trader.resting), len(plan)
    now, left = time.time(), 1.0
    prices_moved = answered = 0.0
    gap, next_strike = seconds / max(faults, 1) / 2, 0.0
    while trader.resting or to_place or plan:
        before, now, is_up = now, time.time(), storm.process_is_up()
        left -= (now - before) / seconds * (1 if is_up else PACE_WHILE_DOWN)
        storm.ease(now)
        if plan and len(plan) > left * faults and now >= next_strike and storm.may_strike():
            storm.strike(plan.pop())
            next_strike = now + gap
        if now - prices_moved > MOVE_PRICES_EVERY:
            night.move_prices()
            prices_moved = now
        if now - answered > ANSWER_EVERY and storm.may_answer():
            night.answer()
            answered = now
        if to_place and to_place > orders * 0.9 * left:
            trader.place()
            to_place -= 1
        elif trader.resting and len(trader.resting) > orders / 10 * left:
            trader.trade()
        else:
            time.sleep(0.005)


def _calm_down(world: World, trader: Trader, storm: Storm, night: Night) -> None:
    trader.flatten_all()
    storm.end()
    # A parked channel is tried again only after minutes, or at a start.
    storm.restart()
    if not _comes_right(world, night):
        return
    # One clean restart and catch-up more, to bring out anything that would be said again.
    world.bot.stop()
    world.rules.total_is_asked_for = True
    world.save_rules()
    world.bot.start()
    world.bot.wait_until_caught_up(PATIENCE)
    trader.trade_once_more()
    _comes_right(world, night)
    world.bot.stop()


def _comes_right(world: World, night: Night) -> bool:
    """Waits for all that is owed. What has come wrongly stays in the audit, and is no reason to wait."""
    world.bot.wait_until_caught_up(PATIENCE)
    # To the end of the period, so that the last digest is due.
    world.skip(DIGEST_EVERY)
    deadline, skipped_at = time.time() + PATIENCE, time.time()
    while time.time() < deadline:
        night.answer()
        verdict = audit(world, night.approaches)
        if not (verdict.lost or any(each.startswith("digests: ") for each in verdict.wrong)):
            return True
        if not verdict.lost and time.time() - skipped_at > ANOTHER_PERIOD_AFTER:
            # A fill that bears no time is dated when it is found, which may be in the period that has just begun.
            world.skip(DIGEST_EVERY)
            skipped_at = time.time()
        time.sleep(0.5)
    return False
