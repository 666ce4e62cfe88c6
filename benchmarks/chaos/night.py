"""Lets positions slide towards liquidation, and answers the ringing as a user would: at once, or after the pager."""

import time
from contextlib import suppress
from dataclasses import dataclass

from alertbot.control.desk import Desk
from alertbot.store.folder import StateError
from benchmarks.chaos.rules import REPEAT_EVERY, alerts_in, without_renames
from benchmarks.chaos.venues import WITH_POSITIONS
from benchmarks.chaos.world import World

# Nothing trades in it, so no fill changes the position that is warned of.
COIN = "SOL"
LIQUIDATION = 1000
# The first is far from liquidation. Each of the others passes at least one more level of the rule.
MARKS = (4000, *range(1960, LIQUIDATION + 40, -40))
# A repeat has fresh figures, so the price rests after an answer, for long enough that a wrong one would show.
REST = 1.5 * REPEAT_EVERY


@dataclass
class Approach:
    """One step of a price towards liquidation."""

    account: str
    step: int
    #: Nobody answers until it has been repeated and escalated.
    is_slept_through: bool
    answered_at: float | None = None

    @property
    def warning(self) -> str:
        return f"near {self.account} {MARKS[self.step]} {LIQUIDATION}"

    @property
    def ring(self) -> str:
        return f"ring {self.account} {MARKS[self.step]} {LIQUIDATION}"


class Night:
    def __init__(self, world: World) -> None:
        self.approaches: list[Approach] = []
        self._world = world
        self._desk = Desk(world.bot.state)
        self._accounts = [name for name in world.venues if name in WITH_POSITIONS]
        self._latest: dict[str, Approach] = {}
        for name in self._accounts:
            world.venues[name].hold(size="100", mark=str(MARKS[0]), liquidation=str(LIQUIDATION), base=COIN)

    def move_prices(self) -> None:
        """A price waits until its warning has been heard, since none is promised for a price between two readings."""
        heard = [{alert for alert, _ in alerts_in(inbox.sent_to(chat))} for inbox, chat in self._world.recipients]
        for place, name in enumerate(self._accounts):
            last = self._latest.get(name)
            if last and not (_has_rested(last) and all(last.warning in each for each in heard)):
                continue
            if (step := last.step + 1 if last else 1) < len(MARKS):
                self._latest[name] = Approach(name, step, is_slept_through=(place + step) % 2 == 1)
                self.approaches.append(self._latest[name])
                self._world.venues[name].move_mark(str(MARKS[step]), COIN)

    def answer(self) -> None:
        """Call it only while the state can be written, since `alertbot ack` fails otherwise."""
        rung, paged = (
            [alert for alert, _ in alerts_in(inbox.sent_to(None))] for inbox in (self._world.siren, self._world.pager)
        )
        for approach in self._latest.values():
            ring = approach.ring
            is_awake = (rung.count(ring) > 1 and ring in paged) if approach.is_slept_through else ring in rung
            if is_awake and not approach.answered_at:
                numbers = [each.alert for each in self._desk.status().incidents if ring in without_renames(each.title)]
                # The service may not be back from memory yet.
                with suppress(StateError):
                    if self._desk.acknowledge("the trader", numbers):
                        approach.answered_at = time.time()


def _has_rested(approach: Approach) -> bool:
    return approach.answered_at is not None and time.time() > approach.answered_at + REST
